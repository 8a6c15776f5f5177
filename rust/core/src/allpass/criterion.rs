//! A loss on all-pass residuals, presented to the search as a function of partial autocorrelations.

use nalgebra::DMatrix;

use super::loss::Loss;
use super::recursion::{Filter, MAX_ORDER};
use super::residuals::{Approach, Residuals, longest_warm_up};
use crate::filter::is_tame;
use crate::forgetting::Forgetting;
use crate::polynomial::{is_stable, partials_to_phi, phi_to_partials, precision};
use crate::search::Criterion;
use crate::simd::{Double, Vector, dispatch};
use crate::{Result, Runtime};

/// Angles reach this close to the edge of the causal region.
const LARGEST_PARTIAL: f64 = 1.0 - 1e-9;

/// What the first `order` coordinates of a candidate mean. The rest belong to the loss.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Chart {
    /// The coefficients themselves.
    Coefficients,
    /// Partial autocorrelations; the criterion is infinite outside (−1, 1).
    Partials,
    /// Their arcsines, in which the edge of the causal region is no wall.
    Angles,
}

impl Chart {
    pub fn to_phi(self, values: &mut [f64]) {
        if self == Self::Angles {
            values.iter_mut().for_each(|angle| *angle = LARGEST_PARTIAL * angle.sin());
        }
        if self != Self::Coefficients {
            partials_to_phi(values);
        }
    }
}

/// The arcsines of the partial autocorrelations, if `phi` is causal.
pub(super) fn angles_of(phi: &[f64]) -> Option<Vec<f64>> {
    let mut partials = phi.to_vec();
    phi_to_partials(&mut partials, 1.0)
        .then(|| partials.iter().map(|partial| partial.asin()).collect())
}

pub(super) struct AllPassCriterion<'a, L> {
    pub reversed: &'a [f64],
    pub count: usize,
    pub order: usize,
    pub loss: &'a L,
    pub chart: Chart,
    pub forgetting: Forgetting,
    /// A minimum with an inverse root this near the unit circle is of no use.
    pub margin: f64,
    pub runtime: &'a Runtime<'a>,
}

impl<L: Loss> AllPassCriterion<'_, L> {
    fn workload(&self) -> (usize, f64) {
        let lanes = dispatch!(self.runtime.simd, zero: F64 => zero.lanes().len());
        self.loss.workload(lanes, self.count)
    }

    fn score_with<V: Double>(
        &self,
        zero: V,
        points: &[f64],
        values: &mut [f64],
        is_alone: bool,
        scratch: &mut L::Scratch,
    ) -> Result<()> {
        let (order, dimension) = (self.order, self.dimension());
        let point = |lane: usize| &points[lane * dimension..][..dimension];
        let is_causal = |lane| {
            self.chart != Chart::Partials || point(lane)[..order].iter().all(|k| k.abs() < 1.0)
        };
        let (mut filter, mut phi) = (Filter::new(zero, order), [0.0; MAX_ORDER]);
        let (is_cut, longest) = (self.is_divisible(), longest_warm_up(self.count));
        let (mut warm_up, mut may_skip) = (is_cut.then_some(0), is_cut && is_alone);
        for lane in (0..values.len()).filter(|&lane| is_causal(lane)) {
            phi[..order].copy_from_slice(&point(lane)[..order]);
            self.chart.to_phi(&mut phi[..order]);
            filter.set_lane(lane, &phi[..order]);
            warm_up =
                warm_up.and_then(|steps| self.forgetting.steps_from(steps, &phi[..order], longest));
            may_skip = may_skip && is_tame(&phi[..order]);
        }
        let approach = match warm_up {
            Some(steps) => Approach::WarmUp(steps),
            None if may_skip => Approach::Skip,
            None if is_cut => Approach::Continue,
            None => Approach::Uncut,
        };
        let Self { reversed, count, runtime, .. } = *self;
        let mut residuals = Residuals { filter: &mut filter, reversed, count, approach, runtime };
        self.loss.score(zero, &mut residuals, |lane| &point(lane)[order..], values, scratch)?;
        for lane in (0..values.len()).filter(|&lane| !is_causal(lane)) {
            values[lane] = f64::INFINITY;
        }
        Ok(())
    }

    /// A square root of the asymptotic covariance Γ⁻¹ of the coefficients, carried over to angles.
    fn whitened_axes(&self, angles: &[f64]) -> Option<DMatrix<f64>> {
        const SHIFT: f64 = 1e-6;
        let order = self.order;
        // At the very edge the map from angles is singular.
        let angles: Vec<f64> =
            angles.iter().map(|angle| angle.sin().clamp(-0.999, 0.999).asin()).collect();
        let phi_at = |shifted: Option<usize>| {
            let mut values = angles.clone();
            shifted.inspect(|&i| values[i] += SHIFT);
            Chart::Angles.to_phi(&mut values);
            values
        };
        let phi = phi_at(None);
        let covariance = DMatrix::from_vec(order, order, precision(&phi));
        let mut jacobian = DMatrix::zeros(order, order);
        for i in 0..order {
            for (j, moved) in phi_at(Some(i)).into_iter().enumerate() {
                jacobian[(j, i)] = (moved - phi[j]) / SHIFT;
            }
        }
        let axes = jacobian.lu().solve(&covariance.cholesky()?.unpack())?;
        axes.iter().all(|along| along.abs() < 30.0).then_some(axes)
    }
}

impl<L: Loss> Criterion for AllPassCriterion<'_, L> {
    type Scratch = L::Scratch;

    fn dimension(&self) -> usize {
        self.order + self.loss.nuisance_count()
    }

    fn batch(&self) -> usize {
        self.workload().0
    }

    fn batch_ns(&self) -> f64 {
        self.count as f64 * (1.0 + 0.4 * self.order as f64 + self.workload().1)
    }

    fn is_divisible(&self) -> bool {
        self.count > L::UNCUT
    }

    fn is_dead_end(&self, point: &[f64], rounds: usize) -> Result<bool> {
        let has_margin = self.margin > 0.0 && self.is_divisible();
        if !has_margin && !self.loss.rewards_transients() {
            return Ok(false);
        }
        let mut phi = point[..self.order].to_vec();
        self.chart.to_phi(&mut phi);
        Ok((has_margin && !is_stable(&phi, 1.0 - self.margin))
            || (self.loss.rewards_transients() && self.chases_ringing(&phi, rounds)?))
    }

    fn score(
        &self,
        points: &[f64],
        values: &mut [f64],
        is_alone: bool,
        scratch: &mut L::Scratch,
    ) -> Result<()> {
        dispatch!(self.runtime.simd, zero: F64 => self.score_with(zero, points, values, is_alone, scratch))
    }

    fn resolution(&self, value: f64) -> f64 {
        self.loss.resolution(value, self.count).max(f64::MIN_POSITIVE)
    }

    fn axes(&self, point: &[f64]) -> Vec<f64> {
        let order = self.order;
        let mut axes = DMatrix::identity(point.len(), point.len());
        if let Some(whitened) = self.whitened_axes(&point[..order]) {
            axes.view_mut((0, 0), (order, order)).copy_from(&whitened);
            // An angle past a right angle runs against its partial autocorrelation.
            for (i, angle) in point[..order].iter().enumerate() {
                axes.row_mut(i).scale_mut(angle.cos().signum());
            }
        }
        (axes / (self.count as f64).sqrt()).data.into()
    }
}
