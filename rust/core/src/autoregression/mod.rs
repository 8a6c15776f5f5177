//! The regression of a series on its lags. No design matrix is built: each column is the series.

mod moments;
mod trimmed;
mod weights;
mod yule_walker;

use std::ops::Range;

pub use moments::Sandwich;
pub use trimmed::{Power, Trimmed};
pub use weights::{Damping, lag_weights};
pub use yule_walker::{autocovariances, yule_walker};

use crate::l1::{Column, Regression};
use crate::simd::{Double, Vector, dispatch};
use crate::{Result, Runtime};

/// Passes go over blocks of rows that stay in the first-level cache.
const BLOCK_ROWS: usize = 1024;
static ONES: [f64; BLOCK_ROWS] = [1.0; BLOCK_ROWS];

/// A series with the regressors to explain it by.
#[derive(Clone, Copy, Debug)]
pub struct Lagged<'a> {
    /// The series.
    pub series: &'a [f64],
    /// Whether the first regressor is a constant.
    pub constant: bool,
    /// The lags that follow it.
    pub lags: &'a [usize],
    /// How many leading values serve only as lags; at least the largest lag.
    pub span: usize,
}

impl<'a> Lagged<'a> {
    /// The number of residuals.
    pub fn rows(&self) -> usize {
        self.series.len() - self.span
    }

    /// The number of regressors.
    pub fn size(&self) -> usize {
        usize::from(self.constant) + self.lags.len()
    }

    fn lag(&self, lag: usize) -> &'a [f64] {
        &self.series[self.span - lag..][..self.rows()]
    }

    /// The problem as the L1 solver takes it.
    pub fn regression(&self, weights: Option<&'a [f64]>) -> Regression<'a> {
        let lags = self.lags.iter().map(|&lag| Column::of(self.lag(lag)));
        Regression::new(
            self.constant.then_some(Column::ONES).into_iter().chain(lags),
            self.lag(0),
            weights,
        )
    }

    /// The regressors over at most `BLOCK_ROWS` rows.
    fn block(&self, rows: Range<usize>) -> impl Iterator<Item = &'a [f64]> {
        let ones = self.constant.then(|| &ONES[..rows.len()]);
        ones.into_iter().chain(self.lags.iter().map(move |&lag| &self.lag(lag)[rows.clone()]))
    }

    /// Writes y − Xb.
    pub fn residuals(
        &self,
        params: &[f64],
        residuals: &mut [f64],
        runtime: &Runtime,
    ) -> Result<()> {
        runtime.fill(residuals, self.row_ns(), |first, part| {
            dispatch!(runtime.simd, zero: F64 * 4 => zero.vectorized(
                #[inline(always)]
                || self.write_residuals(zero, params, first, part),
            ));
        })?;
        Ok(())
    }

    #[inline(always)]
    fn write_residuals<V: Double>(
        &self,
        zero: V,
        params: &[f64],
        first: usize,
        residuals: &mut [f64],
    ) {
        let (constant, slopes) = self.split(params);
        let length = residuals.len();
        if length < V::LANES {
            return residuals
                .iter_mut()
                .zip(first..)
                .for_each(|(slot, row)| *slot = self.residual(params, row));
        }
        // The last vector overlaps the one before. Nothing is fused, so `residual` agrees exactly.
        for start in (0..length).step_by(V::LANES).map(|start| start.min(length - V::LANES)) {
            let time = self.span + first + start;
            let mut residual = zero.load(&self.series[time..]) - zero.constant(constant);
            for (lag, slope) in self.lags.iter().zip(slopes) {
                residual = residual - zero.load(&self.series[time - lag..]) * zero.constant(*slope);
            }
            residual.store(&mut residuals[start..]);
        }
    }

    #[inline(always)]
    fn residual(&self, params: &[f64], row: usize) -> f64 {
        let ((constant, slopes), time) = (self.split(params), self.span + row);
        let terms =
            self.lags.iter().zip(slopes).map(|(lag, slope)| self.series[time - lag] * slope);
        terms.fold(self.series[time] - constant, |residual, term| residual - term)
    }

    /// The constant and the slopes.
    #[inline(always)]
    fn split<'p>(&self, params: &'p [f64]) -> (f64, &'p [f64]) {
        let (constant, slopes) = params.split_at(usize::from(self.constant));
        (constant.first().copied().unwrap_or(0.0), slopes)
    }

    fn row_ns(&self) -> f64 {
        1.0 + 0.15 * self.size() as f64
    }
}
