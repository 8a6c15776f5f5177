//! Sums for kernel estimates of a density.

use std::f64::consts::TAU;

use crate::buffer::Buffer;
use crate::math::{add_up, dot, exp_of_negative, short_dot};
use crate::simd::{Double, Level, Vector, dispatch};
use crate::{Result, Runtime};

const BINS_PER_DEVIATION: f64 = 6.0;

/// A symmetric density.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// The standard normal.
    Gaussian,
    /// The standard logistic.
    Logistic,
    /// ¾(1 − u²) on (−1, 1).
    Epanechnikov,
}

impl Kernel {
    /// The standard deviation.
    pub fn deviation(self) -> f64 {
        match self {
            Self::Gaussian => 1.0,
            Self::Logistic => std::f64::consts::PI / 3f64.sqrt(),
            Self::Epanechnikov => 0.2f64.sqrt(),
        }
    }

    /// Binning leaves out the little that lies beyond this.
    fn reach(self) -> f64 {
        match self {
            Self::Gaussian => 5.0,
            Self::Logistic => 14.0,
            Self::Epanechnikov => 1.0,
        }
    }

    #[inline(always)]
    fn height<V: Double>(self, u: V) -> V {
        let (zero, one) = (u.constant(0.0), u.constant(1.0));
        // The floor keeps products with small weights clear of subnormal numbers, which are slow.
        let floor = u.constant(-400.0);
        match self {
            Self::Gaussian => {
                exp_of_negative((u * u * u.constant(-0.5)).max(floor))
                    * u.constant(TAU.sqrt().recip())
            }
            Self::Logistic => {
                let decay = exp_of_negative((zero - u.abs()).max(floor));
                decay / ((one + decay) * (one + decay))
            }
            Self::Epanechnikov => (one - u * u).max(zero) * u.constant(0.75),
        }
    }

    /// The weighted estimate of the density at zero.
    pub fn at_zero(
        self,
        values: &[f64],
        weights: Option<&[f64]>,
        width: f64,
        runtime: &Runtime,
    ) -> Result<f64> {
        let parts = runtime.map_segments(values.len(), 1.5, |part| {
            let (values, weights) = (&values[part.clone()], weights.map(|weights| &weights[part]));
            dispatch!(runtime.simd, zero: F64 * 2 => self.sum_at_zero(zero, values, weights, width))
        })?;
        let [heights, total] = add_up(parts);
        Ok(heights / (total * width))
    }

    fn sum_at_zero<V: Double>(
        self,
        zero: V,
        values: &[f64],
        weights: Option<&[f64]>,
        width: f64,
    ) -> [f64; 2] {
        zero.vectorized(
            #[inline(always)]
            || {
                let (mut heights, mut total) = (zero, zero);
                for (index, part) in values.chunks(V::LANES).enumerate() {
                    let weights =
                        weights.map_or(&[1.0; 16][..part.len()], |all| &all[index * V::LANES..]);
                    let weight = zero.load_or(weights, 0.0);
                    let height =
                        self.height(zero.load_or(part, 0.0) * zero.constant(width.recip()));
                    (heights, total) = (height.mul_add(weight, heights), total + weight);
                }
                [heights.sum(), total.sum()]
            },
        )
    }

    /// For the scores λ of the `ordered` values z: the means of λ² and λz, and ∫ f dλ. Differences
    /// of the scores stand in for λ′, so steep and stepped scores work too.
    pub fn rank_moments(
        self,
        ordered: &[f64],
        scores: &[f64],
        width: f64,
        level: Level,
    ) -> [f64; 3] {
        let mut density = Buffer::zeros(ordered.len());
        self.at_each(ordered, width, &mut density);
        let steps = scores.windows(2).zip(density.windows(2));
        let slope: f64 = steps.map(|(score, f)| (score[1] - score[0]) * (f[0] + f[1])).sum();
        let mean = |other| dot(level, scores, other) / scores.len() as f64;
        [mean(scores), mean(ordered), 0.5 * slope]
    }

    /// Writes the estimate at each of the `ordered` values, by linear binning.
    pub fn at_each(self, ordered: &[f64], width: f64, density: &mut [f64]) {
        let per_width = BINS_PER_DEVIATION / self.deviation();
        let reach = (self.reach() * per_width).ceil() as usize;
        // A gap wider than the kernel is shortened, so that outliers cost no bins. Until the end,
        // `density` holds each value's place on the grid.
        let (mut place, mut last, mut counts) = (reach as f64, ordered[0], Vec::new());
        for (slot, &value) in density.iter_mut().zip(ordered) {
            place += ((value - last) * (per_width / width)).min(reach as f64 + 2.0);
            (*slot, last) = (place, value);
            let bin = place as usize;
            if counts.len() < bin + reach + 2 {
                counts.resize(bin + reach + 2, 0.0);
            }
            counts[bin] += (bin + 1) as f64 - place;
            counts[bin + 1] += place - bin as f64;
        }
        let height = |bin: usize| {
            let u = (bin as f64 - reach as f64) / per_width;
            dispatch!(Level::Portable, zero: F64 => self.height(zero.constant(u)).lane(0))
        };
        let heights: Vec<f64> = (0..=2 * reach).map(height).collect();
        let gain = per_width / (heights.iter().sum::<f64>() * ordered.len() as f64 * width);
        let smoothed = |bin: usize| gain * short_dot(&heights, &counts[bin - reach..]);
        let (mut current, mut ends) = (0, [0.0; 2]);
        for slot in density {
            let bin = *slot as usize;
            if bin != current {
                ends =
                    [if bin == current + 1 { ends[1] } else { smoothed(bin) }, smoothed(bin + 1)];
                current = bin;
            }
            *slot = ends[0] + (*slot - bin as f64) * (ends[1] - ends[0]);
        }
    }
}
