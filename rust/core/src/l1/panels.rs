//! The solver's own copy of some rows, laid out for SIMD.

use super::regression::{Regression, Source};
use crate::simd::Double;
use crate::{Result, Runtime, Tasks};

/// Passes over more cells than this are shared between the threads, in parts of this size.
const CELLS_PER_PART: usize = 8192;

/// Weighted rows (x, y). A panel holds one vector of rows for each column in turn.
#[derive(Clone)]
pub(super) struct Panels<V> {
    pub zero: V,
    pub rows: usize,
    /// The number of regressors; a panel has one more vector, for the response.
    pub columns: usize,
    pub vectors: Vec<V>,
}

impl<V: Double> Panels<V> {
    /// Refuses values that are not finite.
    pub fn copy(zero: V, regression: &Regression, gain: f64, runtime: &Runtime) -> Result<Self> {
        let (rows, columns) = regression.shape();
        let vectors = vec![zero; rows.div_ceil(V::LANES) * (columns + 1)];
        let mut copy = Self { zero, rows, columns, vectors };
        let height = copy.part_height();
        let mut poison = vec![0.0; copy.height().div_ceil(height)];
        let parts = copy.parts_mut().zip(&mut poison).enumerate();
        each_part(
            zero,
            parts,
            runtime,
            #[inline(always)]
            |(index, (part, poison))| {
                let mut sum = zero;
                for (place, panel) in part.chunks_exact_mut(columns + 1).enumerate() {
                    regression.load((index * height + place) * V::LANES, gain, panel);
                    // Zero times anything that is not finite is NaN.
                    panel.iter().for_each(|vector| sum = vector.mul_add(zero, sum));
                }
                *poison = sum.sum();
            },
        )?;
        if poison.iter().any(|sum| sum.is_nan()) { Err(regression.fault()) } else { Ok(copy) }
    }

    /// The number of panels.
    pub fn height(&self) -> usize {
        self.rows.div_ceil(V::LANES)
    }

    /// The number of panels in a part.
    pub fn part_height(&self) -> usize {
        CELLS_PER_PART.div_ceil(V::LANES * (self.columns + 1))
    }

    pub fn part_count(&self) -> usize {
        self.height().div_ceil(self.part_height())
    }

    pub fn parts(&self) -> impl Tasks<Item = &[V]> {
        self.vectors.chunks(self.part_height() * (self.columns + 1))
    }

    pub fn parts_mut(&mut self) -> impl Tasks<Item = &mut [V]> {
        let length = self.part_height() * (self.columns + 1);
        self.vectors.chunks_mut(length)
    }

    #[inline(always)]
    pub fn each(&self) -> impl Iterator<Item = &[V]> {
        self.vectors.chunks_exact(self.columns + 1)
    }

    /// The regressors of one row, then its response.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        let panel = &self.vectors[row / V::LANES * (self.columns + 1)..][..=self.columns];
        panel.iter().map(move |vector| vector.lane(row % V::LANES))
    }

    pub fn residual(&self, row: usize, params: &[f64]) -> f64 {
        let factors = params.iter().map(|param| -param).chain([1.0]);
        self.row(row).zip(factors).map(|(value, factor)| value * factor).sum()
    }

    /// The sum of absolute residuals.
    pub fn objective(&self, params: &[f64]) -> f64 {
        self.zero.vectorized(
            #[inline(always)]
            || {
                let mut total = self.zero;
                for panel in self.each() {
                    total = total + residuals(panel, params).abs();
                }
                total.sum()
            },
        )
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
    let run = |part| {
        zero.vectorized(
            #[inline(always)]
            || kernel(part),
        )
    };
    if parts.len() == 1 {
        parts.for_each(run);
        return Ok(());
    }
    runtime.for_each(parts, 0.25 * CELLS_PER_PART as f64, |part, _| {
        run(part);
        Ok(())
    })
}

#[inline(always)]
pub(super) fn residuals<V: Double>(panel: &[V], params: &[f64]) -> V {
    let mut residual = panel[params.len()];
    for (values, param) in panel.iter().zip(params) {
        residual = values.mul_add(values.constant(-param), residual);
    }
    residual
}

/// Adds `factor` times each vector of a panel to its sum.
#[inline(always)]
pub(super) fn accumulate<V: Double>(sums: &mut [V], factor: V, panel: &[V]) {
    for (sum, values) in sums.iter_mut().zip(panel) {
        *sum = factor.mul_add(*values, *sum);
    }
}
