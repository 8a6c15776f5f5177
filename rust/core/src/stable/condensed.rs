//! A short stand-in for a sample, which frees the fit from the sample's size.

use super::density::evaluate;
use crate::elementary::asinh;
use crate::math::sums;
use crate::simd::{Double, dispatch};
use crate::{Result, Runtime};

/// No bin spans more than this over the number of bins, in asinh of the values.
const SPAN: f64 = 20.0;

/// Weighted points whose sum of a smooth function is that of the observations.
#[derive(Clone, Debug, PartialEq)]
pub struct Condensed {
    /// Each point, and how many observations it stands for.
    pub points: Vec<[f64; 2]>,
    /// The nodes of each point's density.
    pub nodes: usize,
}

impl Condensed {
    /// Under each of the `laws` (α, β, scale, location).
    pub fn log_likelihoods(&self, laws: &[[f64; 4]], runtime: &Runtime) -> Result<Vec<f64>> {
        let standardized = |&[alpha, beta, scale, location]: &[f64; 4]| {
            self.points.iter().map(move |[x, _]| [(x - location) / scale, alpha, beta])
        };
        let points: Vec<_> = laws.iter().flat_map(standardized).collect();
        let mut values = vec![[0.0; 3]; points.len()];
        evaluate(&points, self.nodes, &mut values, runtime)?;
        let total = |(values, law): (&[[f64; 3]], &[f64; 4])| {
            let (log_scale, terms) = (law[2].ln(), values.iter().zip(&self.points));
            terms.map(|(value, [_, weight])| (value[0] - log_scale) * weight).sum()
        };
        Ok(values.chunks(self.points.len()).zip(laws).map(total).collect())
    }
}

/// Replaces each narrow bin of the `ordered` values, all below 1e150 in size, by the two points
/// that match its first three moments in asinh. This is Gauss's rule for the empirical law.
pub(super) fn condense(
    ordered: &[f64],
    bins: usize,
    nodes: usize,
    runtime: &Runtime,
) -> Result<Condensed> {
    if ordered.len() <= 2 * bins {
        return Ok(Condensed { points: ordered.iter().map(|&x| [x, 1.0]).collect(), nodes });
    }
    let edges = edges(ordered, bins);
    let (bin_ns, scratches) = ((150 + 3 * ordered.len() / edges.len()) as f64, runtime.scratches());
    let pairs = runtime.map_with_worker(edges.windows(2), bin_ns, |ends, worker| {
        let (bin, positions) = (&ordered[ends[0]..ends[1]], &mut *scratches.of(worker));
        let moments = dispatch!(runtime.simd, zero: F64 * 4 => asinh_moments(zero, bin, positions));
        Ok(gauss_rule(moments, bin.len() as f64))
    })?;
    let points = pairs.into_iter().flatten().filter(|point| point[1] > 0.0).collect();
    Ok(Condensed { points, nodes })
}

fn edges(ordered: &[f64], bins: usize) -> Vec<usize> {
    let (count, width) = (ordered.len(), SPAN / bins as f64);
    let mut edges: Vec<_> = (0..=bins).map(|bin| bin * count / bins).collect();
    // The extremes get bins of their own, since they alone may rule out a light tail.
    edges.extend((0..=(count / bins).ilog2()).flat_map(|power| [1 << power, count - (1 << power)]));
    let [first, last] =
        [ordered[0], ordered[count - 1]].map(|x| (x.asinh() / width).floor() as i64);
    let levels = (first + 1..=last).map(|step| (step as f64 * width).sinh());
    edges.extend(levels.map(|level| ordered.partition_point(|x| *x < level)));
    edges.sort();
    edges.dedup();
    edges
}

/// The mean, the variance and the third central moment.
fn asinh_moments<V: Double>(zero: V, bin: &[f64], positions: &mut Vec<f64>) -> [f64; 3] {
    zero.vectorized(
        #[inline(always)]
        || {
            positions.clear();
            for part in bin.chunks(V::LANES) {
                positions.extend_from_slice(asinh(zero.load_or(part, 0.0)).lanes());
            }
            let (positions, count) = (&positions[..bin.len()], bin.len() as f64);
            let mean = sums(positions, |position| [position])[0] / count;
            let [second, third] =
                sums(positions, |position| [(position - mean).powi(2), (position - mean).powi(3)]);
            [mean, second / count, third / count]
        },
    )
}

/// For a bin without spread, the second point has no weight.
fn gauss_rule([mean, variance, third]: [f64; 3], count: f64) -> [[f64; 2]; 2] {
    if variance <= 1e-20 {
        return [[mean.sinh(), count], [0.0; 2]];
    }
    let lean = third / (2.0 * variance);
    let radius = (variance + lean * lean).sqrt();
    [-1.0, 1.0].map(|side| {
        [(mean + lean + side * radius).sinh(), count * (0.5 - 0.5 * side * lean / radius)]
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn cubics_in_asinh_keep_their_sums(seed: u64, count in 1..3000usize, bins in 1..100usize, grain in 1e-9..2.0f64) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let draw = |_| ((3.1 * (rng.f64() - 0.5)).tan() / grain).round() * grain;
            let mut ordered: Vec<f64> = (0..count).map(draw).collect();
            ordered.sort_by(f64::total_cmp);
            let Condensed { points, .. } = condense(&ordered, bins, 2, &Runtime::default())?;
            prop_assert!(points.len() <= count);
            for power in 0..4 {
                let ours: f64 = points.iter().map(|[x, weight]| weight * x.asinh().powi(power)).sum();
                let whole: f64 = ordered.iter().map(|x| x.asinh().powi(power)).sum();
                prop_assert!((ours - whole).abs() < 1e-9 * count as f64);
            }
        }
    }
}
