//! The search over placements of the roots, inside or outside the unit circle.
//!
//! Moving a factor between φ and ψ, or between θ and ϑ, leaves the autocorrelations as they are.
//! So any one fit supplies starts for all its rivals.

use super::density::Noise;
use super::likelihood::{Fit, agree};
use super::model::{Data, Start, split};
use super::newton::{climb_from, first_guesses};
use crate::polynomial::{factors, product, stabilized};
use crate::{Error, Result, Runtime};

/// With this many movable factors or fewer, every placement is refined.
const FEW_FACTORS: usize = 6;
/// Otherwise, and in later rounds, only the most promising neighbours are.
const NEIGHBOURS_REFINED: usize = 8;
const MAX_ROUNDS: usize = 12;
/// A conjugate pair this close to the real axis, in radians, may be two real roots blurred by noise.
const NEARLY_REAL: f64 = 0.5;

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
pub fn search(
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
        let sets = FactorSet::readings(start, freedom);
        let few = sets.first().is_some_and(|set| set.movable().count() <= FEW_FACTORS);
        for set in sets {
            if few {
                certain.extend(set.rivals(usize::MAX))
            } else {
                possible.extend(set.rivals(search.reach()))
            }
        }
        if freedom.leads.is_some() && !few {
            possible.extend(FactorSet::readings(start, freedom).iter().flat_map(FactorSet::sweeps));
        }
    }
    search.refine(certain, usize::MAX)?;
    search.refine(possible, NEIGHBOURS_REFINED)?;

    // The winner's roots are sharper than the start's, so its neighbours get another look.
    let mut record = f64::NEG_INFINITY;
    for _ in 0..MAX_ROUNDS {
        let Some(best) = search.fits.first().filter(|best| best.llf > record + 1e-3) else { break };
        record = best.llf;
        let sets = FactorSet::readings(&(best.shape, best.params.clone()), freedom);
        let neighbours = sets.iter().flat_map(|set| set.rivals(search.reach())).collect();
        search.refine(neighbours, NEIGHBOURS_REFINED)?;
    }
    if search.fits.is_empty() {
        return Err(NOT_FINITE);
    }
    Ok(search.fits)
}

/// Other placements of the roots of both sides: all of them if there are few, or else those that
/// move one or two factors.
pub fn rival_placements(start: &Start) -> Vec<Start> {
    let sets = FactorSet::readings(start, Freedom { noncausal: true, leads: None });
    let reach = if sets[0].factors.len() <= FEW_FACTORS { usize::MAX } else { 2 };
    sets.iter().flat_map(|set| set.rivals(reach)).collect()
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

    /// Climbs from the `limit` most promising of the starts that are allowed and new.
    fn refine(&mut self, starts: Vec<Start>, limit: usize) -> Result<()> {
        let (data, noise, runtime) = (self.data, self.noise, self.runtime);
        let mut fresh: Vec<Start> = Vec::new();
        for (shape, coefficients) in starts {
            let known = self.fits.iter().any(|fit| fit.is_near(shape, &coefficients))
                || fresh.iter().any(|start| start.0 == shape && agree(&start.1, &coefficients));
            if !known && self.freedom.leads.is_none_or(|leads| leads == shape[1]) {
                fresh.push((shape, coefficients));
            }
        }
        let mut guesses = first_guesses(data, &fresh, noise, runtime)?;
        guesses.sort_by(|a, b| b.llf.total_cmp(&a.llf));
        guesses.truncate(limit);
        let climbed = climb_from(data, guesses, noise, runtime)?;
        self.fits = distinct([std::mem::take(&mut self.fits), climbed].concat());
        Ok(())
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

/// The real factors of a model, each with the polynomial (0 to 3) that it belongs to.
#[derive(Clone)]
struct FactorSet {
    factors: Vec<(usize, Vec<f64>)>,
    noncausal: bool,
}

impl FactorSet {
    /// The factors as they are, and then with one conjugate pair at a time read as two real roots.
    fn readings((shape, params): &Start, freedom: Freedom) -> Vec<Self> {
        let mut plain = Self { factors: Vec::new(), noncausal: freedom.noncausal };
        for (home, polynomial) in split(*shape, params).0.into_iter().enumerate() {
            let found = factors(polynomial).unwrap_or_else(|| vec![polynomial.to_vec()]);
            plain.factors.extend(found.into_iter().map(|factor| (home, stabilized(factor))));
        }
        let angle = |i: &usize| {
            let pair = &plain.factors[*i].1;
            (0.5 * pair[0].abs() / (-pair[1]).sqrt()).min(1.0).acos()
        };
        let mut pairs: Vec<usize> =
            plain.movable().filter(|&i| plain.factors[i].1.len() == 2).collect();
        pairs.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        // Without a real root, no odd number of roots could move.
        let needed = usize::from(plain.movable().all(|i| plain.factors[i].1.len() == 2));
        let nearly_real = pairs.iter().filter(|i| angle(i) < NEARLY_REAL).count().min(2);
        let mut readings = vec![plain.clone()];
        for &i in pairs.iter().take(nearly_real.max(needed)) {
            let mut reading = plain.clone();
            let (home, pair) = &plain.factors[i];
            // Equal roots would start the climb on a saddle.
            reading.factors[i] = (*home, vec![0.5 * pair[0] * 0.9 + 0.02]);
            reading.factors.push((*home, vec![0.5 * pair[0]]));
            readings.push(reading);
        }
        readings
    }

    fn movable(&self) -> impl Iterator<Item = usize> {
        (0..self.factors.len()).filter(|&i| self.noncausal || self.factors[i].0 >= 2)
    }

    /// Every placement that moves between one and `reach` factors across the circle.
    fn rivals(&self, reach: usize) -> Vec<Start> {
        let mut moves: Vec<Vec<usize>> = vec![Vec::new()];
        for factor in self.movable() {
            let longer = moves
                .iter()
                .filter(|moved| moved.len() < reach)
                .map(|moved| [moved, &[factor][..]].concat());
            moves.extend(longer.collect::<Vec<_>>());
        }
        moves[1..].iter().map(|moved| self.start(moved)).collect()
    }

    /// Placements that move runs of factors, so that every number of leads has a start.
    fn sweeps(&self) -> Vec<Start> {
        let mut movable: Vec<usize> = self.movable().collect();
        movable.sort_by_key(|&i| self.factors[i].1.len());
        (0..movable.len())
            .flat_map(|first| (first..movable.len()).map(move |last| (first, last)))
            .map(|(first, last)| self.start(&movable[first..=last]))
            .collect()
    }

    fn start(&self, moved: &[usize]) -> Start {
        let polynomials = [0, 1, 2, 3].map(|wanted| {
            let members = self
                .factors
                .iter()
                .enumerate()
                .filter(|(i, (home, _))| home ^ usize::from(moved.contains(i)) == wanted);
            product(members.map(|(_, (_, factor))| factor))
        });
        (polynomials.each_ref().map(Vec::len), polynomials.concat())
    }
}
