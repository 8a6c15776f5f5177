//! How soon a recursive filter forgets where it started.

use crate::filter::NEGLIGIBLE;
use crate::polynomial::is_stable;
use crate::sample::largest_in;
use crate::select::typical_size;
use crate::{Result, Runtime};

/// How far the effect of a series' past must decay to be lost in rounding. A filter that is started
/// that much earlier, from zeros, is as good as one that has run through the whole series.
#[derive(Clone, Copy)]
pub(crate) struct Forgetting {
    log_decay: f64,
}

impl Forgetting {
    pub fn of(series: &[f64], runtime: &Runtime) -> Result<Self> {
        Ok(Self::given_largest(series, largest_in(series, runtime)?))
    }

    pub fn given_largest(series: &[f64], largest: f64) -> Self {
        let typical = typical_size(series.iter().step_by(series.len() / 64 + 1).copied());
        Self { log_decay: (largest / typical).max(1.0).ln() - NEGLIGIBLE.ln() }
    }

    /// The steps that 1/φ needs, unless they are more than `most`.
    pub fn steps(self, phi: &[f64], most: usize) -> Option<usize> {
        if phi.is_empty() {
            return Some(0);
        }
        let suffices = |steps: &usize| self.suffice(*steps, phi);
        let mut lengths = (0..).map(|doublings| 64 << doublings).take_while(|it| it / 2 < most);
        let ample = lengths.find(suffices)?;
        // A long start costs more than the tests that shorten it.
        let eighths = if ample > 512 { 5..8 } else { 0..0 };
        let steps = eighths.map(|eighths| ample / 8 * eighths).find(suffices).unwrap_or(ample);
        (steps <= most).then_some(steps)
    }

    /// As `steps`, but no fewer than `least`. It is quick if those are enough.
    pub fn steps_from(self, least: usize, phi: &[f64], most: usize) -> Option<usize> {
        if least > 0 && self.suffice(least, phi) { Some(least) } else { self.steps(phi, most) }
    }

    fn suffice(self, steps: usize, phi: &[f64]) -> bool {
        // Repeated roots decay more slowly than their modulus says.
        let log_decay = self.log_decay + 3.0 * phi.len() as f64;
        is_stable(phi, (-log_decay / steps as f64).exp())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::filter::Way;
    use crate::sample::largest_size;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(24))]

        #[test]
        fn a_huge_outlier_is_forgotten_in_time(root in -0.98..0.98f64, repeats in 1..4usize) {
            let phi = crate::polynomial::product(&vec![vec![root]; repeats]);
            let mut series = vec![1.0; 20_000];
            series[1] = 1e40;
            let steps = Forgetting::of(&series, &Runtime::default())?.steps(&phi, 16_384).unwrap();
            series[2..].fill(0.0);
            Way::Forward.divide(&mut series, &phi, crate::simd::Level::Portable);
            prop_assert!(largest_size(&series[steps..]) < 1e-16);
        }
    }
}
