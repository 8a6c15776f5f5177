//! The solver's own copy of some rows, laid out for SIMD.

use std::ops::Range;

use nalgebra::DMatrix;

use super::regression::{Regression, Source};
use crate::buffer::{Aligned, keep_spares, spares, with_leftover};
use crate::gram::add_lower_gram;
use crate::math::dot;
use crate::runtime::segments;
use crate::sample::largest_size;
use crate::simd::{Double, Level, set_lanes};
use crate::{Result, Runtime, Tasks};

/// Passes over more cells than this are shared between the threads, in parts of up to this size.
const CELLS_PER_PART: usize = 12_288;
/// The rough costs, for each of a part's vectors, of a pass that reads them and of one that writes.
const READING_NS: f64 = 5.0;
pub(super) const WRITING_NS: f64 = 15.0;
/// Cross products are taken over this many rows at a time.
const BLOCK_ROWS: usize = 384;
/// A residual below this share of the response is rounding.
const FITTED: f64 = 1e-9;

/// Weighted rows (x, y). A panel holds one vector of rows for each column in turn.
pub(super) struct Panels<V: Double> {
    pub zero: V,
    pub rows: usize,
    /// The number of regressors; a panel has one more vector, for the response.
    pub columns: usize,
    parts: Vec<Vec<V>>,
    /// A part holds two to this power of panels.
    part_bits: u32,
}

impl<V: Double> Panels<V> {
    /// Refuses values that are not finite.
    pub fn copy(zero: V, regression: &Regression, gain: f64, runtime: &Runtime) -> Result<Self> {
        let (rows, columns) = regression.shape();
        let (copy, poisons) = Self::written(
            zero,
            (rows, columns),
            runtime,
            #[inline(always)]
            |first, part| {
                let mut sum = zero;
                for (panel, place) in part.chunks_exact_mut(columns + 1).zip(first..) {
                    regression.load(place * V::LANES, gain, panel);
                    // Zero times anything that is not finite is NaN.
                    panel.iter().for_each(|vector| sum = vector.mul_add(zero, sum));
                }
                sum.sum()
            },
        )?;
        if poisons.iter().any(|sum| sum.is_nan()) { Err(regression.fault()) } else { Ok(copy) }
    }

    /// A copy with each column multiplied by its gain.
    pub fn scaled(&self, gains: &[f64], runtime: &Runtime) -> Result<Self> {
        let (copy, _) = Self::written(
            self.zero,
            (self.rows, self.columns),
            runtime,
            #[inline(always)]
            |first, part| {
                let sources = self.parts[first >> self.part_bits].chunks_exact(gains.len());
                for (panel, source) in part.chunks_exact_mut(gains.len()).zip(sources) {
                    for ((vector, source), gain) in panel.iter_mut().zip(source).zip(gains) {
                        *vector = *source * source.constant(*gain);
                    }
                }
            },
        )?;
        Ok(copy)
    }

    /// `write(first panel, part)` overwrites the whole of each part.
    fn written<R: Default + Send>(
        zero: V,
        (rows, columns): (usize, usize),
        runtime: &Runtime,
        write: impl Fn(usize, &mut [V]) -> R + Sync,
    ) -> Result<(Self, Vec<R>)> {
        let part_bits = CELLS_PER_PART.div_ceil(V::LANES * (columns + 1)).ilog2();
        let places = segments(rows.div_ceil(V::LANES), 1 << part_bits);
        let mut parts = if places.len() > 1 { spares(places.len()) } else { vec![Vec::new()] };
        let mut answers: Vec<R> = places.clone().map(|_| R::default()).collect();
        each_part_lasting(
            zero,
            places.zip(parts.iter_mut().zip(&mut answers)),
            WRITING_NS,
            runtime,
            #[inline(always)]
            |(places, (part, answer))| {
                let length = places.len() * (columns + 1);
                part.reserve_exact(length.saturating_sub(part.len()));
                part.resize(length, zero);
                *answer = write(places.start, part);
            },
        )?;
        Ok((Self { zero, rows, columns, parts, part_bits }, answers))
    }

    /// The largest absolute value in each column.
    pub fn sizes(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        let width = self.columns + 1;
        let mut sizes = vec![0.0; self.parts.len() * width];
        each_part(
            self.zero,
            self.parts().zip(sizes.chunks_mut(width)),
            runtime,
            #[inline(always)]
            |(part, sizes)| {
                for (column, size) in sizes.iter_mut().enumerate() {
                    let mut largest = self.zero;
                    for panel in part.chunks_exact(width) {
                        largest = largest.max(panel[column].abs());
                    }
                    *size = largest_size(largest.lanes());
                }
            },
        )?;
        Ok((0..width)
            .map(|column| sizes[column..].iter().step_by(width).copied().fold(0.0, f64::max))
            .collect())
    }

    /// The lower triangle of the cross products of the regressors in the panels at `places`, with
    /// the rows of each panel multiplied by `factors(place)`.
    pub fn gram(
        &self,
        places: Range<usize>,
        factors: impl Fn(usize) -> V,
        runtime: &Runtime,
    ) -> Result<DMatrix<f64>> {
        // A line more than a block keeps the columns from evicting each other from the cache.
        let (height, stride) = (BLOCK_ROWS / V::LANES, BLOCK_ROWS + 8);
        let mut gram = DMatrix::zeros(self.columns, self.columns);
        with_leftover(|room: &mut Aligned| {
            let block = room.reuse(self.columns * stride);
            for first in places.clone().step_by(height) {
                let count = height.min(places.end - first);
                self.zero.vectorized(
                    #[inline(always)]
                    || {
                        for index in 0..count {
                            let (panel, factor) =
                                (self.panel(first + index), factors(first + index));
                            for (column, entry) in block.chunks_exact_mut(stride).zip(panel) {
                                (*entry * factor).store(&mut column[index * V::LANES..]);
                            }
                        }
                    },
                );
                let columns: Vec<_> =
                    block.chunks(stride).map(|it| &it[..count * V::LANES]).collect();
                add_lower_gram(&columns, &mut gram, runtime)?;
            }
            Ok(gram)
        })
    }

    /// How many panels make a task for `gram`. Each has its own matrix, so there are few tasks.
    pub fn task_height(&self) -> usize {
        let longest = (2 * BLOCK_ROWS).max(2 * self.columns).max(self.rows / 32);
        // `even_size` rounds to 64 rows, which would leave the last of so few tasks short.
        let rows = self.rows.div_ceil(self.rows.div_ceil(longest).next_multiple_of(2));
        rows.div_ceil(V::LANES)
    }

    /// The rough cost of such a task, if it takes this many `products` of each cell.
    pub fn task_ns(&self, products: usize) -> f64 {
        (self.task_height() * V::LANES * self.columns * products) as f64 / 10.0
    }

    /// The number of panels.
    pub fn height(&self) -> usize {
        self.rows.div_ceil(V::LANES)
    }

    /// The number of panels in a part.
    pub fn part_height(&self) -> usize {
        1 << self.part_bits
    }

    pub fn parts(&self) -> impl Tasks<Item = &[V]> {
        self.parts.iter().map(Vec::as_slice)
    }

    pub fn parts_mut(&mut self) -> impl Tasks<Item = &mut [V]> {
        self.parts.iter_mut().map(Vec::as_mut_slice)
    }

    #[inline(always)]
    pub fn panel(&self, place: usize) -> &[V] {
        let start = (place & (self.part_height() - 1)) * (self.columns + 1);
        &self.parts[place >> self.part_bits][start..=start + self.columns]
    }

    /// The regressors of one row, then its response.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        self.panel(row / V::LANES).iter().map(move |vector| vector.lane(row % V::LANES))
    }

    /// Some rows, each in one piece: within its panel a row is spread over many cache lines.
    pub fn gather(&self, places: &[usize], runtime: &Runtime) -> Result<Gathered> {
        let width = self.columns + 1;
        let mut cells = vec![0.0; places.len() * width];
        let copy = |(cells, &place): (&mut [f64], &usize)| {
            cells.iter_mut().zip(self.row(place)).for_each(|(cell, entry)| *cell = entry);
        };
        let rows = cells.chunks_mut(width).zip(places);
        if self.parts.len() == 1 {
            rows.for_each(copy);
        } else {
            runtime.for_each(rows, READING_NS * width as f64, |row, _| {
                copy(row);
                Ok(())
            })?;
        }
        Ok(Gathered { cells, width, level: runtime.simd })
    }

    /// The rows whose residuals are lost in the rounding of their responses.
    pub fn fitted_rows(&self, params: &[f64]) -> Vec<usize> {
        let mut rows = Vec::new();
        self.zero.vectorized(
            #[inline(always)]
            || {
                for place in 0..self.height() {
                    let panel = self.panel(place);
                    let lanes = fitted_lanes(panel, residuals(panel, params));
                    rows.extend(set_lanes(lanes).map(|lane| place * V::LANES + lane));
                }
            },
        );
        rows
    }

    /// The sum of absolute residuals.
    pub fn objective(&self, params: &[f64], runtime: &Runtime) -> Result<f64> {
        let mut totals = vec![0.0; self.parts.len()];
        each_part(
            self.zero,
            self.parts().zip(&mut totals),
            runtime,
            #[inline(always)]
            |(part, total)| {
                let mut sum = self.zero;
                for panel in part.chunks_exact(self.columns + 1) {
                    sum = sum + residuals(panel, params).abs();
                }
                *total = sum.sum();
            },
        )?;
        Ok(totals.iter().sum())
    }
}

/// A copy of a few rows, one after another.
pub(super) struct Gathered {
    cells: Vec<f64>,
    width: usize,
    level: Level,
}

impl Gathered {
    pub fn len(&self) -> usize {
        self.cells.len() / self.width
    }

    pub fn columns(&self) -> usize {
        self.width - 1
    }

    pub fn regressors(&self, index: usize) -> &[f64] {
        &self.cells[index * self.width..][..self.width - 1]
    }

    pub fn fitted(&self, index: usize, params: &[f64]) -> f64 {
        dot(self.level, self.regressors(index), params)
    }

    pub fn residual(&self, index: usize, params: &[f64]) -> f64 {
        self.cells[(index + 1) * self.width - 1] - self.fitted(index, params)
    }
}

impl<V: Double> Drop for Panels<V> {
    fn drop(&mut self) {
        if self.parts.len() > 1 {
            keep_spares(std::mem::take(&mut self.parts));
        }
    }
}

/// Runs a kernel on each part. A lone part skips the runtime, whose overhead would show.
#[inline(always)]
pub(super) fn each_part<V: Double, T>(
    zero: V,
    parts: impl Tasks<Item = T>,
    runtime: &Runtime,
    kernel: impl Fn(T) + Sync,
) -> Result<()> {
    each_part_lasting(zero, parts, READING_NS, runtime, kernel)
}

#[inline(always)]
pub(super) fn each_part_lasting<V: Double, T>(
    zero: V,
    parts: impl Tasks<Item = T>,
    vector_ns: f64,
    runtime: &Runtime,
    kernel: impl Fn(T) + Sync,
) -> Result<()> {
    let part_ns = (parts.len() > 1).then_some(vector_ns * (CELLS_PER_PART / V::LANES) as f64);
    each_vectorized(zero, parts, part_ns, runtime, kernel)
}

/// Runs a kernel on each task, and without a `task_ns` skips the runtime.
#[inline(always)]
pub(super) fn each_vectorized<V: Double, T>(
    zero: V,
    tasks: impl Tasks<Item = T>,
    task_ns: Option<f64>,
    runtime: &Runtime,
    kernel: impl Fn(T) + Sync,
) -> Result<()> {
    let run = |task| {
        zero.vectorized(
            #[inline(always)]
            || kernel(task),
        )
    };
    let Some(task_ns) = task_ns else {
        tasks.for_each(run);
        return Ok(());
    };
    runtime.for_each(tasks, task_ns, |task, _| {
        run(task);
        Ok(())
    })
}

/// The product of each row of a panel with `params`.
#[inline(always)]
pub(super) fn fitted<V: Double>(panel: &[V], params: &[f64]) -> V {
    let mut sum = panel[0].constant(0.0);
    for (values, param) in panel.iter().zip(params) {
        sum = values.mul_add(values.constant(*param), sum);
    }
    sum
}

/// `fitted` for two sets of `params`, which share the loads.
#[inline(always)]
pub(super) fn fitted_pair<V: Double>(zero: V, panel: &[V], params: &[[f64; 2]]) -> [V; 2] {
    let (mut first, mut second) = (zero, zero);
    for (values, params) in panel.iter().zip(params) {
        first = values.mul_add(zero.constant(params[0]), first);
        second = values.mul_add(zero.constant(params[1]), second);
    }
    [first, second]
}

#[inline(always)]
pub(super) fn residuals<V: Double>(panel: &[V], params: &[f64]) -> V {
    let mut residual = panel[params.len()];
    for (values, param) in panel.iter().zip(params) {
        residual = values.mul_add(values.constant(-param), residual);
    }
    residual
}

/// A bit for each lane whose `residual` is rounding.
#[inline(always)]
pub(super) fn fitted_lanes<V: Double>(panel: &[V], residual: V) -> u64 {
    residual.abs().lanes_less(panel[panel.len() - 1].abs() * residual.constant(FITTED))
}

/// Adds `factor` times each vector of a panel to its sum.
#[inline(always)]
pub(super) fn accumulate<V: Double>(sums: &mut [V], factor: V, panel: &[V]) {
    for (sum, values) in sums.iter_mut().zip(panel) {
        *sum = factor.mul_add(*values, *sum);
    }
}

/// Adds the lanes of each vector to its total.
#[inline(always)]
pub(super) fn add_lanes<V: Double>(totals: &mut [f64], vectors: &[V]) {
    for (total, vector) in totals.iter_mut().zip(vectors) {
        *total += vector.sum();
    }
}
