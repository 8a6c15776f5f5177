//! What an all-pass criterion makes of a model's residuals, as they are.

use super::{Data, Fit, Shape};
use crate::allpass::{self, Method, Search};
use crate::buffer::Buffer;
use crate::sample::standardize_moments;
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
            return least_absolute(&residuals, runtime);
        }
        let mut standard = Buffer::new(residuals.len());
        let [_, size] = standardize_moments(&residuals, None, false, &mut standard, runtime)?;
        Ok([allpass::fit(&standard, 0, method, Search::Held(&[]), runtime)?[0].value, size])
    })
}

/// The residuals are in standard units, so their squares are in range.
fn least_absolute(residuals: &[f64], runtime: &Runtime) -> Result<[f64; 2]> {
    let count = residuals.len() as f64;
    let mean = runtime.sums(residuals, |value| [value])?[0] / count;
    let [sizes, squares] =
        runtime.sums(residuals, |it| [(it - mean).abs(), (it - mean).powi(2)])?;
    let size = (squares / count).sqrt();
    let misfit = [sizes / size, size];
    misfit.iter().all(|it| it.is_finite()).then_some(misfit).ok_or(NOT_FINITE)
}
