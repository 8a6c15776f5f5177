//! The choice between maxima of the likelihood under sparse spikes.
//!
//! Between the spikes a series is zero, or nearly. A model that leaves it alone has tiny residuals
//! there, while the true filter adds up their rounding or noise. The t likelihood rewards that
//! without limit. So such a winner is checked by a blurred likelihood, whose scale has a floor.

use super::density::{Density, Noise};
use super::likelihood::Fit;
use super::model::{Data, EXACT_SCALE, Start};
use super::newton::{first_guesses, refine};
use super::placement::{Freedom, distinct, maxima};
use crate::buffer::Buffer;
use crate::sample::ranked_size;
use crate::{Result, Runtime};

/// A fit with more degrees of freedom has no spikes, unless it is exact.
const SPIKY_DF: f64 = 2.0;
/// Nor has one whose residuals' usual size is less than so many scales. For Cauchy noise it is 3–6.
const SPIKY_SIZE: f64 = 7.0;
/// Shares of the variance. Changing volatility can put an ordinary fit this far from least squares.
const EXCESS: f64 = 0.05;
const EXCESS_IF_EXACT: f64 = 0.003;
/// The blurred likelihood is no judge unless it sees heavy tails too. Under binary noise it errs.
const HEAVY_DF: f64 = 5.0;
/// A maximum is passed over if its blurred log-likelihood trails another's by this much.
const BLURRED_MARGIN: f64 = 3.0;
const CENTRINGS: usize = 8;
const RESIDUAL_NS: f64 = 10.0;

/// The distinct maxima of the likelihood reached from `starts` and their rivals, best first,
/// without any that only whiten the gaps between spikes. The first start is near least squares.
pub fn search(
    data: Data,
    starts: &[Start],
    freedom: Freedom,
    noise: Noise,
    runtime: &Runtime,
) -> Result<Vec<Fit>> {
    let sharp = maxima(data, starts, freedom, noise, runtime)?;
    if noise == Noise::Gaussian || !is_suspect(data, &sharp[0], &starts[0], runtime)? {
        return Ok(sharp);
    }
    let fit_ns = RESIDUAL_NS * data.series.len() as f64;
    let size = |fit| usual_size(&residuals(data, fit, runtime)?, runtime);
    let floor = runtime.map(sharp.iter(), fit_ns, size)?.into_iter().fold(f64::INFINITY, f64::min);
    if floor < EXACT_SCALE {
        return Ok(sharp);
    }
    let blurred = maxima(data.blurred(floor), starts, freedom, noise, runtime)?;
    if blurred[0].df > HEAVY_DF {
        return Ok(sharp);
    }
    let starts: Vec<Start> = blurred.iter().map(Fit::start).collect();
    let mut fits = distinct([sharp, refine(data, &starts, noise, runtime)?].concat());
    let law = Density { scale: blurred[0].scale, df: blurred[0].df };
    let scores = runtime.map(fits.iter(), fit_ns, |fit| score(data, fit, law, runtime))?;
    let bar = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max) - BLURRED_MARGIN;
    let first = scores.iter().position(|score| *score >= bar).unwrap_or(0);
    if leaves_more(data, &fits[0], &fits[first], runtime)? {
        fits.drain(..first);
    }
    Ok(fits)
}

/// Whether the `best` fit sees spikes, and leaves more variance than the `start` does.
fn is_suspect(data: Data, best: &Fit, start: &Start, runtime: &Runtime) -> Result<bool> {
    if best.df >= SPIKY_DF && best.scale >= EXACT_SCALE {
        return Ok(false);
    }
    if usual_size(&residuals(data, best, runtime)?, runtime)? < SPIKY_SIZE * best.scale {
        return Ok(false);
    }
    let plain = first_guesses(data, std::slice::from_ref(start), Noise::Gaussian, runtime)?;
    leaves_more(data, best, &plain[0], runtime)
}

/// Whether `fit` leaves clearly more variance than the `other`. Every placement of the right roots
/// leaves about the same.
fn leaves_more(data: Data, fit: &Fit, other: &Fit, runtime: &Runtime) -> Result<bool> {
    let left_by = |fit| variance(&residuals(data, fit, runtime)?, runtime);
    let overfit = 2.0 * fit.shape.iter().sum::<usize>() as f64 / data.count(fit.shape) as f64;
    let excess = if fit.scale < EXACT_SCALE { EXCESS_IF_EXACT } else { EXCESS };
    Ok(left_by(fit)? > (1.0 + excess + overfit) * left_by(other)?)
}

/// The log-likelihood under this `law`, centred anew: skewed spikes have their peak to one side.
fn score(data: Data, fit: &Fit, law: Density, runtime: &Runtime) -> Result<f64> {
    let mut shocks = Buffer::new(data.count(fit.shape));
    data.write_shocks(fit, &mut shocks, runtime)?;
    let (width, mut centre) = (law.df * law.scale * law.scale, 0.0);
    for _ in 0..if data.has_constant() { CENTRINGS } else { 0 } {
        let [pull, total] = runtime.sums(&shocks, |shock| {
            let weight = 1.0 / (width + (shock - centre) * (shock - centre));
            [weight * shock, weight]
        })?;
        centre = pull / total;
    }
    shocks.iter_mut().for_each(|shock| *shock -= centre);
    Ok(-law.loss(&shocks, runtime.simd))
}

fn residuals(data: Data, fit: &Fit, runtime: &Runtime) -> Result<Buffer> {
    let mut residuals = Buffer::new(data.count(fit.shape));
    data.write_residuals(fit.shape, &fit.params, &mut residuals, runtime).map(|()| residuals)
}

/// The mean absolute value, with the few largest cut down.
fn usual_size(values: &[f64], runtime: &Runtime) -> Result<f64> {
    let cap = ranked_size(values, values.len().isqrt().div_ceil(3), runtime)?;
    Ok(runtime.sums(values, |value| [value.abs().min(cap)])?[0] / values.len() as f64)
}

fn variance(values: &[f64], runtime: &Runtime) -> Result<f64> {
    let sums = runtime.sums(values, |value| [value, value * value])?;
    let [mean, mean_square] = sums.map(|sum| sum / values.len() as f64);
    Ok(mean_square - mean * mean)
}
