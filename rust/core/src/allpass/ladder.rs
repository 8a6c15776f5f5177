//! Fits of every order from 0 up, each of which suggests starts for the next.

use super::fit::{Fit, Search, fit};
use super::loss::Loss;
use super::survey::Survey;
use crate::polynomial::{is_stable, multiply};
use crate::{Error, Result, Runtime};

/// A root within this over n of the unit circle never forgets the recursion's start, and a minimum
/// there reflects that start rather than the series.
const START_UP: f64 = 5.0;
/// A helper is not given lineages so long that waiting for one would delay an interruption.
const LONGEST_CHORE_NS: f64 = 5e7;

/// The fits of one order.
#[derive(Clone, Debug, PartialEq)]
pub struct Rung {
    /// The best minimum that owes nothing to the recursion's start, or else the order below.
    pub best: Fit,
    /// Every local minimum, best first.
    pub minima: Vec<Fit>,
}

pub(super) fn climb<L: Loss>(
    series: &[f64],
    highest: usize,
    loss: &L,
    search: Search,
    sections: &[Vec<f64>],
    runtime: &Runtime,
) -> Result<Vec<Rung>> {
    let part = |order: usize| &series[highest - order..];
    let surveys: Vec<_> =
        (0..=highest).map(|order| search.surveys(part(order), order, loss)).collect();
    let margin = (START_UP / series.len() as f64).min(0.02);
    let one_by_one = || {
        let mut rungs: Vec<Rung> = Vec::new();
        for (order, surveys) in surveys.iter().enumerate() {
            let hints = hints(&rungs, sections);
            let search = match search {
                Search::Surveyed { effort, .. } => Search::Surveyed { effort, hints: &hints },
                Search::Given { partials, keep } => {
                    let starts = partials.len() / highest.max(1);
                    Search::Given { partials: &partials[..starts * order], keep }
                }
                _ => return Err(Error::Numerical("this search is for one order only")),
            };
            let minima = fit(surveys, part(order), order, loss, search, runtime)?;
            rungs.push(Rung { best: best_of(&minima, rungs.last(), margin), minima });
        }
        Ok(rungs)
    };
    // Each order waits for the one below, but its lineages need not. Chores are taken from the back.
    let chores: Vec<_> = (surveys.iter().flatten().rev())
        .filter(|survey| survey.lineage_ns() < LONGEST_CHORE_NS)
        .flat_map(|survey| (0..survey.lineages()).map(move |seed| (survey, seed)))
        .collect();
    let chore_ns = chores.first().map_or(0.0, |(survey, _)| survey.lineage_ns());
    let evolve = |(survey, seed): (&Survey, usize)| survey.evolve_ahead(seed, runtime);
    runtime.with_chores(chores.into_iter(), chore_ns, evolve, || (), one_by_one)
}

/// Lower orders, each with one more section.
fn hints(below: &[Rung], sections: &[Vec<f64>]) -> Vec<Vec<f64>> {
    // A root at infinity only delays the series, so each order can do as well as the last.
    let delay = vec![0.0];
    let extended = |section: &Vec<f64>| {
        Some(multiply(&below[below.len().checked_sub(section.len())?].best.phi, section))
    };
    [&delay].into_iter().chain(sections).filter_map(extended).collect()
}

fn best_of(minima: &[Fit], below: Option<&Rung>, margin: f64) -> Fit {
    let is_inside = |fit: &&Fit| is_stable(&fit.phi, 1.0 - margin);
    let Some(below) = below.filter(|_| !is_inside(&&minima[0])) else {
        return minima[0].clone();
    };
    let delayed = Fit { phi: multiply(&below.best.phi, &[0.0]), ..below.best.clone() };
    let rivals = minima.iter().filter(is_inside).chain([&delayed]);
    rivals.min_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or(&delayed).clone()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::allpass::{self, Method};
    use crate::simd::Level;

    fn at(phi: &[f64], value: f64) -> Fit {
        Fit { phi: phi.to_vec(), nuisance: Vec::new(), value, converged: true }
    }

    #[test]
    fn a_minimum_at_the_unit_circle_yields_to_the_best_rival_or_the_order_below() {
        let below = Rung { best: at(&[], 5.0), minima: Vec::new() };
        let best = |minima: &[Fit]| best_of(minima, Some(&below), 0.01);
        assert_eq!(best(&[at(&[0.98], 6.0)]), at(&[0.98], 6.0));
        assert_eq!(best(&[at(&[0.995], 1.0), at(&[0.5], 4.0)]), at(&[0.5], 4.0));
        assert_eq!(best(&[at(&[0.995], 1.0), at(&[0.5], 6.0)]), at(&[0.0], 5.0));
    }

    #[test]
    fn working_ahead_gives_what_separate_fits_on_one_thread_give() {
        let mut rng = fastrand::Rng::with_seed(0);
        let series: Vec<f64> = (0..500).map(|_| (rng.f64() - 0.5).powi(3)).collect();
        let (highest, effort, sections) = (4, 0.5, [vec![0.4], vec![0.2, -0.5]]);
        let two = Runtime::new(2, Level::best(), &|| false);
        for method in [Method::Lad, Method::Kurtosis] {
            let search = Search::Surveyed { effort, hints: &[] };
            let rungs = allpass::ladder(&series, highest, method, search, &sections, &two).unwrap();
            assert_eq!(rungs.len(), highest + 1);
            for (order, rung) in rungs.iter().enumerate() {
                let search = Search::Surveyed { effort, hints: &hints(&rungs[..order], &sections) };
                let part = &series[highest - order..];
                let alone = allpass::fit(part, order, method, search, &Runtime::default());
                assert_eq!(rung.minima, alone.unwrap());
            }
        }
    }
}
