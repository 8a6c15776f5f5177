//! Recursive filters 1/φ(B), and how a long one is shared between threads.

mod clustered;
mod rational;
mod vectors;

pub use rational::Rational;

use crate::math::{add_scaled, short_dot, sums};
use crate::sample::largest_size;
use crate::simd::{Level, dispatch};
use crate::{Result, Runtime};

/// A response that has fallen to this share of the values round it is lost in their rounding.
pub(crate) const NEGLIGIBLE: f64 = 1e-19;

/// Enough for two roots next to the unit circle, and too little for three.
const LARGEST_GROWTH: f64 = 120.0;

/// The rough cost of joining two segments.
const JOINT_NS: f64 = 2000.0;

/// The direction in which a recursion runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    /// 1/φ(B), from zeros before the first value.
    Forward,
    /// 1/φ(B⁻¹), from zeros after the last.
    Backward,
}

impl Way {
    /// Replaces a series v by v / φ, starting from zeros.
    pub fn divide(self, series: &mut [f64], phi: &[f64], level: Level) {
        if phi.is_empty() {
            return;
        }
        let done = match is_tame(phi) {
            true => dispatch!(level, zero: F64 => vectors::divide(zero, self, series, phi)),
            false => clustered::divide(self, series, phi),
        };
        let length = series.len();
        for step in done..length {
            let lags = &phi[..phi.len().min(step)];
            // Adding the oldest first leaves only one term waiting for the previous step.
            let echo = |sum: f64, (weight, value): (&f64, &f64)| sum + weight * value;
            let (place, weights) =
                (if self == Self::Forward { step } else { length - 1 - step }, lags.iter().rev());
            series[place] = match self {
                Self::Forward => {
                    weights.zip(&series[place - lags.len()..]).fold(series[place], echo)
                }
                Self::Backward => weights
                    .zip(series[place + 1..=place + lags.len()].iter().rev())
                    .fold(series[place], echo),
            };
        }
    }

    /// Sets `output` to v / φ, where `write_input(place, part)` writes v from that place on.
    ///
    /// Each segment is filtered from zeros on its own. What it inherits from the one before is then
    /// added for as long as it matters, which is seldom long.
    pub(crate) fn filter(
        self,
        output: &mut [f64],
        phi: &[f64],
        runtime: &Runtime,
        write_input: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Result<()> {
        if !is_tame(phi) {
            return clustered::filter(self, output, phi, runtime, &write_input);
        }
        let parts = runtime.fill(output, 2.0 + phi.len() as f64, |place, part| {
            write_input(place, part);
            self.divide(part, phi, runtime.simd);
            part
        })?;
        if phi.is_empty() || parts.len() == 1 { Ok(()) } else { self.join(parts, phi, runtime) }
    }

    /// Adds to each part, which was filtered from zeros, what it inherits from the one before.
    fn join(self, mut parts: Vec<&mut [f64]>, phi: &[f64], runtime: &Runtime) -> Result<()> {
        if self == Self::Backward {
            parts.reverse();
        }
        let newest = |part: &[f64]| -> Vec<f64> {
            match self {
                Self::Forward => part.iter().rev().take(phi.len()).copied().collect(),
                Self::Backward => part.iter().take(phi.len()).copied().collect(),
            }
        };
        let pasts: Vec<_> = parts.iter().map(|part| newest(part)).collect();
        runtime.for_each(parts[1..].iter_mut().zip(&pasts), JOINT_NS, |(part, past), _| {
            self.inherit(phi, runtime.simd, past, part);
            Ok(())
        })?;
        // Next to the unit circle an inheritance outlasts its part, and is handed on in turn.
        for place in 2..parts.len() {
            let mut rest = newest(parts[place - 1]);
            add_scaled(&mut rest, -1.0, &pasts[place - 1]);
            if rest.iter().any(|value| *value != 0.0) {
                runtime.checkpoint()?;
                self.inherit(phi, runtime.simd, &rest, parts[place]);
            }
        }
        Ok(())
    }

    /// Adds to `values` the filter's response to its `past` outputs, newest first, until that fades.
    fn inherit(self, phi: &[f64], level: Level, past: &[f64], mut values: &mut [f64]) {
        let (mut past, mut response) = (past.to_vec(), vec![0.0; phi.len().max(256)]);
        while !values.is_empty() {
            response.fill(0.0);
            (0..phi.len()).for_each(|step| response[step] = short_dot(&phi[step..], &past));
            Self::Forward.divide(&mut response, phi, level);
            past.clear();
            past.extend(response.iter().rev().take(phi.len()));
            let length = response.len().min(values.len());
            let reached;
            match self {
                Self::Forward => (reached, values) = values.split_at_mut(length),
                Self::Backward => {
                    response[..length].reverse();
                    (values, reached) = values.split_at_mut(values.len() - length);
                }
            }
            let [sizes] = level.vectorized(
                #[inline(always)]
                || {
                    add_scaled(reached, 1.0, &response);
                    sums(reached, |value| [value.abs()])
                },
            );
            if largest_size(&past) <= (NEGLIGIBLE * sizes / length as f64).max(1e-300) {
                return;
            }
        }
    }
}

fn impulse_response(phi: &[f64]) -> [f64; 8] {
    let mut impulse = [0.0; 8];
    for step in 0..impulse.len() {
        let echoes = phi.iter().zip(impulse[..step].iter().rev()).map(|(a, b)| a * b);
        impulse[step] = f64::from(step == 0) + echoes.sum::<f64>();
    }
    impulse
}

/// Taking several steps at once, or joining segments, subtracts responses from each other. With
/// clustered roots those are huge, and digits would be lost.
pub(crate) fn is_tame(phi: &[f64]) -> bool {
    let size = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
    size(phi) * size(&impulse_response(phi)) < LARGEST_GROWTH
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::polynomial::partials_to_phi;
    use crate::runtime::SEGMENT;

    fn plain(series: &[f64], phi: &[f64]) -> Vec<f64> {
        let mut output = series.to_vec();
        for t in 0..output.len() {
            output[t] +=
                (1..=phi.len().min(t)).map(|lag| phi[lag - 1] * output[t - lag]).sum::<f64>();
        }
        output
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(24))]

        #[test]
        fn segments_join_into_the_plain_recursion(
            seed: u64,
            mut phi in prop::collection::vec(prop::sample::select(vec![-0.9, -0.3, 0.0, 0.6]), 0..4),
            first in prop::sample::select(vec![0.5, 0.9999, 1.0]),
            extra in prop::sample::select(vec![0, 1, 3000]),
            way in prop::sample::select(vec![0, 1]),
        ) {
            phi.insert(0, first);
            partials_to_phi(&mut phi);
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut input: Vec<f64> = (0..3 * SEGMENT + extra).map(|_| rng.f64() - 0.5).collect();
            let (way, mut output) = ([Way::Forward, Way::Backward][way], vec![0.0; input.len()]);
            way.filter(&mut output, &phi, &Runtime::default(), |place, part| {
                part.copy_from_slice(&input[place..][..part.len()]);
            })?;
            if way == Way::Backward {
                input.reverse();
                output.reverse();
            }
            let expected = plain(&input, &phi);
            // Rounding the coefficients would move the output by about ε times the filter's gain.
            let impulse: Vec<f64> = (0..input.len()).map(|step| f64::from(step == 0)).collect();
            let gain: f64 = plain(&impulse, &phi).iter().map(|weight| weight.abs()).sum();
            let tolerance = 50.0 * f64::EPSILON * gain * largest_size(&expected);
            prop_assert!(output.iter().zip(&expected).all(|(a, b)| (a - b).abs() < tolerance));
        }

        #[test]
        fn spans_of_a_clustered_filter_forget_even_a_huge_value(
            seed: u64,
            root in prop::sample::select(vec![-0.9f64, 0.8, 0.97]),
            repeats in 3..9usize,
            huge in prop::sample::select(vec![1.0, 1e30]),
            extra in prop::sample::select(vec![1, 3000, 100_000]),
            is_forward: bool,
        ) {
            let root = root.signum() * root.abs().powf((repeats as f64 / 3.0).powi(2));
            let phi = crate::polynomial::product(&vec![vec![root]; repeats]);
            prop_assume!(!is_tame(&phi));
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut input: Vec<f64> = (0..2 * SEGMENT + extra).map(|_| rng.f64() - 0.5).collect();
            input[rng.usize(..2 * SEGMENT)] = huge;
            let (way, mut output) = (if is_forward { Way::Forward } else { Way::Backward }, vec![0.0; input.len()]);
            way.filter(&mut output, &phi, &Runtime::default(), |place, part| {
                part.copy_from_slice(&input[place..][..part.len()]);
            })?;
            if !is_forward {
                input.reverse();
                output.reverse();
            }
            // Each step's rounding goes through the filter, which has the sizes of that with positive roots.
            let expected = plain(&input, &phi);
            let sizes: Vec<f64> = expected.iter().map(|value| value.abs()).collect();
            let echoes = plain(&sizes, &crate::polynomial::product(&vec![vec![root.abs()]; repeats]));
            let rounding = f64::EPSILON * 4f64.powi(repeats as i32);
            for ((ours, theirs), echo) in output.iter().zip(&expected).zip(echoes) {
                prop_assert!((ours - theirs).abs() <= rounding * echo);
            }
        }

        #[test]
        fn every_level_divides_as_the_plain_recursion_does(
            input in prop::collection::vec(-1.0..1.0f64, 0..100),
            mut phi in prop::collection::vec(-0.7..0.7f64, 0..20),
        ) {
            partials_to_phi(&mut phi);
            let expected = plain(&input, &phi);
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-10 * largest_size(&expected);
            for level in Level::available() {
                let (mut forward, mut backward): (_, Vec<f64>) = (input.clone(), input.iter().rev().copied().collect());
                Way::Forward.divide(&mut forward, &phi, level);
                Way::Backward.divide(&mut backward, &phi, level);
                prop_assert!(forward.iter().zip(&expected).all(is_close));
                prop_assert!(backward.iter().rev().zip(&expected).all(is_close));
            }
        }
    }
}
