//! One all-pass fit, from the starts to the list of local minima.

use std::f64::consts::PI;

use super::criterion::{AllPassCriterion, Chart, angles_of};
use super::loss::Loss;
use super::recursion::{MAX_ORDER, reverse_and_pad, write_reversed_residuals};
use super::survey::{Bottoms, Survey};
use crate::buffer::Buffer;
use crate::runtime::SEGMENT;
use crate::search::{Criterion, Minimum, Plan, classic_search, rotating_search};
use crate::select::typical_size;
use crate::sort::LONG;
use crate::{Error, Result, Runtime};

/// Minima closer than this many standard errors in every coordinate count as one.
const DISTINCT: f64 = 2.0;
/// With fewer residuals the surface is rugged, and evaluations are cheap enough to comb it.
const SHORT: usize = 400;

/// How to look for the minimum.
#[derive(Clone, Copy, Debug)]
pub enum Search<'a> {
    /// Hooke–Jeeves with a rotating pattern, from a survey of the basins.
    Surveyed {
        /// Scales the work; 1 is the default.
        effort: f64,
        /// Further coefficients to start from.
        hints: &'a [Vec<f64>],
    },
    /// The same, from the minima of a survey of all but the same series.
    Resumed {
        /// Scales the work; 1 is the default.
        effort: f64,
        /// Their coefficients.
        minima: &'a [Vec<f64>],
    },
    /// The papers' procedure: classic Hooke–Jeeves from the best of the given starts.
    Given {
        /// Partial autocorrelations, one start after another.
        partials: &'a [f64],
        /// How many starts to refine.
        keep: usize,
    },
    /// Hold these coefficients, and fit only the scale and shape of a likelihood.
    Held(&'a [f64]),
}

impl Search<'_> {
    /// Those that it needs, not yet begun.
    pub(super) fn surveys<'s>(
        self,
        series: &'s [f64],
        order: usize,
        loss: &impl Loss,
    ) -> Vec<Survey<'s>> {
        let (Self::Surveyed { effort, .. }, 1..) = (self, order) else { return Vec::new() };
        let survey = |contrast| Survey::new(series, order, contrast, effort);
        loss.contrasts().into_iter().map(survey).collect()
    }
}

/// A local minimum of an all-pass criterion.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// The coefficients.
    pub phi: Vec<f64>,
    /// The scale of the residuals and the shape parameters, for a likelihood.
    pub nuisance: Vec<f64>,
    /// The criterion.
    pub value: f64,
    /// False if the descent did not end at a minimum.
    pub converged: bool,
    /// Whether the value is known to owe much to the recursion's start.
    pub rings: bool,
}

/// `surveyed` holds what each of [`Search::surveys`] found. On a long series, descents that come
/// within `margin` of the unit circle are given up.
pub(super) fn fit<L: Loss>(
    surveyed: &[Bottoms],
    series: &[f64],
    order: usize,
    loss: &L,
    search: Search,
    margin: f64,
    runtime: &Runtime,
) -> Result<Vec<Fit>> {
    let (ref reversed, forgetting) = reverse_and_pad(series, runtime)?;
    let (count, chart) = (series.len() - order, Chart::Angles);
    let criterion =
        AllPassCriterion { reversed, count, order, loss, chart, forgetting, margin, runtime };
    let mut fits = match search {
        _ if order == 0 => vec![criterion.fit_nuisance()?],
        Search::Held(phi) => vec![criterion.hold(phi)?],
        Search::Given { partials, keep } => {
            AllPassCriterion { chart: Chart::Partials, ..criterion }.refine_given(partials, keep)?
        }
        Search::Surveyed { effort, hints } => criterion.refine_surveyed(surveyed, effort, hints)?,
        Search::Resumed { effort, minima } => criterion.refine(minima, &criterion.plan(effort))?,
    };
    fits.retain(|fit| fit.value.is_finite());
    if fits.is_empty() {
        return Err(Error::Numerical("the criterion is not finite at any start"));
    }
    Ok(distinct(fits, DISTINCT / (count as f64).sqrt()))
}

impl<L: Loss> AllPassCriterion<'_, L> {
    fn refine_surveyed(
        &self,
        surveyed: &[Bottoms],
        effort: f64,
        hints: &[Vec<f64>],
    ) -> Result<Vec<Fit>> {
        let plan = self.plan(effort);
        let mut starts = hints.to_vec();
        starts.extend(surveyed.iter().flat_map(|bottoms| bottoms.iter().take(plan.most)).cloned());
        starts.extend(self.blind_starts(effort));
        self.refine(&starts, &plan)
    }

    fn refine(&self, starts: &[Vec<f64>], plan: &Plan) -> Result<Vec<Fit>> {
        let mut fits = match self.loss.rewards_transients() {
            true => self.descend_without_ringing(starts, plan)?,
            false => self.descend(starts, plan)?,
        };
        let best = &mut fits[0];
        if let Some(value) =
            self.loss.polish(self.reversed, self.count, &mut best.phi, self.runtime)?
        {
            best.value = value;
        }
        Ok(fits)
    }

    pub fn descend(&self, starts: &[Vec<f64>], plan: &Plan) -> Result<Vec<Fit>> {
        let nuisance = self.nuisance_start(&starts[0])?;
        let angles = starts.iter().filter_map(|phi| angles_of(phi));
        let points: Vec<f64> =
            angles.flat_map(|angles| [&angles[..], &nuisance].concat()).collect();
        Ok(self.fits(rotating_search(self, &points, plan, self.runtime)?))
    }

    /// Starts that owe nothing to the survey, whose smooth contrast can mislead when edge effects
    /// matter: a plain delay, a root at 1 unless the series is long, and for a short series many
    /// random filters.
    fn blind_starts(&self, effort: f64) -> impl Iterator<Item = Vec<f64>> {
        let order = self.order;
        let with_first =
            move |first: f64| (0..order).map(|lag| if lag == 0 { first } else { 0.0 }).collect();
        let mut rng = fastrand::Rng::with_seed(0);
        let draw = move |_| {
            let mut angles: Vec<f64> = (0..order).map(|_| PI * (rng.f64() - 0.5)).collect();
            Chart::Angles.to_phi(&mut angles);
            angles
        };
        let wanted = self.count < SHORT && !self.loss.rewards_transients();
        let random = if wanted { (100.0 * order.min(3) as f64 * effort) as usize } else { 0 };
        let firsts: &[f64] = if self.count < LONG { &[0.0, 0.9999] } else { &[0.0] };
        firsts.iter().copied().map(with_first).chain((0..random).map(draw))
    }

    fn refine_given(&self, partials: &[f64], keep: usize) -> Result<Vec<Fit>> {
        let nuisance = self.nuisance_start(&[])?;
        let points: Vec<f64> =
            partials.chunks(self.order).flat_map(|start| [start, &nuisance].concat()).collect();
        Ok(self.fits(classic_search(self, &points, keep, self.runtime)?))
    }

    /// The residuals of `phi` are, but for their sign, a series whose criterion at order 0 is the
    /// one wanted.
    fn hold(&self, phi: &[f64]) -> Result<Fit> {
        let mut negated = Buffer::new(self.count + MAX_ORDER);
        write_reversed_residuals(self.reversed, phi, &mut negated[..self.count], self.runtime)?;
        negated[self.count..].fill(0.0);
        self.runtime.fill(&mut negated, 0.5, |_, part| part.iter_mut().for_each(|z| *z = -*z))?;
        let held = AllPassCriterion { reversed: &negated, order: 0, ..*self };
        Ok(Fit { phi: phi.to_vec(), ..held.fit_nuisance()? })
    }

    /// The whole fit at order 0.
    fn fit_nuisance(&self) -> Result<Fit> {
        let mut end = Minimum { point: self.nuisance_start(&[])?, value: 0.0, converged: true };
        if end.point.is_empty() {
            self.score(&[], std::slice::from_mut(&mut end.value), true, &mut Default::default())?;
        } else {
            end = rotating_search(self, &end.point, &self.plan(1.0), self.runtime)?.swap_remove(0);
        }
        Ok(self.fits(vec![end]).swap_remove(0))
    }

    fn plan(&self, effort: f64) -> Plan {
        let scaled = |amount: usize| (amount as f64 * effort).ceil() as usize;
        // Dents grow shallower, next to the basin, as the series grows.
        let per_pair = match self.count {
            0..SHORT => 64,
            SHORT..2000 => 16,
            _ => 8,
        };
        let probes = per_pair * self.order.clamp(1, 6).div_ceil(2);
        Plan {
            fewest: 3,
            most: scaled(self.order.min(8) + if self.count < SHORT { 20 } else { 8 }).max(3),
            margin: 3.0 + self.order as f64,
            // A long series places the bottom of each basin well within a fiftieth of the criterion.
            hopeless: if self.count < LONG { f64::INFINITY } else { self.count as f64 / 50.0 },
            probes: if self.loss.is_rough(self.count) { scaled(probes) } else { 0 },
            tolerance: self.loss.tolerance(),
        }
    }

    fn nuisance_start(&self, phi: &[f64]) -> Result<Vec<f64>> {
        if self.loss.nuisance_count() == 0 {
            return Ok(Vec::new());
        }
        let mut residuals = Buffer::new(self.count);
        write_reversed_residuals(self.reversed, phi, &mut residuals, self.runtime)?;
        let gauged = residuals.iter().step_by(self.count.div_ceil(SEGMENT));
        Ok(self.loss.nuisance_start(typical_size(gauged.copied())))
    }

    fn fits(&self, ends: Vec<Minimum>) -> Vec<Fit> {
        let fit = |Minimum { point: mut phi, value, converged }| {
            let nuisance = self.loss.nuisance_values(&phi.split_off(self.order));
            self.chart.to_phi(&mut phi);
            Fit { phi, nuisance, value, converged, rings: false }
        };
        ends.into_iter().map(fit).collect()
    }
}

fn distinct(fits: Vec<Fit>, radius: f64) -> Vec<Fit> {
    let mut kept: Vec<(Fit, Vec<f64>)> = Vec::new();
    for fit in fits {
        let angles = angles_of(&fit.phi).unwrap_or_else(|| fit.phi.clone());
        if !kept
            .iter()
            .any(|(_, other)| other.iter().zip(&angles).all(|(a, b)| (a - b).abs() < radius))
        {
            kept.push((fit, angles));
        }
    }
    kept.into_iter().map(|(fit, _)| fit).collect()
}
