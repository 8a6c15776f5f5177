//! Recursive filters 1/φ(B), and how a long one is shared between threads.

use crate::math::{short_dot, typical_size};
use crate::polynomial::is_stable;
use crate::runtime::SEGMENT;
use crate::sample::{largest_in, largest_size};
use crate::{Result, Runtime};

/// A response that has fallen to this share of the values round it is lost in their rounding.
const NEGLIGIBLE: f64 = 1e-19;

/// The direction in which a recursion runs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    /// 1/φ(B), from zeros before the first value.
    Forward,
    /// 1/φ(B⁻¹), from zeros after the last.
    Backward,
}

/// Replaces a series v by v / φ(B), starting from zeros.
pub fn divide(series: &mut [f64], phi: &[f64]) {
    match *phi {
        [] => {}
        // The recursion is bound by latency, so the commonest orders take four steps at once.
        [first] | [first, _] => {
            let second = phi.get(1).copied().unwrap_or(0.0);
            let mut response = [1.0, first, 0.0, 0.0, 0.0];
            for k in 2..5 {
                response[k] = first * response[k - 1] + second * response[k - 2];
            }
            let (mut last, mut older) = (0.0, 0.0);
            let (quads, rest) = series.as_chunks_mut::<4>();
            for quad in quads {
                quad[1] += first * quad[0];
                quad[2] += first * quad[1] + second * quad[0];
                quad[3] += first * quad[2] + second * quad[1];
                for k in 0..4 {
                    quad[k] += response[k + 1] * last + second * response[k] * older;
                }
                (last, older) = (quad[3], quad[2]);
            }
            for value in rest {
                *value += first * last + second * older;
                (last, older) = (*value, last);
            }
        }
        _ => {
            for t in 0..series.len() {
                let lags = phi.len().min(t);
                let past = series[t - lags..t].iter().zip(phi[..lags].iter().rev());
                series[t] = past.fold(series[t], |sum, (value, weight)| sum + value * weight);
            }
        }
    }
}

impl Way {
    pub fn divide(self, series: &mut [f64], phi: &[f64]) {
        if self == Self::Forward || phi.is_empty() {
            return divide(series, phi);
        }
        series.reverse();
        divide(series, phi);
        series.reverse();
    }

    /// Sets `output` to v / φ, where `write_input(place, part)` writes v from that place on.
    ///
    /// Each segment is filtered from zeros on its own. What it inherits from the one before is then
    /// added for as long as it matters, which is seldom long.
    pub fn filter(
        self,
        output: &mut [f64],
        phi: &[f64],
        runtime: &Runtime,
        write_input: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Result<()> {
        runtime.fill(output, 2.0 + phi.len() as f64, |place, part| {
            write_input(place, part);
            self.divide(part, phi);
        })?;
        let length = output.len();
        let joints = (SEGMENT..length).step_by(SEGMENT).filter(|_| !phi.is_empty());
        let mut joints: Vec<usize> = joints.collect();
        if self == Self::Backward {
            joints.reverse();
        }
        for joint in joints {
            runtime.checkpoint()?;
            let (earlier, later) = output.split_at_mut(joint);
            match self {
                Self::Forward => inherit(phi, earlier.iter().rev(), later.iter_mut().take(SEGMENT)),
                Self::Backward => inherit(phi, later.iter(), earlier.iter_mut().rev().take(SEGMENT)),
            }
        }
        Ok(())
    }
}

/// Adds to `values` the filter's response to its `past` outputs, newest first, until that fades.
fn inherit<'a>(phi: &[f64], past: impl Iterator<Item = &'a f64>, mut values: impl Iterator<Item = &'a mut f64>) {
    let mut past: Vec<f64> = past.take(phi.len()).copied().collect();
    let mut response = vec![0.0; phi.len().max(64)];
    loop {
        response.fill(0.0);
        (0..phi.len()).for_each(|step| response[step] = short_dot(&phi[step..], &past));
        divide(&mut response, phi);
        let mut sizes = 0.0;
        for response in &response {
            let Some(value) = values.next() else { return };
            *value += response;
            sizes += value.abs();
        }
        past.clear();
        past.extend(response.iter().rev().take(phi.len()));
        if largest_size(&past) <= (NEGLIGIBLE * sizes / response.len() as f64).max(1e-300) {
            return;
        }
    }
}

/// How far the effect of a series' past must decay to be lost in rounding. A filter that is started
/// that much earlier, from zeros, is as good as one that has run through the whole series.
#[derive(Clone, Copy)]
pub(crate) struct Forgetting {
    log_decay: f64,
}

impl Forgetting {
    pub fn of(series: &[f64], runtime: &Runtime) -> Result<Self> {
        let largest = largest_in(series, runtime)?;
        let typical = typical_size(series.iter().step_by(series.len() / 64 + 1).copied());
        Ok(Self { log_decay: (largest / typical).max(1.0).ln() - NEGLIGIBLE.ln() })
    }

    /// The steps that 1/φ needs, unless they are more than `most`.
    pub fn steps(self, phi: &[f64], most: usize) -> Option<usize> {
        if phi.is_empty() {
            return Some(0);
        }
        // Repeated roots decay more slowly than their modulus says.
        let log_decay = self.log_decay + 3.0 * phi.len() as f64;
        let mut lengths = (0..).map(|doublings| 64 << doublings).take_while(|steps| *steps <= most);
        lengths.find(|&steps| is_stable(phi, (-log_decay / steps as f64).exp()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::polynomial::partials_to_phi;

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
            let mut input: Vec<f64> = (0..2 * SEGMENT + extra).map(|_| rng.f64() - 0.5).collect();
            let (way, mut output) = ([Way::Forward, Way::Backward][way], vec![0.0; input.len()]);
            way.filter(&mut output, &phi, &Runtime::default(), |place, part| {
                part.copy_from_slice(&input[place..][..part.len()]);
            })?;
            if way == Way::Backward {
                input.reverse();
                output.reverse();
            }
            let expected = plain(&input, &phi);
            let tolerance = 1e-10 * largest_size(&expected);
            prop_assert!(output.iter().zip(&expected).all(|(a, b)| (a - b).abs() < tolerance));
        }

        #[test]
        fn a_huge_outlier_is_forgotten_in_time(root in -0.98..0.98f64, repeats in 1..4usize) {
            let phi = crate::polynomial::product(&vec![vec![root]; repeats]);
            let mut series = vec![1.0; 20_000];
            series[1] = 1e40;
            let steps = Forgetting::of(&series, &Runtime::default())?.steps(&phi, 16_384).unwrap();
            series[2..].fill(0.0);
            prop_assert!(largest_size(&plain(&series, &phi)[steps..]) < 1e-16);
        }
    }
}
