//! A series' sample autocorrelations, and the autoregression that matches them.

use crate::elementary::normalizer;
use crate::math::dot;
use crate::polynomial::raise_order;
use crate::sample::largest_in;
use crate::{Result, Runtime};

/// Those of lags 0 to `order`, times a common factor that keeps them in range.
pub fn autocovariances(series: &[f64], order: usize, runtime: &Runtime) -> Result<Vec<f64>> {
    let gain = normalizer(largest_in(series, runtime)?);
    let mean = runtime.sums(series, |value| [value * gain])?[0] / series.len() as f64;
    let parts = runtime.map_segments(series.len(), 1.0 + 0.15 * order as f64, |part| {
        let reached = &series[part.start..series.len().min(part.end + order)];
        let centred: Vec<f64> = reached.iter().map(|value| value * gain - mean).collect();
        let product = |lag: usize| {
            dot(runtime.simd, &centred[..part.len()], &centred[lag.min(centred.len())..])
        };
        (0..=order).map(product).collect::<Vec<f64>>()
    })?;
    Ok((0..=order).map(|lag| parts.iter().map(|part| part[lag]).sum()).collect())
}

/// The coefficients, by Levinson's recursion. They are causal, and all zero for a constant series.
pub fn yule_walker(series: &[f64], order: usize, runtime: &Runtime) -> Result<Vec<f64>> {
    let covariances = autocovariances(series, order, runtime)?;
    let (mut phi, mut unexplained) = (Vec::with_capacity(order), covariances[0]);
    for lag in 1..=order {
        let explained: f64 =
            phi.iter().zip(covariances[..lag].iter().rev()).map(|(a, b)| a * b).sum();
        let partial = Some((covariances[lag] - explained) / unexplained)
            .filter(|k| k.abs() < 1.0)
            .unwrap_or(0.0);
        phi.push(partial);
        raise_order(&mut phi, lag - 1);
        unexplained *= 1.0 - partial * partial;
    }
    Ok(phi)
}
