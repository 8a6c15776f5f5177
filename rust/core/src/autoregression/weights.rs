//! Weights that damp the rows of an autoregression with large lags.

use crate::math::add_scaled;
use crate::{Result, Runtime};

/// A weight as a function of the lags y_{t−i} and a threshold C.
#[derive(Clone, Copy, Debug)]
pub enum Damping {
    /// min(1, C³/a³), where a sums the |y_{t−i}| that reach C: equation (2.3) of Ling (2005).
    Huber,
    /// (1 + Σ y²_{t−i} / C²)^(−3/2).
    Smooth,
    /// 0 if a lag exceeds C, otherwise 1.
    Indicator,
    /// 0 if a lag reaches C, otherwise 1.
    Trimmed,
}

/// Writes the weight of each observation from lags 1 to p, where p is how much shorter `weights` is
/// than the series. Returns how many are positive.
pub fn lag_weights(
    series: &[f64],
    damping: Damping,
    threshold: f64,
    weights: &mut [f64],
    runtime: &Runtime,
) -> Result<usize> {
    let span = series.len() - weights.len();
    let counts = runtime.fill(weights, 2.0 + 0.15 * span as f64, |first, weights| {
        if threshold == f64::INFINITY {
            weights.fill(1.0);
            return weights.len();
        }
        let mut loads = series[first..first + weights.len() + span].to_vec();
        runtime.simd.vectorized(
            #[inline(always)]
            || {
                loads.iter_mut().for_each(|value| *value = damping.load(value.abs(), threshold));
                weights.fill(0.0);
                (0..span).for_each(|shift| add_scaled(weights, 1.0, &loads[shift..]));
                weights.iter_mut().for_each(|total| *total = damping.weight(*total));
                weights.iter().filter(|weight| **weight > 0.0).count()
            },
        )
    })?;
    Ok(counts.iter().sum())
}

impl Damping {
    /// What one lag of this size adds to its row's total.
    #[inline(always)]
    fn load(self, size: f64, threshold: f64) -> f64 {
        match self {
            Self::Huber if size >= threshold => size / threshold,
            Self::Huber => 0.0,
            Self::Smooth => (size / threshold).powi(2),
            Self::Indicator => f64::from(size > threshold),
            Self::Trimmed => f64::from(size >= threshold),
        }
    }

    #[inline(always)]
    fn weight(self, total: f64) -> f64 {
        match self {
            Self::Huber => total.max(1.0).powi(-3),
            Self::Smooth => (1.0 + total).sqrt().powi(-3),
            Self::Indicator | Self::Trimmed => f64::from(total == 0.0),
        }
    }
}
