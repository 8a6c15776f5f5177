//! Causal all-pass models: residuals, criteria and fits.

mod breeding;
mod contrast;
mod criterion;
mod fit;
mod grid;
mod ladder;
mod loss;
mod peaks;
mod recursion;
mod residuals;
mod ringing;
mod slide;
mod strides;
mod survey;
mod window;

pub use fit::{Fit, Search};
pub use ladder::Rung;
pub use loss::{Influence, Law};
pub use recursion::MAX_ORDER;

use criterion::{AllPassCriterion, Chart};
use recursion::{reverse_and_pad, write_drive};
use survey::survey_each;

use crate::filter::Way;
use crate::search::Evaluator;
use crate::{Result, Runtime};

/// An estimator, by the criterion that it minimises.
#[derive(Clone, Copy, Debug)]
pub enum Method<'a> {
    /// The sum of absolute residuals.
    Lad,
    /// Jaeckel's dispersion, with one score for each residual from the smallest up.
    Rank(&'a [f64]),
    /// Minus the log-likelihood.
    Likelihood(Law),
    /// Minus the absolute excess kurtosis.
    Kurtosis,
}

/// Evaluates `$body` with `$loss` bound to the method's loss.
macro_rules! with_loss {
    ($method:expr, $runtime:expr, $loss:ident => $body:expr) => {
        match $method {
            Method::Lad => {
                let $loss = &loss::AbsoluteDeviations;
                $body
            }
            Method::Rank(scores) => {
                let $loss = &loss::Dispersion { scores, level: $runtime.simd };
                $body
            }
            Method::Likelihood(ref $loss) => $body,
            Method::Kurtosis => {
                let $loss = &loss::Kurtosis;
                $body
            }
        }
    };
}

/// Writes z_1(φ), …, z_{n−p}(φ), from the backward recursion.
pub fn write_residuals(
    series: &[f64],
    phi: &[f64],
    residuals: &mut [f64],
    runtime: &Runtime,
) -> Result<()> {
    assert_eq!(residuals.len() + phi.len(), series.len());
    Way::Backward.filter(residuals, phi, runtime, |place, part| {
        write_drive(phi, part, runtime, |lag| &series[place + phi.len() - lag..]);
    })
}

/// The criterion at each candidate, given as `order` ≥ 1 coefficients, one candidate after another.
/// A likelihood's candidates also carry the search coordinates of its scale and shape.
pub fn objective(
    series: &[f64],
    order: usize,
    candidates: &[f64],
    method: Method,
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    let (ref reversed, forgetting) = reverse_and_pad(series, runtime)?;
    let (count, chart) = (series.len() - order, Chart::Coefficients);
    let mut values = Vec::new();
    with_loss!(method, runtime, loss => {
        let criterion = AllPassCriterion { reversed, count, order, loss, chart, forgetting, margin: 0.0, runtime };
        Evaluator::new(&criterion, runtime).score(candidates, &mut values)?;
    });
    Ok(values)
}

/// The distinct local minima of the criterion that the search finds, best first.
pub fn fit(
    series: &[f64],
    order: usize,
    method: Method,
    search: Search,
    runtime: &Runtime,
) -> Result<Vec<Fit>> {
    assert!(order <= MAX_ORDER && order < series.len());
    let hints = if let Search::Surveyed { hints, .. } = search { hints } else { &[] };
    with_loss!(method, runtime, loss => {
        let surveys = search.surveys(series, order, loss);
        let surveyed = survey_each(&surveys, &vec![hints.to_vec(); surveys.len()], runtime)?;
        fit::fit(&surveyed, series, order, loss, search, 0.0, runtime)
    })
}

/// The fits of every order up to `highest`, all on the residuals of that one. In place of its own
/// hints a search takes the best of lower orders, extended by each of `sections`. Given starts are
/// for the highest order, and lower ones use the first values. Minima within `margin` of the unit
/// circle are passed over.
pub fn ladder(
    series: &[f64],
    highest: usize,
    method: Method,
    search: Search,
    sections: &[Vec<f64>],
    margin: f64,
    runtime: &Runtime,
) -> Result<Vec<Rung>> {
    assert!(highest <= MAX_ORDER && highest < series.len());
    with_loss!(method, runtime, loss => {
        ladder::climb(series, highest, loss, search, sections, margin, runtime)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::polynomial::partials_to_phi;
    use crate::simd::Level;

    /// Equation (3) of Breidt, Davis and Trindade (2001), as it is written.
    fn plain_residuals(x: &[f64], phi: &[f64]) -> Vec<f64> {
        let (order, mut z) = (phi.len(), vec![0.0; x.len()]);
        for t in (0..x.len() - order).rev() {
            let terms = (1..=order).map(|j| phi[j - 1] * (z[t + j] + x[t + order - j]));
            z[t] = terms.sum::<f64>() - x[t + order];
        }
        z[..x.len() - order].to_vec()
    }

    #[test]
    fn a_long_series_is_scored_next_to_the_unit_circle_as_the_plain_recursion_does() {
        let mut rng = fastrand::Rng::with_seed(0);
        let x: Vec<f64> = (0..40_001).map(|_| rng.f64() - 0.5).collect();
        // The last has a double root.
        for phi in [vec![0.99999], vec![-0.7, -0.9999], vec![1.9998, -0.99980001]] {
            let mut z = plain_residuals(&x, &phi);
            z.sort_by(f64::total_cmp);
            let scores: Vec<f64> = (0..z.len()).map(|t| t as f64 / z.len() as f64 - 0.5).collect();
            let dispersion: f64 = scores.iter().zip(&z).map(|(a, z)| a * z).sum();
            let absolute = z.iter().map(|z| z.abs()).sum();
            for (method, expected) in [(Method::Lad, absolute), (Method::Rank(&scores), dispersion)]
            {
                for level in Level::available() {
                    let [one, two] = [1, 2].map(|threads| {
                        let runtime = Runtime::new(threads, level, &|| false);
                        objective(&x, phi.len(), &phi.repeat(3), method, &runtime).unwrap()
                    });
                    assert!(one == two && one.iter().all(|it| (it / expected - 1.0).abs() < 1e-8));
                }
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]

        #[test]
        fn every_level_scores_as_the_plain_recursion_does(
            x in prop::collection::vec(-5.0..5.0f64, 40..400),
            mut phi in prop::collection::vec(-0.4..0.4f64, 1..=MAX_ORDER),
        ) {
            partials_to_phi(&mut phi);
            let mut z = plain_residuals(&x, &phi);
            let mut ours = z.clone();
            write_residuals(&x, &phi, &mut ours, &Runtime::default())?;
            prop_assert!(ours.iter().zip(&z).all(|(a, b)| (a - b).abs() < 1e-7));
            z.sort_by(f64::total_cmp);
            let scores: Vec<f64> = (1..=z.len()).map(|t| t as f64 / (z.len() + 1) as f64 - 0.5).collect();
            let dispersion: f64 = scores.iter().zip(&z).map(|(a, z)| a * z).sum();
            let cases = [(Method::Lad, z.iter().map(|z| z.abs()).sum()), (Method::Rank(&scores), dispersion)];
            for (level, (method, expected)) in Level::available().flat_map(|level| cases.map(|case| (level, case))) {
                let runtime = Runtime::new(1, level, &|| false);
                let values = objective(&x, phi.len(), &phi.repeat(11), method, &runtime).unwrap();
                prop_assert!(values.len() == 11 && values.iter().all(|value| (value / expected - 1.0).abs() < 1e-9));
            }
        }
    }
}
