//! The recursion starts from zero residuals but real data, and near the unit circle that rings.
//! The kurtosis criterion can take the ringing for a good fit.

use super::criterion::{AllPassCriterion, Chart, angles_of};
use super::fit::Fit;
use super::loss::{Loss, excess_kurtosis};
use super::recursion::write_reversed_residuals;
use crate::Result;
use crate::buffer::Buffer;
use crate::math::add_up;
use crate::polynomial::is_stable;
use crate::search::{Criterion, Evaluator, Minimum, Plan};

/// The share of the excess kurtosis that the start of the recursion may account for.
const TOLERATED_TRANSIENT: f64 = 0.15;
const TOLERATED_GAIN: f64 = 1.5;
/// The test for ringing costs several scores, and a descent may overshoot for a round or two.
const ROUNDS_PER_TEST: usize = 4;

impl<L: Loss> AllPassCriterion<'_, L> {
    /// A recursion that starts from rest cannot ring, so it has a veto on the best end.
    pub fn descend_without_ringing(&self, starts: &[Vec<f64>], plan: &Plan) -> Result<Vec<Fit>> {
        let quiet = self.quiet_starts(starts, plan)?;
        let points: Vec<_> = quiet.iter().map(|start| start.point.clone()).collect();
        let fits = self.quiet_ends(&points, plan)?;
        let padded = self.after_rest(self.reversed.len())?;
        let rested =
            AllPassCriterion { reversed: &padded, count: self.count + self.order, ..*self };
        // An end above the best start means that the descent from there has slid into ringing.
        let is_lowest = |best: &&Fit| best.value <= quiet[0].value + 1e-9 * quiet[0].value.abs();
        if let Some(best) = fits.first().filter(is_lowest) {
            let values = rested.values_at([&best.phi].into_iter().chain(starts))?;
            if best.converged && values.iter().all(|rival| rested.is_near(values[0], *rival, plan))
            {
                return Ok(fits);
            }
        }
        let ends = rested.best_ends(starts, points.first(), plan)?;
        self.settle_by(&rested, ends, fits, plan)
    }

    /// The ends that are about as good as the best. A `quiet` start counts as one, since its
    /// descent may be lost on the unit circle.
    fn best_ends(
        &self,
        starts: &[Vec<f64>],
        quiet: Option<&Vec<f64>>,
        plan: &Plan,
    ) -> Result<Vec<Fit>> {
        let mut ends = self.descend(starts, plan)?;
        for (phi, value) in quiet.into_iter().cloned().zip(self.values_at(quiet.into_iter())?) {
            ends.push(Fit { phi, nuisance: Vec::new(), value, converged: false, rings: false });
        }
        ends.sort_by(|a, b| a.value.total_cmp(&b.value));
        let least = ends[0].value;
        ends.retain(|end| self.is_near(end.value, least, plan));
        Ok(ends)
    }

    /// One of the `ends` from rest stands, as a fit that has not converged, unless one of `fits` or the
    /// end of a descent from it is as good from rest.
    fn settle_by(
        &self,
        rested: &Self,
        ends: Vec<Fit>,
        mut fits: Vec<Fit>,
        plan: &Plan,
    ) -> Result<Vec<Fit>> {
        let (least, stand_in) = (ends[0].value, self.quietest(ends)?);
        let own = self.quiet_ends(std::slice::from_ref(&stand_in.phi), plan)?.pop();
        fits.extend(own.clone());
        fits.sort_by(|a, b| a.value.total_cmp(&b.value));
        let values = rested.values_at(fits.iter().map(|fit| &fit.phi))?;
        let is_good = |(fit, value): (&Fit, f64)| {
            // Another basin needs no allowance, unless the stand-in is unsound itself.
            let may_trail = stand_in.rings || own.as_ref() == Some(fit);
            fit.converged
                && (value <= stand_in.value || (may_trail && rested.is_near(value, least, plan)))
        };
        if let Some(place) = fits.iter().zip(values).position(is_good) {
            return Ok(fits.split_off(place));
        }
        let value = self.values_at([&stand_in.phi].into_iter())?[0];
        fits.retain(|fit| fit.value > value);
        fits.insert(0, Fit { value, converged: false, ..stand_in });
        Ok(fits)
    }

    /// The first of the `fits` that does not ring, or else the one that forgets soonest.
    fn quietest(&self, fits: Vec<Fit>) -> Result<Fit> {
        for fit in &fits {
            if !self.rings(&fit.phi)? {
                return Ok(fit.clone());
            }
        }
        let memory =
            |fit: &Fit| self.forgetting.steps(&fit.phi, 64 * self.count).unwrap_or(usize::MAX);
        Ok(Fit {
            rings: true,
            ..fits.into_iter().min_by_key(memory).expect("a descent has an end")
        })
    }

    /// The newest `length` values, behind the zeros that start a filter from rest.
    fn after_rest(&self, length: usize) -> Result<Buffer> {
        Buffer::joined(&[&vec![0.0; self.order], &self.reversed[..length]], self.runtime)
    }

    fn of_coefficients(&self) -> Self {
        Self { chart: Chart::Coefficients, ..*self }
    }

    fn is_near(&self, value: f64, least: f64, plan: &Plan) -> bool {
        value <= least + plan.margin * self.resolution(value)
    }

    fn values_at<'p>(&self, filters: impl Iterator<Item = &'p Vec<f64>>) -> Result<Vec<f64>> {
        let (points, mut values): (Vec<_>, _) = (filters.flatten().copied().collect(), Vec::new());
        Evaluator::new(&self.of_coefficients(), self.runtime)
            .score(&points, &mut values)
            .map(|()| values)
    }

    /// The starts that deserve a descent and do not ring, best first.
    fn quiet_starts(&self, starts: &[Vec<f64>], plan: &Plan) -> Result<Vec<Minimum>> {
        let mut quiet: Vec<Minimum> = Vec::new();
        for start in
            Evaluator::new(&self.of_coefficients(), self.runtime).ranked(&starts.concat())?
        {
            let best = quiet.first().unwrap_or(&start).value;
            if plan.refines(quiet.len(), (start.value - best) / self.resolution(best))
                && !self.rings(&start.point)?
            {
                quiet.push(start);
            }
        }
        Ok(quiet)
    }

    /// The ends of the descents from `starts` that do not ring, best first.
    fn quiet_ends(&self, starts: &[Vec<f64>], plan: &Plan) -> Result<Vec<Fit>> {
        let is_any_causal = starts.iter().any(|phi| angles_of(phi).is_some());
        let fits = if is_any_causal { self.descend(starts, plan)? } else { Vec::new() };
        let (mut verdicts, fit_ns) = (vec![false; fits.len()], 4.0 * self.count as f64);
        self.runtime.for_each_divisible(
            fits.iter().zip(&mut verdicts),
            fit_ns,
            |(fit, rings), _| self.rings(&fit.phi).map(|found| *rings = found),
        )?;
        Ok(fits.into_iter().zip(verdicts).filter(|(_, rings)| !rings).map(|it| it.0).collect())
    }

    /// Whether a descent has slid into ringing, which would draw it on to the unit circle.
    pub fn chases_ringing(&self, phi: &[f64], rounds: usize) -> Result<bool> {
        let is_asked = rounds.is_multiple_of(ROUNDS_PER_TEST)
            && self.forgetting.steps(phi, self.count / 16).is_none();
        Ok(is_asked && self.rings(phi)?)
    }

    /// Ringing is found out by starting the same filter from rest.
    fn rings(&self, phi: &[f64]) -> Result<bool> {
        let Self { reversed, count, order, runtime, .. } = *self;
        if !is_stable(phi, 1.0 - 2.0 / count as f64) {
            return Ok(true);
        }
        let powers = |z: f64| [z, z * z, z.powi(4)];
        let transient = self.forgetting.steps(phi, count).unwrap_or(count);
        let residuals = &mut *Buffer::new(count + order);
        write_reversed_residuals(reversed, phi, &mut residuals[..count], runtime)?;
        let later = runtime.sums(&residuals[transient..count], powers)?;
        let usual = add_up(vec![runtime.sums(&residuals[..transient], powers)?, later]);

        let padded = self.after_rest(transient + order)?;
        let from_rest = &mut residuals[..transient + order];
        write_reversed_residuals(&padded, phi, from_rest, runtime)?;
        let quiet = add_up(vec![runtime.sums(&from_rest[order..], powers)?, later]);

        let [excess, quiet_excess] = [usual, quiet].map(|totals| excess_kurtosis(totals, count));
        // A slow, strong ringing has the kurtosis of a sine, which can pass for light tails.
        Ok((excess - quiet_excess).abs() > TOLERATED_TRANSIENT * excess.abs()
            || usual[1] > TOLERATED_GAIN * quiet[1])
    }
}
