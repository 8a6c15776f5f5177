//! Fits of every order from 0 up, each of which suggests starts for the next.
//!
//! A survey takes its hints from the surveys below it, and a refinement from the refinements. So one
//! thread can refine the low orders while another surveys the high ones.

use std::ops::Range;

use super::fit::{Fit, Search, fit};
use super::loss::Loss;
use super::survey::{Bottoms, Survey, survey_each};
use crate::polynomial::{is_stable, multiply};
use crate::runtime::Ahead;
use crate::{Error, Result, Runtime};

/// A root within this over n of the unit circle never forgets the recursion's start, and a minimum
/// there reflects that start rather than the series.
const START_UP: f64 = 5.0;
/// A helper is not given chores so long that waiting for one would delay an interruption.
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
    let stage = |order: usize| {
        let series = &series[highest - order..];
        let surveys = search.surveys(series, order, loss);
        Stage { series, surveys, surveyed: Ahead::new(), rung: Ahead::new() }
    };
    let stages = (0..=highest).map(stage).collect();
    let margin = (START_UP / series.len() as f64).min(0.02);
    let ladder = Ladder { stages, loss, search, sections, margin, runtime };
    let (put_off, rung_ns) = ladder.put_off();
    let main = || {
        (0..put_off.start).try_for_each(|order| ladder.rung(order).map(drop))?;
        ladder.surveyed(highest)?;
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

enum Chore<'a> {
    Lineage(&'a Survey<'a>, usize),
    Rung(usize),
}

impl<L: Loss> Ladder<'_, L> {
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
        let hints = self.hints(order, |below| Ok(self.rung(below)?.best.phi.clone()))?;
        let search = match self.search {
            Search::Surveyed { effort, .. } => Search::Surveyed { effort, hints: &hints },
            Search::Given { partials, keep } => {
                let starts = partials.len() / (self.stages.len() - 1).max(1);
                Search::Given { partials: &partials[..starts * order], keep }
            }
            _ => return Err(Error::Numerical("this search is for one order only")),
        };
        let series = self.stages[order].series;
        let minima = fit(
            self.surveyed(order)?,
            series,
            order,
            self.loss,
            search,
            self.margin,
            self.runtime,
        )?;
        let below = order.checked_sub(1).map(|below| self.rung(below)).transpose()?;
        Ok(Rung { best: best_of(&minima, below, self.margin), minima })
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
    fn several_threads_climb_as_one_does_and_no_order_is_worse_than_the_last() {
        let mut rng = fastrand::Rng::with_seed(0);
        let series: Vec<f64> = (0..500).map(|_| (rng.f64() - 0.5).powi(3)).collect();
        let (search, sections) =
            (Search::Surveyed { effort: 0.5, hints: &[] }, [vec![0.4], vec![0.2, -0.5]]);
        for method in [Method::Lad, Method::Kurtosis] {
            let [one, two, five] = [1, 2, 5].map(|threads| {
                let runtime = Runtime::new(threads, Level::best(), &|| false);
                allpass::ladder(&series, 4, method, search, &sections, &runtime).unwrap()
            });
            assert!(one.len() == 5 && one == two && one == five);
            assert!(one.is_sorted_by(|low, high| high.best.value < low.best.value + 1e-9));
        }
    }
}
