//! Fits of every order from 0 up, each of which suggests starts for the next.
//!
//! A survey takes its hints from the surveys below it, and a refinement from the refinements. So one
//! thread can refine the low orders while another surveys the high ones. On a long series a survey
//! of order 1 or 2 is too short for that, so such a highest order is refined from the surveys' hints.

use std::ops::Range;

use super::fit::{Fit, Search, fit};
use super::loss::Loss;
use super::survey::{Bottoms, Survey, survey_each};
use crate::polynomial::{is_stable, multiply};
use crate::runtime::Ahead;
use crate::{Error, Result, Runtime};

/// A helper is not given chores so long that waiting for one would delay an interruption.
const LONGEST_CHORE_NS: f64 = 5e7;
/// From this length on, the refinement of the highest order does not wait for those below.
const AGREEING_FROM: usize = 8192;
/// Hints whose coefficients agree this closely lead to the same minimum.
const SAME_HINT: f64 = 0.05;

/// The fits of one order.
#[derive(Clone, Debug, PartialEq)]
pub struct Rung {
    /// The best minimum that owes nothing to the recursion's start, unless the order below is better.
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
    margin: f64,
    runtime: &Runtime,
) -> Result<Vec<Rung>> {
    let ladder = Ladder::new(series, highest, loss, search, sections, margin, runtime);
    let (put_off, rung_ns) = ladder.put_off();
    let main = || {
        (0..put_off.start).try_for_each(|order| ladder.rung(order).map(drop))?;
        ladder.surveyed(highest)?;
        if let Some(early) = ladder.refine_early(highest)? {
            ladder.stages[highest].rung.prepare(|| ladder.confirm(highest, early));
        }
        (0..=highest).map(|order| ladder.rung(order).cloned()).collect()
    };
    let rungs = put_off.clone().map(|order| (Chore::Rung(order), rung_ns));
    let chores: Vec<_> =
        ladder.lineages().chain(rungs).take_while(|(_, ns)| *ns < LONGEST_CHORE_NS).collect();
    let chore_ns = chores.iter().map(|(_, ns)| *ns).fold(0.0, f64::max);
    let work = |(chore, _)| match chore {
        Chore::Lineage(survey, seed) => survey.evolve_ahead(seed, runtime),
        Chore::Rung(order) => ladder.stages[order].rung.prepare(|| ladder.refine(order)),
    };
    runtime.with_chores(chores.into_iter().rev(), chore_ns, work, || (), main)
}

struct Ladder<'a, L> {
    stages: Vec<Stage<'a>>,
    loss: &'a L,
    search: Search<'a>,
    sections: &'a [Vec<f64>],
    /// How far inside the unit circle the inverse roots of a trusted minimum lie.
    margin: f64,
    runtime: &'a Runtime<'a>,
}

/// The work of one order.
struct Stage<'a> {
    series: &'a [f64],
    surveys: Vec<Survey<'a>>,
    surveyed: Ahead<Result<Vec<Bottoms>>>,
    rung: Ahead<Result<Rung>>,
}

/// What a refinement made of the surveys' hints.
struct Early {
    hints: Vec<Vec<f64>>,
    minima: Vec<Fit>,
}

enum Chore<'a> {
    Lineage(&'a Survey<'a>, usize),
    Rung(usize),
}

impl<'a, L: Loss> Ladder<'a, L> {
    fn new(
        series: &'a [f64],
        highest: usize,
        loss: &'a L,
        search: Search<'a>,
        sections: &'a [Vec<f64>],
        margin: f64,
        runtime: &'a Runtime,
    ) -> Self {
        let stage = |order: usize| {
            let series = &series[highest - order..];
            let surveys = search.surveys(series, order, loss);
            Stage { series, surveys, surveyed: Ahead::new(), rung: Ahead::new() }
        };
        let stages = (0..=highest).map(stage).collect();
        Self { stages, loss, search, sections, margin, runtime }
    }

    /// The orders whose refinements keep a lone helper busy during the last survey, which shares
    /// badly, and the rough cost of each. Only two threads can join a chore.
    fn put_off(&self) -> (Range<usize>, f64) {
        let (highest, count) = (self.stages.len() - 1, self.stages[0].series.len());
        let (Search::Surveyed { effort, .. }, 2) = (self.search, self.runtime.threads()) else {
            return (highest..highest, 0.0);
        };
        let value_ns = 1.0 + 0.4 * highest as f64 + self.loss.workload(1, count).1;
        let rung_ns = (10 * highest * count) as f64 * value_ns * effort.max(1.0);
        (highest.saturating_sub(2)..highest, rung_ns)
    }

    /// From the lowest order up, with rough costs. The caller begins each order at its other end.
    fn lineages(&self) -> impl Iterator<Item = (Chore<'_>, f64)> {
        self.stages.iter().flat_map(|stage| &stage.surveys).flat_map(|survey| {
            let seeds = (0..survey.lineages()).rev();
            seeds.map(move |seed| (Chore::Lineage(survey, seed), survey.lineage_ns()))
        })
    }

    fn surveyed(&self, order: usize) -> Result<&Vec<Bottoms>> {
        let Stage { surveys, surveyed, .. } = &self.stages[order];
        let hints = |index| self.hints(order, |below| self.best_surveyed(below, index));
        borrowed(surveyed.get(self.runtime, || {
            let hints: Vec<_> = (0..surveys.len()).map(hints).collect::<Result<_>>()?;
            survey_each(surveys, &hints, self.runtime)
        }))
    }

    /// By the survey at this `index`, or else that of the order below with a delay.
    fn best_surveyed(&self, order: usize, index: usize) -> Result<Vec<f64>> {
        if order == 0 {
            return Ok(Vec::new());
        }
        match self.surveyed(order)?[index].iter().find(|phi| is_stable(phi, 1.0 - self.margin)) {
            Some(phi) => Ok(phi.clone()),
            None => Ok(multiply(&self.best_surveyed(order - 1, index)?, &[0.0])),
        }
    }

    fn rung(&self, order: usize) -> Result<&Rung> {
        borrowed(self.stages[order].rung.get(self.runtime, || self.refine(order)))
    }

    fn refine(&self, order: usize) -> Result<Rung> {
        self.rung_of(order, self.minima(order, &self.refined_hints(order)?)?)
    }

    fn refine_early(&self, order: usize) -> Result<Option<Early>> {
        let Stage { series, surveys, .. } = &self.stages[order];
        // Above the orders that a grid covers, and where filters may ring, hints matter more.
        let needs_hints = order > 2 || self.loss.rewards_transients();
        if series.len() < AGREEING_FROM || surveys.is_empty() || needs_hints {
            return Ok(None);
        }
        let hints = self.hints(order, |below| self.best_surveyed(below, 0))?;
        Ok(Some(Early { minima: self.minima(order, &hints)?, hints }))
    }

    /// Refines afresh if the orders below have since found a better start.
    fn confirm(&self, order: usize, Early { hints, minima }: Early) -> Result<Rung> {
        let mut rival = self.rung(order - 1)?.best.value;
        // The first hint is that rung's own filter, delayed.
        for (hint, used) in self.refined_hints(order)?.iter().zip(hints).skip(1) {
            if hint.iter().zip(used).any(|(a, b)| (a - b).abs() > SAME_HINT) {
                rival = rival.min(self.fit(order, Search::Held(hint))?[0].value);
            }
        }
        if rival < minima[0].value { self.refine(order) } else { self.rung_of(order, minima) }
    }

    fn minima(&self, order: usize, hints: &[Vec<f64>]) -> Result<Vec<Fit>> {
        let search = match self.search {
            Search::Surveyed { effort, .. } => Search::Surveyed { effort, hints },
            Search::Given { partials, keep } => {
                let starts = partials.len() / (self.stages.len() - 1).max(1);
                Search::Given { partials: &partials[..starts * order], keep }
            }
            _ => return Err(Error::Numerical("this search is for one order only")),
        };
        self.fit(order, search)
    }

    fn fit(&self, order: usize, search: Search) -> Result<Vec<Fit>> {
        let series = self.stages[order].series;
        fit(self.surveyed(order)?, series, order, self.loss, search, self.margin, self.runtime)
    }

    fn rung_of(&self, order: usize, minima: Vec<Fit>) -> Result<Rung> {
        let below = order.checked_sub(1).map(|below| self.rung(below)).transpose()?;
        Ok(Rung { best: best_of(&minima, below, self.margin), minima })
    }

    fn refined_hints(&self, order: usize) -> Result<Vec<Vec<f64>>> {
        self.hints(order, |below| Ok(self.rung(below)?.best.phi.clone()))
    }

    /// The `best` of lower orders, each with one more section.
    fn hints(
        &self,
        order: usize,
        best: impl Fn(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>> {
        // A root at infinity only delays the series, so each order can do as well as the last.
        let delay = vec![0.0];
        let sections = [&delay].into_iter().chain(self.sections).filter(|it| it.len() <= order);
        sections.map(|section| Ok(multiply(&best(order - section.len())?, section))).collect()
    }
}

fn borrowed<T>(outcome: &Result<T>) -> Result<&T> {
    outcome.as_ref().map_err(Error::clone)
}

fn best_of(minima: &[Fit], below: Option<&Rung>, margin: f64) -> Fit {
    let Some(below) = below else { return minima[0].clone() };
    // It was a start too, but not with its own scale and shape, so a likelihood can end above it.
    let delayed = Fit { phi: multiply(&below.best.phi, &[0.0]), ..below.best.clone() };
    let inside = minima.iter().find(|fit| !fit.rings && is_stable(&fit.phi, 1.0 - margin));
    inside.filter(|fit| fit.value <= delayed.value).cloned().unwrap_or(delayed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::allpass::loss::AbsoluteDeviations;
    use crate::allpass::{self, Method};
    use crate::filter::Way;
    use crate::simd::Level;

    fn at(phi: &[f64], value: f64) -> Fit {
        Fit { phi: phi.to_vec(), nuisance: Vec::new(), value, converged: true, rings: false }
    }

    #[test]
    fn the_best_minimum_off_the_unit_circle_has_to_beat_the_order_below() {
        let below = Rung { best: at(&[], 5.0), minima: Vec::new() };
        let best = |minima: &[Fit]| best_of(minima, Some(&below), 0.01);
        assert_eq!(best(&[at(&[0.98], 4.0)]), at(&[0.98], 4.0));
        assert_eq!(best(&[at(&[0.98], 6.0)]), at(&[0.0], 5.0));
        assert_eq!(best(&[Fit { rings: true, ..at(&[0.9], 1.0) }]), at(&[0.0], 5.0));
        assert_eq!(best(&[at(&[0.995], 1.0), at(&[0.5], 4.0)]), at(&[0.5], 4.0));
        assert_eq!(best(&[at(&[0.995], 1.0), at(&[0.5], 6.0)]), at(&[0.0], 5.0));
    }

    #[test]
    fn an_early_refinement_stands_unless_a_later_hint_beats_it() {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::default());
        let noise: Vec<f64> = (0..2001).map(|_| (rng.f64() - 0.5).powi(3)).collect();
        let mut series: Vec<f64> = noise.windows(2).map(|z| 0.6 * z[1] - z[0]).collect();
        Way::Forward.divide(&mut series, &[0.6], runtime.simd);
        let (search, sections) = (Search::Surveyed { effort: 1.0, hints: &[] }, [vec![0.6]]);
        let ladder =
            Ladder::new(&series, 1, &AbsoluteDeviations, search, &sections, 0.002, &runtime);
        let values = [0, 1].map(|order| ladder.rung(order).unwrap().best.value);
        let confirmed = |used: f64, value| {
            let early =
                Early { hints: vec![vec![0.0], vec![used]], minima: vec![at(&[-0.3], value)] };
            ladder.confirm(1, early).unwrap().best.phi[0]
        };
        let between = (values[0] + values[1]) / 2.0;
        assert_eq!([confirmed(0.6, between), confirmed(0.1, values[1] - 1.0)], [-0.3; 2]);
        for phi in [confirmed(0.1, between), confirmed(0.6, values[0] + 1.0)] {
            assert!((phi - 0.6).abs() < 0.05);
        }
    }

    #[test]
    fn several_threads_climb_as_one_does_and_no_order_is_worse_than_the_last() {
        let mut rng = fastrand::Rng::with_seed(0);
        let series: Vec<f64> = (0..AGREEING_FROM).map(|_| (rng.f64() - 0.5).powi(3)).collect();
        let (search, sections) =
            (Search::Surveyed { effort: 0.5, hints: &[] }, [vec![0.4], vec![0.2, -0.5]]);
        let (short, long) = (&series[..500], &series[..]);
        let cases = [(short, 4, Method::Lad), (short, 4, Method::Kurtosis), (long, 2, Method::Lad)];
        for (series, highest, method) in cases {
            let [one, two, five] = [1, 2, 5].map(|threads| {
                let runtime = Runtime::new(threads, Level::best(), &|| false);
                allpass::ladder(series, highest, method, search, &sections, 0.002, &runtime)
                    .unwrap()
            });
            assert!(one.len() == highest + 1 && one == two && one == five);
            assert!(one.is_sorted_by(|low, high| high.best.value < low.best.value + 1e-9));
        }
    }
}
