//! Least absolute deviations for a noncausal autoregression.

use super::bilinear::Bilinear;
use super::likelihood::Fit;
use super::model::Data;
use super::placement::distinct;
use crate::{Result, Runtime, l1};

/// Moves each fit, which has no moving average, to the nearest minimum of Σ|e_t|, and ranks them
/// by the Laplace likelihood.
pub fn least_absolute(data: Data, mut fits: Vec<Fit>, runtime: &Runtime) -> Result<Vec<Fit>> {
    let descend = |fit: &mut Fit| {
        assert_eq!(fit.shape[2..], [0, 0]);
        let (model, count) = (Bilinear { data, shape: fit.shape }, data.count(fit.shape) as f64);
        let end = l1::minimize(&model, &mut fit.params, runtime)?.expect("any lags are allowed");
        let scale = end.objective / count;
        (fit.scale, fit.df, fit.converged) = (scale, f64::NAN, end.converged);
        fit.llf = -count * (1.0 + (2.0 * scale).ln());
        Ok(())
    };
    data.each_fit(&mut fits, 200.0, runtime, descend)?;
    Ok(distinct(fits))
}
