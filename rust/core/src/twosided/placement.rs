//! The search over placements of the roots, inside or outside the unit circle.
//!
//! Moving a factor between φ and ψ, or between θ and ϑ, leaves the autocorrelations as they are.
//! So any one fit supplies starts for all its rivals.

use super::density::Noise;
use super::factor_set::FactorSet;
use super::likelihood::{Fit, agree};
use super::model::{Data, Start};
use super::newton::{climb_from, first_guesses};
use crate::{Error, Result, Runtime};

/// With many factors, and in later rounds, only the most promising neighbours are refined.
const NEIGHBOURS_REFINED: usize = 8;
/// And so many of the placements that move a whole side or season.
const MIGRATIONS_REFINED: usize = 2;
const MAX_ROUNDS: usize = 12;
/// AR and MA coefficients within this over √n of each other may belong to a spare pair.
const CANCELLING: f64 = 6.0;
/// So many of the all-pass sections that might hide behind a cancelling pair are refined.
const GRAFTS_REFINED: usize = 3;
/// One is kept only if it gains this much. A spare pair gains a little from almost any of them.
const GRAFT_MARGIN: f64 = 2.0;

pub(super) const NOT_FINITE: Error =
    Error::Numerical("the likelihood is not finite for any placement of the roots");

/// Which roots may move.
#[derive(Clone, Copy, Debug)]
pub struct Freedom {
    /// Whether autoregressive roots may lie inside the circle.
    pub noncausal: bool,
    /// The number of leads, if it is prescribed.
    pub leads: Option<usize>,
}

/// The distinct maxima of the likelihood reached from `starts` and their rivals, best first.
pub(super) fn maxima(
    data: Data,
    starts: &[Start],
    freedom: Freedom,
    noise: Noise,
    runtime: &Runtime,
) -> Result<Vec<Fit>> {
    let mut search = Search { data, freedom, noise, runtime, fits: Vec::new() };
    let (mut certain, mut possible) = (Vec::new(), Vec::new());
    for start in starts {
        certain.push(start.clone());
        let sets = FactorSet::readings(start, freedom.noncausal, false);
        let few = sets.first().is_some_and(FactorSet::has_few);
        for set in &sets {
            if few {
                certain.extend(set.rivals(usize::MAX))
            } else {
                possible.extend(set.rivals(search.reach()))
            }
        }
        if freedom.leads.is_some() && !few {
            possible.extend(sets.iter().flat_map(FactorSet::sweeps));
        }
    }
    search.refine(certain, usize::MAX)?;
    search.refine(possible, NEIGHBOURS_REFINED)?;
    if let Some(start) = starts.first() {
        search.migrate(start)?;
        search.graft(start)?;
    }

    // The winner's roots are sharper than the start's, so its neighbours get another look.
    let mut record = f64::NEG_INFINITY;
    for _ in 0..MAX_ROUNDS {
        let Some(best) = search.fits.first().filter(|best| best.llf > record + 1e-3) else { break };
        record = best.llf;
        let winner = (best.shape, best.params.clone());
        let sets = FactorSet::readings(&winner, freedom.noncausal, freedom.leads.is_some());
        let neighbours = sets.iter().flat_map(|set| set.rivals(search.reach())).collect();
        search.refine(neighbours, NEIGHBOURS_REFINED)?;
        search.migrate(&winner)?;
        search.graft(&winner)?;
    }
    if search.fits.is_empty() {
        return Err(NOT_FINITE);
    }
    Ok(search.fits)
}

/// Other placements of the roots of both sides: all of them if there are few, or else those that
/// move one or two factors, or a whole side or season.
pub fn rival_placements(start: &Start) -> Vec<Start> {
    let sets = FactorSet::readings(start, true, false);
    let reach = if sets[0].has_few() { usize::MAX } else { 2 };
    sets.iter().flat_map(|set| set.rivals(reach)).chain(sets[0].migrations()).collect()
}

struct Search<'a> {
    data: Data<'a>,
    freedom: Freedom,
    noise: Noise,
    runtime: &'a Runtime<'a>,
    fits: Vec<Fit>,
}

impl Search<'_> {
    /// Keeping the number of leads can take three moves: one pair against two real roots.
    fn reach(&self) -> usize {
        if self.freedom.leads.is_some() { 3 } else { 2 }
    }

    fn refine(&mut self, starts: Vec<Start>, limit: usize) -> Result<()> {
        let climbed = self.climb(starts, limit)?;
        self.add(climbed);
        Ok(())
    }

    fn migrate(&mut self, start: &Start) -> Result<()> {
        self.refine(FactorSet::of(start, self.freedom.noncausal).migrations(), MIGRATIONS_REFINED)
    }

    /// Second moments cannot see an all-pass section, so least squares spends its two factors on a
    /// pair that cancels, wherever that may lie. Tries sections in the place of such a pair.
    fn graft(&mut self, start: &Start) -> Result<()> {
        if start.0[2] + start.0[3] == 0 {
            return Ok(());
        }
        let set = FactorSet::of(start, self.freedom.noncausal);
        let tolerance = (CANCELLING / (self.data.series.len() as f64).sqrt()).min(0.3);
        for order in [1, 2] {
            let bar = self.fits.first().map_or(f64::NEG_INFINITY, |best| best.llf + GRAFT_MARGIN);
            let mut climbed = self.climb(set.grafts(order, tolerance), GRAFTS_REFINED)?;
            climbed.retain(|fit| fit.llf > bar);
            self.add(climbed);
        }
        Ok(())
    }

    fn add(&mut self, climbed: Vec<Fit>) {
        self.fits = distinct([std::mem::take(&mut self.fits), climbed].concat());
    }

    /// From the `limit` most promising of the starts that are allowed and new.
    fn climb(&self, starts: Vec<Start>, limit: usize) -> Result<Vec<Fit>> {
        let (data, noise, runtime) = (self.data, self.noise, self.runtime);
        let mut fresh: Vec<Start> = Vec::new();
        for (shape, coefficients) in starts {
            let known = self.fits.iter().any(|fit| fit.is_near(shape, &coefficients))
                || fresh.iter().any(|start| start.0 == shape && agree(&start.1, &coefficients));
            if !known && self.freedom.leads.is_none_or(|leads| leads == shape[1]) {
                fresh.push((shape, coefficients));
            }
        }
        if fresh.is_empty() {
            return Ok(Vec::new());
        }
        let mut guesses = first_guesses(data, &fresh, noise, runtime)?;
        guesses.sort_by(|a, b| b.llf.total_cmp(&a.llf));
        guesses.truncate(limit);
        climb_from(data, guesses, noise, runtime)
    }
}

pub(super) fn distinct(mut fits: Vec<Fit>) -> Vec<Fit> {
    fits.retain(|fit| fit.llf > f64::NEG_INFINITY);
    fits.sort_by(|a, b| b.llf.total_cmp(&a.llf));
    let mut kept: Vec<Fit> = Vec::new();
    for fit in fits {
        if !kept.iter().any(|other| other.is_near(fit.shape, &fit.params)) {
            kept.push(fit);
        }
    }
    kept
}
