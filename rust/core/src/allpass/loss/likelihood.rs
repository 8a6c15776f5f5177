//! Minus the log-likelihood, equation (7) of Breidt, Davis and Trindade (2001).
//!
//! The scale here is that of the residuals z = Z / φ_p, which absorbs the term in ln|φ_p|. It and
//! the shape are searched together with the coefficients.

use std::f64::consts::TAU;

use super::Loss;
use crate::Result;
use crate::allpass::contrast::Contrast;
use crate::allpass::recursion::Blocks;
use crate::allpass::residuals::Residuals;
use crate::elementary::{LogSum, exp_of_negative};
use crate::simd::Double;
use crate::student::{DF_RANGE, log_peak};

/// Bounds keep the likelihood finite when many residuals are exactly zero.
const SMALLEST_SCALE: f64 = 1e-100;
const WEIGHT_RANGE: (f64, f64) = (0.002, 0.998);
const RATIO_RANGE: (f64, f64) = (1.0, 1000.0);

/// A family of noise densities. Laplace noise is the LAD criterion and needs no entry.
#[derive(Clone, Copy, Debug)]
pub enum Law {
    /// Student's t. The nuisance parameters are the scale and, unless fixed here, the df.
    StudentT(Option<f64>),
    /// The logistic law, with a scale.
    Logistic,
    /// (1 − w) N(0, s²) + w N(0, (rs)²), with nuisance parameters s, w and r.
    NormalMixture,
}

/// Maps any angle smoothly onto a range, evenly in the logarithm.
fn bounded(angle: f64, (low, high): (f64, f64)) -> f64 {
    low * (high / low).powf(0.5 + 0.5 * angle.sin())
}

fn angle_of(value: f64, (low, high): (f64, f64)) -> f64 {
    (2.0 * (value / low).ln() / (high / low).ln() - 1.0).asin()
}

impl Law {
    /// The scale and up to two shape parameters.
    fn parameters(&self, coordinates: &[f64]) -> [f64; 3] {
        let scale = coordinates[0].exp().max(SMALLEST_SCALE);
        match self {
            Self::StudentT(df) => {
                [scale, df.unwrap_or_else(|| bounded(coordinates[1], DF_RANGE)), 0.0]
            }
            Self::Logistic => [scale, 0.0, 0.0],
            Self::NormalMixture => {
                [scale, bounded(coordinates[1], WEIGHT_RANGE), bounded(coordinates[2], RATIO_RANGE)]
            }
        }
    }

    /// The two sums of −ln f = a·Σ plain + b·Σ ln(factor) + c; `score` knows a, b and c.
    fn sums<V: Double>(&self, zero: V, blocks: Blocks<V>, given: [V; 3]) -> Result<[V; 2]> {
        match self {
            Self::StudentT(_) => fold_logs(
                zero,
                blocks,
                #[inline(always)]
                |plain, z| (plain, (z * z).mul_add(given[0], z.constant(1.0))),
            ),
            Self::Logistic => fold_logs(
                zero,
                blocks,
                #[inline(always)]
                |plain, z| {
                    let size = z.abs() * given[0];
                    (plain + size, z.constant(1.0) + exp_of_negative(z.constant(0.0) - size))
                },
            ),
            Self::NormalMixture => fold_logs(
                zero,
                blocks,
                #[inline(always)]
                |plain, z| {
                    (
                        z.mul_add(z, plain),
                        exp_of_negative(z * z * given[0]).mul_add(given[1], given[2]),
                    )
                },
            ),
        }
    }
}

/// `terms(plain, z)` continues the plain sum, and gives the factor.
fn fold_logs<V: Double>(
    zero: V,
    blocks: Blocks<V>,
    terms: impl Fn(V, V) -> (V, V),
) -> Result<[V; 2]> {
    let (mut plain, mut logs) = (zero, LogSum::new(zero));
    blocks.fold(
        (plain, logs),
        #[inline(always)]
        |(plain, mut logs), z| {
            let (plain, factor) = terms(plain, z);
            logs.push(factor);
            (plain, logs)
        },
        #[inline(always)]
        |sums| {
            plain = plain + sums.0;
            logs.absorb(sums.1);
        },
    )?;
    Ok([plain, logs.totals()])
}

impl Loss for Law {
    type Scratch = ();

    fn score<'a, V: Double>(
        &self,
        zero: V,
        residuals: &mut Residuals<V>,
        nuisance: impl Fn(usize) -> &'a [f64],
        values: &mut [f64],
        (): &mut (),
    ) -> Result<()> {
        let (mut given, mut weights) = ([zero; 3], [zero; 3]);
        for lane in 0..values.len() {
            let [scale, shape, ratio] = self.parameters(nuisance(lane));
            let precision = scale.powi(-2);
            let (inputs, [a, b, c]) = match self {
                Self::StudentT(_) => {
                    ([precision / shape, 0.0, 0.0], [0.0, 0.5 * (shape + 1.0), -log_peak(shape)])
                }
                Self::Logistic => ([scale.recip(), 0.0, 0.0], [1.0, 2.0, 0.0]),
                // The logarithms would read a NaN as a huge density.
                Self::NormalMixture if shape.is_nan() => ([0.0; 3], [f64::NAN; 3]),
                Self::NormalMixture => {
                    let wide = 0.5 * precision / (ratio * ratio);
                    (
                        [wide - 0.5 * precision, 1.0 - shape, shape / ratio],
                        [wide, -1.0, 0.5 * TAU.ln()],
                    )
                }
            };
            for (i, weight) in [a, b, c + scale.ln()].into_iter().enumerate() {
                given[i].set_lane(lane, inputs[i]);
                weights[i].set_lane(lane, weight);
            }
        }
        let [plain, logs] = residuals.sum(|blocks| self.sums(zero, blocks, given))?;
        for (lane, value) in values.iter_mut().enumerate() {
            let [a, b, c] = weights.map(|weight| weight.lane(lane));
            *value = a * plain.lane(lane) + b * logs.lane(lane) + c * residuals.count as f64;
        }
        Ok(())
    }

    fn contrasts(&self) -> Vec<Contrast> {
        vec![Contrast::Huber { width: 0.8 }]
    }

    fn workload(&self, lanes: usize, _: usize) -> (usize, f64) {
        (lanes, if matches!(self, Self::StudentT(_)) { 2.0 } else { 6.0 })
    }

    fn resolution(&self, _: f64, _: usize) -> f64 {
        1.0
    }

    fn is_rough(&self, count: usize) -> bool {
        count < 200
    }

    fn nuisance_count(&self) -> usize {
        match self {
            Self::StudentT(Some(_)) | Self::Logistic => 1,
            Self::StudentT(None) => 2,
            Self::NormalMixture => 3,
        }
    }

    fn nuisance_start(&self, size: f64) -> Vec<f64> {
        let log_scale = (1.3 * size).ln();
        match self {
            Self::StudentT(Some(_)) => vec![log_scale],
            Self::StudentT(None) => vec![log_scale, angle_of(4.0, DF_RANGE)],
            Self::Logistic => vec![log_scale - 0.3],
            Self::NormalMixture => {
                vec![log_scale, angle_of(0.15, WEIGHT_RANGE), angle_of(3.0, RATIO_RANGE)]
            }
        }
    }

    fn nuisance_values(&self, coordinates: &[f64]) -> Vec<f64> {
        self.parameters(coordinates)[..coordinates.len()].to_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runtime;
    use crate::allpass::criterion::{AllPassCriterion, Chart};
    use crate::allpass::recursion::reverse_and_pad;
    use crate::search::Evaluator;

    #[test]
    fn a_coordinate_that_has_run_off_never_beats_a_sound_candidate() {
        let (series, runtime) = ((0..50).map(|t| f64::from(t).sin()), &Runtime::default());
        let (ref reversed, forgetting) =
            reverse_and_pad(&series.collect::<Vec<_>>(), runtime).unwrap();
        for loss in &[Law::StudentT(None), Law::Logistic, Law::NormalMixture] {
            let (count, order, chart) = (49, 1, Chart::Angles);
            let criterion = AllPassCriterion {
                reversed,
                count,
                order,
                loss,
                chart,
                forgetting,
                margin: 0.0,
                runtime,
            };
            let sound = [vec![0.3], loss.nuisance_start(1.0)].concat();
            for place in 0..sound.len() {
                let mut lost = sound.clone();
                lost[place] = f64::INFINITY;
                let ranked =
                    Evaluator::new(&criterion, runtime).ranked(&[lost, sound.clone()].concat());
                assert_eq!(ranked.unwrap()[0].point, sound, "{loss:?}");
            }
        }
    }
}
