//! Regressions that leave out their largest residuals: the criteria of LTTADR and LTTS.

use std::ops::{Mul, Range};

use nalgebra::DMatrix;

use super::{BLOCK_ROWS, Lagged};
use crate::buffer::Buffer;
use crate::l1;
use crate::search::{Criterion, Minimum, Plan, rotating_search};
use crate::select::{bracket, sampled, typical_size};
use crate::simd::{Double, dispatch, set_lanes};
use crate::{Error, Result, Runtime};

/// With more rows, exchanging one trimmed residual for another leaves no dent worth probing.
const ROUGH_ROWS: usize = 5000;
const MAX_CONCENTRATIONS: usize = 100;

/// What is summed over the residuals that are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Power {
    /// |z|.
    Absolute,
    /// z².
    Square,
}

/// The sum of |y − Xb| or its square over the rows in use, less the `trimmed` largest residuals.
#[derive(Clone, Copy)]
pub struct Trimmed<'a> {
    /// X and y.
    pub lagged: Lagged<'a>,
    /// 1 for each row in use and 0 for the others, whose residuals still count among the largest.
    pub in_use: &'a [f64],
    /// How many residuals are left out.
    pub trimmed: usize,
    /// What is summed.
    pub power: Power,
}

/// The sum over the rows that are kept, and the other rows in rising order.
struct Outcome {
    value: f64,
    dropped: Vec<usize>,
}

impl Trimmed<'_> {
    /// The lowest minimum that the search finds from `start`. The criterion is not convex.
    pub fn minimize(&self, start: &[f64], runtime: &Runtime) -> Result<Minimum> {
        let (rows, size) = (self.lagged.rows(), self.lagged.size());
        let mut kept = Buffer::new(rows);
        let first = self.concentrate(start.to_vec(), &mut kept, runtime)?;
        let gauged = sampled(rows, 1, runtime, |row| self.lagged.residual(&first.point, row))?;
        let spread = typical_size(gauged.into_iter());
        let mut whitener = DMatrix::identity(size, size);
        let triangle = self.triangle(self.in_use, runtime)?;
        if !triangle.view((0, 0), (size, size)).solve_upper_triangular_mut(&mut whitener) {
            return Ok(first);
        }
        let criterion =
            Searchable { problem: *self, axes: (whitener * 2.0 * spread).data.into(), runtime };
        let probes = if rows < ROUGH_ROWS { 16 } else { 0 };
        let plan = Plan {
            fewest: 2,
            most: 2,
            margin: 0.0,
            hopeless: f64::INFINITY,
            probes,
            tolerance: 0.1,
        };
        let ends = rotating_search(&criterion, &[start, &first.point].concat(), &plan, runtime)?;
        let second = self.concentrate(ends[0].point.clone(), &mut kept, runtime)?;
        Ok(if second.value < first.value { second } else { first })
    }

    /// Writes 1 for each row that is kept at `params`, and 0 for the others.
    pub fn write_kept(&self, params: &[f64], kept: &mut [f64], runtime: &Runtime) -> Result<()> {
        self.write_without(&self.evaluate(params, runtime)?.dropped, kept, runtime)
    }

    fn write_without(&self, dropped: &[usize], kept: &mut [f64], runtime: &Runtime) -> Result<()> {
        runtime.fill(kept, 1.0, |first, part| {
            part.copy_from_slice(&self.in_use[first..][..part.len()])
        })?;
        dropped.iter().for_each(|&row| kept[row] = 0.0);
        Ok(())
    }

    /// Refits exactly on the rows that are kept, until they stay the same or nothing is gained.
    fn concentrate(
        &self,
        mut point: Vec<f64>,
        kept: &mut [f64],
        runtime: &Runtime,
    ) -> Result<Minimum> {
        let (mut outcome, mut visited) = (self.evaluate(&point, runtime)?, Vec::new());
        for _ in 0..MAX_CONCENTRATIONS {
            self.write_without(&outcome.dropped, kept, runtime)?;
            let refit = self.fit_rows(kept, &point, runtime)?;
            let lower = self.evaluate(&refit, runtime)?;
            let is_lower = lower.value <= outcome.value;
            // Tied residuals can trade places for ever.
            let has_settled =
                !is_lower || lower.dropped == outcome.dropped || visited.contains(&refit);
            if is_lower {
                visited.push(std::mem::replace(&mut point, refit));
                outcome = lower;
            }
            if has_settled {
                return Ok(Minimum { point, value: outcome.value, converged: true });
            }
        }
        Ok(Minimum { point, value: outcome.value, converged: false })
    }

    fn fit_rows(&self, kept: &[f64], close: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        if self.power == Power::Absolute {
            return Ok(
                l1::solve_from(&self.lagged.regression(Some(kept)), Some(close), runtime)?.params
            );
        }
        let (triangle, size) = (self.triangle(kept, runtime)?, self.lagged.size());
        let params = triangle
            .view((0, 0), (size, size))
            .solve_upper_triangular(&triangle.view((0, size), (size, 1)));
        Ok(params.ok_or(Error::Numerical("the lags are collinear after trimming"))?.data.into())
    }

    /// R of the QR factorisation of the kept rows (x, y), built up block by block.
    fn triangle(&self, kept: &[f64], runtime: &Runtime) -> Result<DMatrix<f64>> {
        let width = self.lagged.size() + 1;
        let parts = runtime.map_segments(kept.len(), (width * width) as f64, |part| {
            part.clone().step_by(BLOCK_ROWS).try_fold(DMatrix::zeros(width, width), |top, first| {
                runtime.checkpoint()?;
                let rows = first..part.end.min(first + BLOCK_ROWS);
                let mut columns: Vec<_> = self.lagged.block(rows.clone()).collect();
                columns.push(&self.lagged.lag(0)[first..]);
                Ok(extended(top, rows.len(), |j, below| {
                    let entries = columns[j].iter().zip(&kept[first..]);
                    below.iter_mut().zip(entries).for_each(|(slot, (x, kept))| *slot = kept * x);
                }))
            })
        })?;
        let whole = parts.into_iter().reduce(|top, part: Result<_>| {
            let (top, part) = (top?, part?);
            runtime.checkpoint()?;
            Ok(extended(top, width, |j, below| below.copy_from_slice(part.column(j).as_slice())))
        });
        whole.expect("there is a segment")
    }

    /// Only the residuals above a floor, placed by a sample, need ranking.
    fn evaluate(&self, params: &[f64], runtime: &Runtime) -> Result<Outcome> {
        let rows = self.lagged.rows();
        let size = |row| self.lagged.residual(params, row).abs();
        let mut sample = sampled(rows, 1 + rows / 100_000, runtime, size)?;
        let [likely_floor, _] = bracket(&mut sample, 1.0 - self.trimmed as f64 / rows as f64);
        for floor in [likely_floor * (1.0 - 1e-8), f64::NEG_INFINITY] {
            let parts = runtime.map_segments(rows, self.lagged.row_ns(), |part| {
                dispatch!(runtime.simd, zero: F64 * 4 => self.sift(zero, params, part, floor))
            })?;
            let mut large: Vec<(f64, usize)> =
                parts.iter().flat_map(|part| &part.1).copied().collect();
            let Some(spared) = large.len().checked_sub(self.trimmed) else { continue };
            if self.trimmed > 0 {
                // Of tied rows those in use go first, so that no slight move can lower the sum.
                let key = |&(size, row): &(f64, usize)| (grade(size), self.in_use[row] > 0.0, row);
                large.select_nth_unstable_by_key(spared, key);
            }
            let terms =
                large[..spared].iter().map(|&(size, row)| self.in_use[row] * self.power.of(size));
            let value = parts.iter().map(|part| part.0).chain(terms).sum();
            let mut dropped: Vec<usize> = large[spared..].iter().map(|&(_, row)| row).collect();
            dropped.sort_unstable();
            return Ok(Outcome { value, dropped });
        }
        unreachable!("no residual is below an infinite floor")
    }

    /// The sum over the residuals below `floor` in size, and the others' sizes with their rows.
    fn sift<V: Double>(
        &self,
        zero: V,
        params: &[f64],
        rows: Range<usize>,
        floor: f64,
    ) -> (f64, Vec<(f64, usize)>) {
        zero.vectorized(
            #[inline(always)]
            || {
                let (mut block, mut total, mut large) = ([0.0; BLOCK_ROWS], zero, Vec::new());
                for first in rows.clone().step_by(BLOCK_ROWS) {
                    let block = &mut block[..BLOCK_ROWS.min(rows.end - first)];
                    self.lagged.write_residuals(zero, params, first, block);
                    for (part, first) in block.chunks(V::LANES).zip((first..).step_by(V::LANES)) {
                        let (size, floor) = (zero.load_or(part, 0.0).abs(), zero.constant(floor));
                        let term = size.if_less(floor, self.power.of(size), zero);
                        total = term.mul_add(zero.load_or(&self.in_use[first..], 0.0), total);
                        let lanes = set_lanes(!size.lanes_less(floor) & ((1 << part.len()) - 1));
                        large.extend(lanes.map(|lane| (part[lane].abs(), first + lane)));
                    }
                }
                (total.sum(), large)
            },
        )
    }
}

/// Orders sizes by their first nine digits, so that rounding does not break ties.
fn grade(size: f64) -> u64 {
    const DROPPED_BITS: u32 = 22;
    // Sizes are not negative, so their bits order them. Round numbers fall in the middle of a grade.
    (size.to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS
}

/// R of a triangle with `height` more rows under it, of which `write(j, column)` gives each column.
fn extended(top: DMatrix<f64>, height: usize, write: impl Fn(usize, &mut [f64])) -> DMatrix<f64> {
    let width = top.ncols();
    let mut stacked = top.resize_vertically(width + height, 0.0);
    let columns = stacked.as_mut_slice().chunks_mut(width + height);
    columns.enumerate().for_each(|(j, column)| write(j, &mut column[width..]));
    stacked.qr().unpack_r()
}

impl Power {
    #[inline(always)]
    fn of<T: Copy + Mul<Output = T>>(self, size: T) -> T {
        if self == Self::Square { size * size } else { size }
    }
}

struct Searchable<'a> {
    problem: Trimmed<'a>,
    axes: Vec<f64>,
    runtime: &'a Runtime<'a>,
}

impl Criterion for Searchable<'_> {
    type Scratch = ();

    fn dimension(&self) -> usize {
        self.problem.lagged.size()
    }

    fn batch(&self) -> usize {
        1
    }

    fn batch_ns(&self) -> f64 {
        2000.0 + self.problem.lagged.rows() as f64 * self.problem.lagged.row_ns()
    }

    fn is_divisible(&self) -> bool {
        true
    }

    fn score(&self, points: &[f64], values: &mut [f64], _: bool, (): &mut ()) -> Result<()> {
        values[0] = self.problem.evaluate(points, self.runtime)?.value;
        Ok(())
    }

    fn resolution(&self, value: f64) -> f64 {
        (value / self.problem.lagged.rows() as f64).max(f64::MIN_POSITIVE)
    }

    fn axes(&self, _: &[f64]) -> Vec<f64> {
        self.axes.clone()
    }
}
