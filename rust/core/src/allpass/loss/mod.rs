//! What each all-pass estimator makes of the residuals. A new estimator is one new [`Loss`].

mod influence;
mod kurtosis;
mod lad;
mod likelihood;
mod rank;

pub use influence::Influence;
pub(super) use kurtosis::{Kurtosis, excess_kurtosis};
pub(super) use lad::AbsoluteDeviations;
pub use likelihood::Law;
pub(super) use rank::Dispersion;

use super::contrast::Contrast;
use super::residuals::Residuals;
use crate::simd::Double;
use crate::{Result, Runtime};

/// A function of the residuals, and perhaps of nuisance parameters, that is to be minimised.
pub(super) trait Loss: Sync {
    type Scratch: Default + Send;

    /// More residuals than this are cut into spans.
    const UNCUT: usize = 8192;

    /// Writes the loss of the first `values.len()` lanes. `nuisance(lane)` gives their coordinates.
    fn score<'a, V: Double>(
        &self,
        zero: V,
        residuals: &mut Residuals<V>,
        nuisance: impl Fn(usize) -> &'a [f64],
        values: &mut [f64],
        scratch: &mut Self::Scratch,
    ) -> Result<()>;

    /// Smooth stand-ins whose minima lie in the same basins as ours.
    fn contrasts(&self) -> Vec<Contrast>;

    /// How many lanes to use, and the rough nanoseconds per residual that they cost together.
    fn workload(&self, lanes: usize, _count: usize) -> (usize, f64) {
        (lanes, 1.0)
    }

    /// See [`crate::search::Criterion::resolution`].
    fn resolution(&self, value: f64, count: usize) -> f64 {
        value.abs() / count as f64
    }

    /// Whether the surface has small dents inside a basin.
    fn is_rough(&self, count: usize) -> bool;

    /// Whether the recursion's start-up transient can pass for a good fit.
    fn rewards_transients(&self) -> bool {
        false
    }

    fn nuisance_count(&self) -> usize {
        0
    }

    /// Starting coordinates of the nuisance parameters, for residuals of this typical size.
    fn nuisance_start(&self, _size: f64) -> Vec<f64> {
        Vec::new()
    }

    /// The nuisance parameters that these coordinates stand for.
    fn nuisance_values(&self, _coordinates: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// Moves `phi` from near a minimum exactly onto it, where the loss offers a way, and returns
    /// the loss there.
    fn polish(
        &self,
        _reversed: &[f64],
        _count: usize,
        _phi: &mut [f64],
        _: &Runtime,
    ) -> Result<Option<f64>> {
        Ok(None)
    }

    /// The search's last step, in standard errors.
    fn tolerance(&self) -> f64 {
        1e-3
    }
}
