//! What an all-pass criterion makes of a model's residuals, as they are.

use super::{Data, Fit, Shape};
use crate::allpass::{self, Method, Search};
use crate::buffer::Buffer;
use crate::sample::{standard_sizes, standardize_moments};
use crate::{Error, Result, Runtime};

/// The rough cost for each residual of computing, standardising and scoring it.
const RESIDUAL_NS: f64 = 6.0;
const NOT_FINITE: Error = Error::Numerical("the criterion is not finite");

/// For each of the `models`, the criterion of its standardised residuals, and their standard
/// deviation.
pub fn misfits(
    data: Data,
    models: &[(Shape, Vec<f64>)],
    method: Method,
    runtime: &Runtime,
) -> Result<Vec<[f64; 2]>> {
    runtime.map(models.iter(), RESIDUAL_NS * data.series.len() as f64, |(shape, params)| {
        let mut residuals = Buffer::new(data.count(*shape));
        data.write_shocks(&Fit::new(*shape, params), &mut residuals, runtime)?;
        if matches!(method, Method::Lad) {
            // Further copies would leave the cache, and two threads would then wait on memory.
            let [total, size] = standard_sizes(&residuals, runtime)?;
            return total.is_finite().then_some([total, size]).ok_or(NOT_FINITE);
        }
        let mut standard = Buffer::new(residuals.len());
        let [_, size] = standardize_moments(&residuals, None, false, &mut standard, runtime)?;
        Ok([allpass::fit(&standard, 0, method, Search::Held(&[]), runtime)?[0].value, size])
    })
}
