//! Sums for kernel estimates of a density.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::elementary::exp_of_negative;
use crate::math::{add_scaled, add_up, dot};
use crate::simd::{Double, Level, Vector, dispatch, set_lanes};
use crate::{Result, Runtime};

const BINS_PER_DEVIATION: f64 = 6.0;
/// A value nearer to zero than this share of the bandwidth is zero.
const ROUNDING: f64 = 1e-7;
/// So few ties do not show that the noise has an atom.
const CHANCE_TIES: f64 = 2.0;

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

    /// The weighted estimate of the density at zero, or NaN if ties make up most of it.
    ///
    /// An L1 fit puts `fitted` residuals at zero whatever the noise is, so those are left out.
    pub fn at_zero(
        self,
        values: &[f64],
        weights: Option<&[f64]>,
        width: f64,
        fitted: usize,
        runtime: &Runtime,
    ) -> Result<f64> {
        let parts = runtime.map_segments(values.len(), 1.5, |part| {
            let (values, weights) = (&values[part.clone()], weights.map(|weights| &weights[part]));
            dispatch!(runtime.simd, zero: F64 * 2 => self.sum_at_zero(zero, values, weights, width))
        })?;
        let [heights, total, zeros, zeros_weight, zeros_heights] = add_up(parts);
        let ties = (zeros - fitted as f64).max(0.0);
        let share = ties / zeros.max(1.0);
        if ties > CHANCE_TIES && share * zeros_heights > heights {
            return Ok(f64::NAN);
        }
        Ok((heights + share * zeros_heights) / ((total + share * zeros_weight) * width))
    }

    /// The weighted heights and the weight of the values that are not zero. Then the number, the
    /// weight and the weighted heights of those that are.
    fn sum_at_zero<V: Double>(
        self,
        zero: V,
        values: &[f64],
        weights: Option<&[f64]>,
        width: f64,
    ) -> [f64; 5] {
        zero.vectorized(
            #[inline(always)]
            || {
                let (mut heights, mut total, mut at_zero) = (zero, zero, [0.0; 3]);
                for (index, part) in values.chunks(V::LANES).enumerate() {
                    let weights =
                        weights.map_or(&[1.0; 16][..part.len()], |all| &all[index * V::LANES..]);
                    let mut weight = zero.load_or(weights, 0.0);
                    let distance = zero.load_or(part, 0.0).abs() * zero.constant(width.recip());
                    let (height, rounding) = (self.height(distance), zero.constant(ROUNDING));
                    let lanes = distance.lanes_less(rounding);
                    if lanes != 0 {
                        for lane in set_lanes(lanes & zero.lanes_less(weight)) {
                            let terms = [1.0, weight.lane(lane), (height * weight).lane(lane)];
                            add_scaled(&mut at_zero, 1.0, &terms);
                        }
                        weight = distance.if_less(rounding, zero, weight);
                    }
                    (heights, total) = (height.mul_add(weight, heights), total + weight);
                }
                [heights.sum(), total.sum(), at_zero[0], at_zero[1], at_zero[2]]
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
        let (mut slope, last) = (0.0, scores.len() - 1);
        let grid = Grid::new(self, ordered, width);
        for run in &grid.runs {
            // The rises of the scores telescope, which leaves only their moment to be summed.
            let (first, end) = (run.ranks.start, run.ranks.end);
            let rise = scores[end.min(last)] + scores[end - 1]
                - scores[first]
                - scores[first.saturating_sub(1)];
            let moment = |rank: usize| {
                (scores[(rank + 1).min(last)] - scores[rank.saturating_sub(1)])
                    * (ordered[rank] - run.origin)
            };
            let [low, high] = grid.density(run.bin, level);
            slope +=
                low * rise + (high - low) * grid.gain * run.ranks.clone().map(moment).sum::<f64>();
        }
        let mean = |other| dot(level, scores, other) / scores.len() as f64;
        [mean(scores), mean(ordered), 0.5 * slope]
    }

    /// Writes the estimate at each of the `ordered` values.
    pub fn at_each(self, ordered: &[f64], width: f64, density: &mut [f64], level: Level) {
        let grid = Grid::new(self, ordered, width);
        for run in &grid.runs {
            let [low, high] = grid.density(run.bin, level);
            for rank in run.ranks.clone() {
                density[rank] = low + (high - low) * grid.gain * (ordered[rank] - run.origin);
            }
        }
    }
}

/// Values binned linearly, so that a density costs time in proportion to their number.
struct Grid {
    /// Bins for each unit of the values.
    gain: f64,
    runs: Vec<Run>,
    counts: Vec<f64>,
    /// The kernel at whole bins from its centre, scaled to turn counts into a density.
    heights: Vec<f64>,
}

/// The values between the grid point `bin`, which lies at `origin`, and the next.
struct Run {
    ranks: Range<usize>,
    bin: usize,
    origin: f64,
}

impl Grid {
    fn new(kernel: Kernel, ordered: &[f64], width: f64) -> Self {
        let per_width = BINS_PER_DEVIATION / kernel.deviation();
        let (gain, reach) = (per_width / width, (kernel.reach() * per_width).ceil() as usize);
        let (mut runs, mut counts) = (Vec::new(), Vec::new());
        let (mut first, mut bin, mut origin) = (0, reach, ordered[0]);
        while let Some(&value) = ordered.get(first) {
            let bins = (value - origin) * gain;
            // A gap wider than the kernel is shortened, so that outliers cost no bins.
            (bin, origin) = match bins < reach as f64 + 3.0 {
                true => (bin + bins as usize, origin + (bins as usize) as f64 / gain),
                false => (bin + reach + 3, value),
            };
            let is_inside = |other: &&f64| (**other - origin) * gain < 1.0;
            let end = first + 1 + ordered[first + 1..].iter().take_while(is_inside).count();
            let above = gain * ordered[first..end].iter().map(|value| value - origin).sum::<f64>();
            counts.resize(bin + reach + 2, 0.0);
            counts[bin] += (end - first) as f64 - above;
            counts[bin + 1] += above;
            runs.push(Run { ranks: first..end, bin, origin });
            first = end;
        }
        let height = |bin: usize| {
            let u = (bin as f64 - reach as f64) / per_width;
            dispatch!(Level::Portable, zero: F64 => kernel.height(zero.constant(u)).lane(0))
        };
        let mut heights: Vec<f64> = (0..=2 * reach).map(height).collect();
        let scale = gain / (heights.iter().sum::<f64>() * ordered.len() as f64);
        heights.iter_mut().for_each(|height| *height *= scale);
        Self { gain, runs, counts, heights }
    }

    /// At the grid point `bin` and the next.
    fn density(&self, bin: usize, level: Level) -> [f64; 2] {
        [bin, bin + 1]
            .map(|bin| dot(level, &self.heights, &self.counts[bin - self.heights.len() / 2..]))
    }
}
