//! Minus the absolute excess kurtosis, equation (17) of Breidt, Davis and Trindade (2001).

use super::Loss;
use crate::Result;
use crate::allpass::contrast::Contrast;
use crate::allpass::residuals::Residuals;
use crate::simd::{Double, add_each};

pub(in crate::allpass) struct Kurtosis;

/// From the sums of z, z² and z⁴. As in the paper, only the variance is centred.
pub(in crate::allpass) fn excess_kurtosis(totals: [f64; 3], count: usize) -> f64 {
    let [mean, square, fourth] = totals.map(|total| total / count as f64);
    let kurtosis = fourth / (square - mean * mean).powi(2);
    if kurtosis.is_finite() { kurtosis - 3.0 } else { 0.0 }
}

impl Loss for Kurtosis {
    type Scratch = ();

    fn score<'a, V: Double>(
        &self,
        zero: V,
        residuals: &mut Residuals<V>,
        _: impl Fn(usize) -> &'a [f64],
        values: &mut [f64],
        (): &mut (),
    ) -> Result<()> {
        let totals = residuals.sum(|blocks| {
            let mut totals = [zero; 3];
            blocks.fold(
                [zero; 3],
                #[inline(always)]
                |[first, second, fourth], z| {
                    [first + z, second + z * z, (z * z).mul_add(z * z, fourth)]
                },
                #[inline(always)]
                |sums| add_each(&mut totals, sums),
            )?;
            Ok(totals)
        })?;
        for (lane, value) in values.iter_mut().enumerate() {
            *value = -excess_kurtosis(totals.map(|total| total.lane(lane)), residuals.count).abs();
        }
        Ok(())
    }

    fn contrasts(&self) -> Vec<Contrast> {
        vec![Contrast::Quartic { sign: -1.0 }, Contrast::Quartic { sign: 1.0 }]
    }

    fn resolution(&self, value: f64, count: usize) -> f64 {
        8.0 * value.abs().max(0.1) / count as f64
    }

    fn is_rough(&self, _: usize) -> bool {
        false
    }

    fn rewards_transients(&self) -> bool {
        true
    }
}
