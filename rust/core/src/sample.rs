//! Summaries of one sample. Each replaces a dozen NumPy calls, whose overhead would exceed the
//! cost of a small fit.

use crate::elementary::normalizer;
use crate::math::{add_up, dot, sums};
use crate::select::Key;
use crate::{Result, Runtime};

/// Differences of halves cannot overflow.
const HALVES: Key = Key { scale: 0.5, shift: 0.0, absolute: false };

/// The shape of a sample.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    /// The mean.
    pub mean: f64,
    /// The mean absolute value.
    pub mean_size: f64,
    /// The variance, with divisor n.
    pub variance: f64,
    /// The third standardised moment.
    pub skewness: f64,
    /// The fourth standardised moment, which is 3 for the normal law.
    pub kurtosis: f64,
    /// The interquartile range.
    pub quartile_range: f64,
    /// Hill's index from the `extremes` values farthest from the median; infinite if they tie.
    pub tail_index: f64,
    /// About 1.5√n.
    pub extremes: usize,
    /// The sixth standardised moment.
    pub sixth_moment: f64,
}

/// Describes at least four values, given in rising order.
pub fn describe(ordered: &[f64], runtime: &Runtime) -> Result<Description> {
    let count = ordered.len() as f64;
    let [mean, mean_size] =
        runtime.sums(ordered, |value| [value, value.abs()])?.map(|sum| sum / count);
    let reach = (mean - ordered[0]).max(ordered[ordered.len() - 1] - mean).max(f64::MIN_POSITIVE);
    let gain = reach.recip();
    let [second, third, fourth, sixth] = runtime
        .sums(ordered, |value| {
            let scaled = (value - mean) * gain;
            let square = scaled * scaled;
            [square, square * scaled, square * square, square * square * square]
        })?
        .map(|sum| sum / count);
    let extremes = ((1.5 * count.sqrt()).round() as usize).min(ordered.len() / 8).max(1);
    Ok(Description {
        mean,
        mean_size,
        variance: second * reach * reach,
        skewness: third / (second * second.sqrt()),
        kurtosis: fourth / (second * second),
        quartile_range: interpolate(ordered, 0.75) - interpolate(ordered, 0.25),
        tail_index: hill(ordered, extremes),
        extremes,
        sixth_moment: sixth / (second * second * second),
    })
}

/// Σv² and Σv⁴.
pub fn even_sums(values: &[f64], runtime: &Runtime) -> Result<[f64; 2]> {
    runtime.sums(values, |value| [value.powi(2), value.powi(4)])
}

/// Σw and Σwv², for the weights w of the values v.
pub fn weighted_squares(values: &[f64], weights: &[f64], runtime: &Runtime) -> Result<[f64; 2]> {
    let parts = runtime.map_segments(values.len(), 1.5, |part| {
        let squares: Vec<f64> = values[part.clone()].iter().map(|value| value * value).collect();
        let weights = &weights[part];
        [sums(weights, |weight| [weight])[0], dot(runtime.simd, weights, &squares)]
    })?;
    Ok(add_up(parts))
}

/// Writes the values times `factor`, and returns the largest of them in size before that.
pub fn scale(values: &[f64], factor: f64, scaled: &mut [f64], runtime: &Runtime) -> Result<f64> {
    let sizes = runtime.fill(scaled, 1.0, |place, part| {
        let values = &values[place..][..part.len()];
        runtime.simd.vectorized(
            #[inline(always)]
            || {
                part.iter_mut().zip(values).for_each(|(slot, value)| *slot = value * factor);
                largest_size(values)
            },
        )
    })?;
    Ok(largest_size(&sizes))
}

/// Writes the values less their median, if `center`, over their median absolute value, or over
/// that of the nonzero ones if it is zero. Returns that location and unit, and the largest result.
pub fn standardize(
    values: &[f64],
    center: bool,
    standard: &mut [f64],
    runtime: &Runtime,
) -> Result<[f64; 3]> {
    let middle = if center { 0.5 * median(values, runtime)? } else { 0.0 };
    let centred = Key { shift: middle, ..HALVES };
    let typical = nonzero_quantile(Key { absolute: true, ..centred }, values, 0.5, runtime)?;
    Ok([2.0 * middle, 2.0 * typical, rescale(values, centred, typical, false, standard, runtime)?])
}

/// Writes the values less their mean, or less `location` if it is given, over their root mean
/// square; the last first, if `reverse`. Returns that location and unit.
pub fn standardize_moments(
    values: &[f64],
    location: Option<f64>,
    reverse: bool,
    standard: &mut [f64],
    runtime: &Runtime,
) -> Result<[f64; 2]> {
    // A power of two is exact, so a large offset is removed without extra rounding.
    let (scale, count) = (normalizer(largest_in(values, runtime)?), values.len() as f64);
    let shift = match location {
        Some(location) => location * scale,
        None => runtime.sums(values, |value| [value * scale])?[0] / count,
    };
    let centred = Key { scale, shift, absolute: false };
    let [squares] = runtime.sums(values, |value| [centred.of(value).powi(2)])?;
    let size = (squares / count).sqrt();
    rescale(values, centred, size, reverse, standard, runtime)?;
    Ok([shift / scale, size / scale])
}

/// Writes each key over `unit`, and returns the largest in size.
fn rescale(
    values: &[f64],
    key: Key,
    unit: f64,
    reverse: bool,
    scaled: &mut [f64],
    runtime: &Runtime,
) -> Result<f64> {
    let sizes = runtime.fill(scaled, 1.5, |place, part| {
        runtime.simd.vectorized(
            #[inline(always)]
            || {
                let first = if reverse { values.len() - place - part.len() } else { place };
                part.iter_mut()
                    .zip(&values[first..])
                    .for_each(|(slot, &value)| *slot = key.of(value) / unit);
                if reverse {
                    part.reverse();
                }
                largest_size(part)
            },
        )
    })?;
    Ok(largest_size(&sizes))
}

/// The largest absolute value in a whole series, or NaN if there is one.
pub(crate) fn largest_in(values: &[f64], runtime: &Runtime) -> Result<f64> {
    Ok(first_largest(values, runtime)?.1)
}

/// Where the largest absolute value first stands.
pub fn place_of_largest(values: &[f64], runtime: &Runtime) -> Result<usize> {
    let (first, largest) = first_largest(values, runtime)?;
    Ok(first + values[first..].iter().take_while(|value| value.abs() < largest).count())
}

/// The start of the first segment with the largest absolute value, and that value.
fn first_largest(values: &[f64], runtime: &Runtime) -> Result<(usize, f64)> {
    let parts = runtime.map_segments(values.len(), 0.5, |part| {
        runtime.simd.vectorized(
            #[inline(always)]
            || (part.start, largest_size(&values[part])),
        )
    })?;
    Ok(parts.into_iter().rev().max_by_key(|part| part.1.to_bits()).unwrap_or_default())
}

/// The largest absolute value, or NaN if there is one among the values.
#[inline(always)]
pub(crate) fn largest_size(values: &[f64]) -> f64 {
    // Non-negative floats are ordered as their bits are, and integer maxima are fast.
    f64::from_bits(values.iter().map(|value| value.abs().to_bits()).max().unwrap_or(0))
}

/// The middle value, or the mean of the middle two.
pub fn median(values: &[f64], runtime: &Runtime) -> Result<f64> {
    Ok(2.0 * HALVES.at(values, 0.5 * (values.len() - 1) as f64, runtime)?)
}

/// That quantile of the absolute values, or of the nonzero ones if it is zero.
pub fn size_quantile(values: &[f64], level: f64, runtime: &Runtime) -> Result<f64> {
    nonzero_quantile(Key::SIZE, values, level, runtime)
}

/// The absolute value that is `rank`-th from the top, counting from 1.
pub fn ranked_size(values: &[f64], rank: usize, runtime: &Runtime) -> Result<f64> {
    match rank {
        1 => largest_in(values, runtime),
        _ => Key::SIZE.at(values, (values.len() - rank) as f64, runtime),
    }
}

fn nonzero_quantile(sizes: Key, values: &[f64], level: f64, runtime: &Runtime) -> Result<f64> {
    let last = (values.len() - 1) as f64;
    let quantile = sizes.at(values, level * last, runtime)?;
    if quantile > 0.0 {
        return Ok(quantile);
    }
    let [zeros] = runtime.sums(values, |value| [f64::from(sizes.of(value) == 0.0)])?;
    if zeros > last { Ok(0.0) } else { sizes.at(values, zeros + level * (last - zeros), runtime) }
}

fn interpolate(ordered: &[f64], level: f64) -> f64 {
    let place = level * (ordered.len() - 1) as f64;
    let (low, high) = (ordered[place as usize], ordered[place.ceil() as usize]);
    low + place.fract() * (high - low)
}

fn hill(ordered: &[f64], extremes: usize) -> f64 {
    let middle = ordered[ordered.len() / 2];
    let (mut low, mut high) = (0, ordered.len() - 1);
    let mut next_farthest = || {
        let (below, above) = (middle - ordered[low], ordered[high] - middle);
        if below > above {
            low += 1
        } else {
            high -= 1
        }
        below.max(above)
    };
    let logs: f64 = (0..extremes).map(|_| next_farthest().ln()).sum();
    let excess = logs / extremes as f64 - next_farthest().ln();
    if excess > 1e-12 && excess.is_finite() { excess.recip() } else { f64::INFINITY }
}
