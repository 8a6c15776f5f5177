//! The regression of a series on its lags. No design matrix is built: each column is the series.

mod trimmed;
mod weights;
mod yule_walker;

use std::ops::Range;

use nalgebra::DMatrix;
pub use trimmed::{Power, Trimmed};
pub use weights::{Damping, lag_weights};
pub use yule_walker::yule_walker;

use crate::gram::{add_gram, inverse_if_definite, sandwiched};
use crate::l1::{Column, Regression};
use crate::math::add_scaled;
use crate::runtime::{SEGMENT, WORTH_JOINING_NS, even_size, segments};
use crate::{Result, Runtime};

/// Cross products are taken over blocks of rows that stay in the first-level cache.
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

/// X′WX and the matrix of the coefficients' covariance that goes with it, both symmetric.
pub struct Sandwich {
    /// Σ = X′WX.
    pub bread: Vec<f64>,
    /// Σ⁻¹ΩΣ⁻¹, with Ω = X′W²X.
    pub whole: Vec<f64>,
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
    fn block(&self, rows: Range<usize>) -> Vec<&'a [f64]> {
        let ones = self.constant.then(|| &ONES[..rows.len()]);
        ones.into_iter().chain(self.lags.iter().map(|&lag| &self.lag(lag)[rows.clone()])).collect()
    }

    /// Writes y − Xb.
    pub fn residuals(
        &self,
        params: &[f64],
        residuals: &mut [f64],
        runtime: &Runtime,
    ) -> Result<()> {
        runtime.fill(residuals, self.row_ns(), |first, part| {
            runtime.simd.vectorized(
                #[inline(always)]
                || self.write_residuals(params, first, part),
            );
        })?;
        Ok(())
    }

    #[inline(always)]
    fn write_residuals(&self, params: &[f64], first: usize, residuals: &mut [f64]) {
        let (constant, slopes) = params.split_at(usize::from(self.constant));
        let constant = constant.first().copied().unwrap_or(0.0);
        for (block, first) in residuals.chunks_mut(BLOCK_ROWS).zip((first..).step_by(BLOCK_ROWS)) {
            block
                .iter_mut()
                .zip(&self.lag(0)[first..])
                .for_each(|(slot, value)| *slot = value - constant);
            for (&lag, slope) in self.lags.iter().zip(slopes) {
                add_scaled(block, -slope, &self.lag(lag)[first..]);
            }
        }
    }

    fn row_ns(&self) -> f64 {
        1.0 + 0.15 * self.size() as f64
    }

    /// `None` if Σ is singular.
    pub fn sandwich(&self, weights: &[f64], runtime: &Runtime) -> Result<Option<Sandwich>> {
        let [sigma, omega] = self.products(Some(weights), runtime)?;
        let Some(inverse) = inverse_if_definite(runtime.simd, sigma.clone()) else {
            return Ok(None);
        };
        Ok(Some(Sandwich {
            whole: sandwiched(&inverse, &omega, runtime)?,
            bread: sigma.data.into(),
        }))
    }

    /// The first `N` of X′WX, X′W²X, …, where no weights means that W is the identity.
    pub fn products<const N: usize>(
        &self,
        weights: Option<&[f64]>,
        runtime: &Runtime,
    ) -> Result<[DMatrix<f64>; N]> {
        let size = self.size();
        // With many lags, longer parts keep their sums from taking much memory.
        let (longest, row_ns) = (SEGMENT.max(64 * size), 0.5 + (size * size) as f64 / 16.0);
        let is_dear = self.rows() as f64 * row_ns > WORTH_JOINING_NS;
        let longest = if is_dear { longest.min(self.rows().div_ceil(2)) } else { longest };
        let length = even_size(self.rows(), longest);
        let part_ns = length as f64 * row_ns;
        let zeros = || std::array::from_fn(|_| DMatrix::zeros(size, size));
        let parts = runtime.map(segments(self.rows(), length), part_ns, |part| {
            let (mut sums, mut powers): ([_; N], _) = (zeros(), Vec::new());
            for first in part.clone().step_by(BLOCK_ROWS) {
                let rows = first..part.end.min(first + BLOCK_ROWS);
                let columns = self.block(rows.clone());
                let weights = weights.map_or_else(|| &ONES[..rows.len()], |all| &all[rows.clone()]);
                powers.clear();
                powers.resize(weights.len(), 1.0);
                for sum in &mut sums {
                    powers.iter_mut().zip(weights).for_each(|(power, weight)| *power *= weight);
                    add_gram(runtime.simd, &columns, &powers, sum);
                }
                if size > 32 {
                    runtime.checkpoint()?;
                }
            }
            Ok(sums)
        })?;
        let total = parts.into_iter().reduce(|mut total, part| {
            total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
            total
        });
        Ok(total.unwrap_or_else(zeros))
    }
}
