//! The sums behind the standard errors of a likelihood.

use super::Law;
use crate::student::log_peak_derivatives;
use crate::{Result, Runtime};

/// Means over the residuals z, where ψ = −f′/f.
#[derive(Clone, Debug)]
pub struct Influence {
    /// Of ψ², zψ and ψ′.
    pub means: [f64; 3],
    /// Of the products of the scores of the logarithms of the scale and two shape parameters.
    pub score_products: [[f64; 3]; 3],
}

impl Law {
    /// `parameters` are the scale and the shapes, padded with anything.
    pub fn influence(
        &self,
        residuals: &[f64],
        parameters: [f64; 3],
        runtime: &Runtime,
    ) -> Result<Influence> {
        let [scale, shape, ratio] = parameters;
        let sums = match *self {
            Self::StudentT(held) => {
                let df = held.unwrap_or(shape);
                let peak_slope = log_peak_derivatives(df).0;
                sums_of(residuals, scale, runtime, |y| {
                    let gain = (df + 1.0) / (df + y * y);
                    let by_df = df * (peak_slope - 0.5 * (y * y / df).ln_1p()) + 0.5 * gain * y * y;
                    [gain * y, gain * (df - y * y) / (df + y * y), by_df, 0.0]
                })
            }
            Self::Logistic => sums_of(residuals, scale, runtime, |y| {
                let psi = (0.5 * y).tanh();
                [psi, 0.5 * (1.0 - psi * psi), 0.0, 0.0]
            }),
            Self::NormalMixture => {
                let (odds, contrast) = (shape / (1.0 - shape), 1.0 - ratio.powi(-2));
                sums_of(residuals, scale, runtime, |y| {
                    // The chance that y came from the wide component.
                    let wide = 1.0 / (1.0 + ratio / odds * (-0.5 * contrast * y * y).exp());
                    let gain = 1.0 - wide * contrast;
                    let bend = gain - wide * (1.0 - wide) * (contrast * y).powi(2);
                    [gain * y, bend, wide - (1.0 - wide) * odds, wide * ((y / ratio).powi(2) - 1.0)]
                })
            }
        }?;
        let [square, moment, bend, ss, sa, sb, aa, ab, bb] =
            sums.map(|sum| sum / residuals.len() as f64);
        Ok(Influence {
            means: [square / (scale * scale), moment, bend / (scale * scale)],
            score_products: [[ss, sa, sb], [sa, aa, ab], [sb, ab, bb]],
        })
    }
}

/// `terms` gives ψ, ψ′ and the scores of the shapes at y = z / `scale`.
fn sums_of(
    residuals: &[f64],
    scale: f64,
    runtime: &Runtime,
    terms: impl Fn(f64) -> [f64; 4] + Sync,
) -> Result<[f64; 9]> {
    runtime.sums(
        residuals,
        #[inline(always)]
        |z| {
            let y = z / scale;
            let [psi, bend, a, b] = terms(y);
            let s = psi * y - 1.0;
            [psi * psi, psi * y, bend, s * s, s * a, s * b, a * a, a * b, b * b]
        },
    )
}
