//! The residuals of a two-sided ARMA model, and their first and second derivatives.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::buffer::{Aligned, Buffer};
use crate::filter::Way;
use crate::math::{add_scaled, dot, write_negated};
use crate::simd::Level;
use crate::{Result, Runtime};

/// The orders of φ, ψ, θ and ϑ. Parameters come in that order, followed by β.
pub type Shape = [usize; 4];

/// Orders and coefficients of the four polynomials.
pub type Start = (Shape, Vec<f64>);

/// Stands for zero behind an impulse, whose response would otherwise become subnormal, and slow.
pub(super) const FLOOR: f64 = 1e-100;

/// In standard units, a smaller scale means that the fit is exact or rests on ties.
pub const EXACT_SCALE: f64 = 1e-9;

/// A series and its regressors.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub(super) series: &'a [f64],
    regressors: &'a [f64],
    /// From one regressor's first value to the next one's.
    stride: usize,
    pub(super) regressor_count: usize,
    /// Whether the shocks beyond the first and the last value are estimated.
    open: [bool; 2],
    /// The likelihood has no bound if enough residuals are zero. With this floor, well above
    /// rounding, such a climb ends, and the fit with more zeros ends higher.
    pub(super) least_scale: f64,
}

impl<'a> Data<'a> {
    /// `regressors` holds columns as long as the series. A constant, if there is one, comes first.
    pub fn new(series: &'a [f64], regressors: &'a [f64]) -> Self {
        Self {
            series,
            regressors,
            stride: series.len(),
            regressor_count: regressors.len() / series.len(),
            open: [false; 2],
            least_scale: EXACT_SCALE / 10.0,
        }
    }

    /// With open ends, a moving average's shocks beyond them are estimated, not taken for zero.
    pub fn with_open_ends(self, are_open: bool) -> Self {
        Self { open: [are_open; 2], ..self }
    }

    /// Residuals much smaller than `least_scale` then count as little as zeros.
    pub(super) fn blurred(self, least_scale: f64) -> Self {
        Self { least_scale, ..self }
    }

    /// How many unknown values come before and after the observed ones.
    fn edge_counts(&self, shape: Shape) -> [usize; 2] {
        [0, 1].map(|end| shape[2 + end] * usize::from(self.open[end]))
    }

    pub(super) fn edge_count(&self, shape: Shape) -> usize {
        self.edge_counts(shape).iter().sum()
    }

    /// The number of residuals: one for every time at which all lags and leads are observed.
    pub fn count(&self, shape: Shape) -> usize {
        self.series.len() - shape[0] - shape[1]
    }

    /// Whether the first regressor is the constant. A sample decides, since the answer steers only
    /// where a climb starts and how it steps.
    pub(super) fn has_constant(self) -> bool {
        self.regressors([0; 4]).next().is_some_and(|column| {
            column.iter().step_by(column.len() / 512 + 1).all(|value| *value == 1.0)
        })
    }

    /// The observations that these residuals are computed from.
    pub(super) fn part(self, shape: Shape, rows: Range<usize>) -> Self {
        let open = [self.open[0] && rows.start == 0, self.open[1] && rows.end == self.count(shape)];
        Self { open, ..self.stretch(shape, rows) }
    }

    /// The same as a series of its own, whose ends are as open as this one's.
    pub(super) fn stretch(self, shape: Shape, rows: Range<usize>) -> Self {
        let series = &self.series[rows.start..rows.end + shape[0] + shape[1]];
        Self { series, regressors: self.regressors.get(rows.start..).unwrap_or_default(), ..self }
    }

    /// Each regressor at the times of the residuals.
    pub(super) fn regressors(self, shape: Shape) -> impl Iterator<Item = &'a [f64]> {
        (0..self.regressor_count)
            .map(move |i| &self.regressors[i * self.stride + shape[0]..][..self.count(shape)])
    }

    /// Writes the residuals e_t. The moving-average recursions start from zeros.
    pub(super) fn write_residuals(
        self,
        shape: Shape,
        params: &[f64],
        residuals: &mut [f64],
        runtime: &Runtime,
    ) -> Result<()> {
        let model = Model { data: self.with_open_ends(false), shape, level: runtime.simd };
        model.write_residuals(params, residuals, runtime)
    }
}

/// A model on a stretch of data, which most methods work on whole.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub data: Data<'a>,
    pub shape: Shape,
    pub level: Level,
}

/// The series after each filter in turn.
#[derive(Default)]
pub(super) struct Stages {
    after_leads: Aligned,
    after_theta: Aligned,
    pub residuals: Aligned,
}

/// Derivatives by each parameter, one column after another.
#[derive(Default)]
pub(super) struct Jacobian {
    after_lags: Aligned,
    after_theta: Aligned,
    pub residuals: Aligned,
}

/// φ, ψ, θ and ϑ; and β, with any edges after it.
pub(super) fn split(shape: Shape, mut params: &[f64]) -> ([&[f64]; 4], &[f64]) {
    let polynomials = shape.map(|order| params.split_off(..order).unwrap_or_default());
    (polynomials, params)
}

impl Model<'_> {
    /// The number of residuals, with those beyond open ends.
    pub fn count(&self) -> usize {
        self.data.count(self.shape) + self.data.edge_count(self.shape)
    }

    /// The places of the residuals that have an observation.
    pub fn observed(&self) -> Range<usize> {
        let [before, _] = self.data.edge_counts(self.shape);
        before..before + self.data.count(self.shape)
    }

    /// Which of the edges stands where among the residuals.
    fn edge_places(&self) -> impl Iterator<Item = (usize, usize)> {
        let Range { start, end } = self.observed();
        (0..).zip(0..start).chain((self.shape[2]..).zip(end..self.count()))
    }

    /// A column for each edge, with one at its place.
    pub fn write_edge_impulses(&self, columns: &mut [f64]) {
        columns.fill(FLOOR);
        self.edge_places().for_each(|(edge, place)| columns[edge * self.count() + place] = 1.0);
    }

    /// Writes φ(B)v, or φ(B⁻¹)v if `ahead`, wherever it needs no value from outside `series`.
    pub fn apply(&self, phi: &[f64], ahead: bool, series: &[f64], filtered: &mut [f64]) {
        let shifted = move |lag: usize| &series[if ahead { lag } else { phi.len() - lag }..];
        let Some((&first, later)) = phi.split_first() else {
            return filtered.copy_from_slice(&series[..filtered.len()]);
        };
        self.level.vectorized(
            #[inline(always)]
            move || {
                for (slot, (now, then)) in
                    filtered.iter_mut().zip(shifted(0).iter().zip(shifted(1)))
                {
                    *slot = now - first * then;
                }
                for (lag, coefficient) in (2..).zip(later) {
                    add_scaled(filtered, -coefficient, shifted(lag));
                }
            },
        );
    }

    /// The series after `phi`, kept in `store` unless it is the series itself.
    fn after<'a>(&'a self, phi: &[f64], ahead: bool, store: &'a mut Aligned) -> &'a [f64] {
        if !phi.is_empty() {
            let series = self.data.series;
            self.apply(phi, ahead, series, store.reuse(series.len() - phi.len()));
        }
        self.kept(phi, store)
    }

    /// What `after` returned.
    fn kept<'a>(&'a self, phi: &[f64], store: &'a [f64]) -> &'a [f64] {
        if phi.is_empty() { self.data.series } else { store }
    }

    fn has_both_recursions(&self) -> bool {
        self.shape[2] > 0 && self.shape[3] > 0
    }

    /// What θ left, which needs no `copy` unless ϑ has since turned it into the `last` stage.
    fn after_theta<'a>(&self, copy: &'a [f64], last: &'a [f64]) -> &'a [f64] {
        if self.has_both_recursions() { copy } else { last }
    }

    /// Writes what the moving-average recursions have yet to filter.
    fn drive(&self, params: &[f64], after_leads: &mut Aligned, drive: &mut [f64]) {
        let ([lags, leads, ..], beta) = split(self.shape, params);
        let edges = &beta[self.data.regressor_count..];
        self.edge_places().for_each(|(edge, place)| drive[place] = edges[edge]);
        let drive = &mut drive[self.observed()];
        self.apply(lags, false, self.after(leads, true, after_leads), drive);
        self.level.vectorized(
            #[inline(always)]
            || {
                for (column, coefficient) in self.data.regressors(self.shape).zip(beta) {
                    add_scaled(drive, -coefficient, column);
                }
            },
        );
    }

    pub fn filter(&self, params: &[f64], stages: &mut Stages) {
        let [_, _, theta, vartheta] = split(self.shape, params).0;
        self.drive(params, &mut stages.after_leads, stages.residuals.reuse(self.count()));
        Way::Forward.divide(&mut stages.residuals, theta, self.level);
        if self.has_both_recursions() {
            stages.after_theta.reuse(self.count()).copy_from_slice(&stages.residuals);
        }
        Way::Backward.divide(&mut stages.residuals, vartheta, self.level);
    }

    /// What `filter` leaves, for a series of any length.
    pub fn write_residuals(
        &self,
        params: &[f64],
        residuals: &mut [f64],
        runtime: &Runtime,
    ) -> Result<()> {
        let ([_, _, theta, vartheta], beta) = split(self.shape, params);
        let Range { start, end } = self.observed();
        let write_drive = |place: usize, part: &mut [f64]| {
            let places = place..place + part.len();
            for (edge, at) in self.edge_places().filter(|(_, at)| places.contains(at)) {
                part[at - place] = beta[self.data.regressor_count + edge];
            }
            let (first, last) = (places.start.max(start), places.end.min(end));
            if first < last {
                let data =
                    self.data.with_open_ends(false).part(self.shape, first - start..last - start);
                let observed = &mut part[first - place..last - place];
                Model { data, ..*self }.drive(params, &mut Aligned::default(), observed);
            }
        };
        if vartheta.is_empty() {
            return Way::Forward.filter(residuals, theta, runtime, write_drive);
        }
        let mut after_theta = Buffer::new(residuals.len());
        Way::Forward.filter(&mut after_theta, theta, runtime, write_drive)?;
        Way::Backward.filter(residuals, vartheta, runtime, |place, part| {
            part.copy_from_slice(&after_theta[place..][..part.len()]);
        })
    }

    pub fn differentiate(&self, params: &[f64], stages: &Stages, jacobian: &mut Jacobian) {
        let ([lags, leads, theta, vartheta], _) = split(self.shape, params);
        let count = self.count();
        let columns = jacobian.residuals.reuse(params.len() * count);
        let after_leads = self.kept(leads, &stages.after_leads);
        let after_lags =
            if leads.is_empty() { &[] } else { self.after(lags, false, &mut jacobian.after_lags) };
        let (autoregressive, rest) = columns.split_at_mut((lags.len() + leads.len()) * count);
        let (moving, rest) = rest.split_at_mut((theta.len() + vartheta.len()) * count);
        let (exogenous, edges) = rest.split_at_mut(self.data.regressor_count * count);
        self.write_edge_impulses(edges);
        let lagged = (1..=lags.len()).map(|lag| &after_leads[lags.len() - lag..]);
        let led = (1..=leads.len()).map(|lead| &after_lags[lead..]);
        let sources = lagged.chain(led).chain(self.data.regressors(self.shape));
        let targets = autoregressive.chunks_mut(count).chain(exogenous.chunks_mut(count));
        for (column, source) in targets.zip(sources) {
            self.edge_places().for_each(|(_, place)| column[place] = 0.0);
            let column = &mut column[self.observed()];
            self.level.vectorized(
                #[inline(always)]
                || write_negated(column, source),
            );
        }
        moving[theta.len() * count..].fill(0.0);
        let after_theta = self.after_theta(&stages.after_theta, &stages.residuals);
        for (lag, column) in (1..=theta.len()).zip(moving.chunks_mut(count)) {
            let (before, reached) = column.split_at_mut(lag.min(count));
            before.fill(0.0);
            reached.copy_from_slice(&after_theta[..reached.len()]);
        }

        let first_vartheta = (lags.len() + leads.len() + theta.len()) * count;
        columns.chunks_mut(count).for_each(|column| Way::Forward.divide(column, theta, self.level));
        if self.has_both_recursions() {
            jacobian.after_theta.reuse(columns.len()).copy_from_slice(columns);
        }
        for (lead, column) in (1..=vartheta.len()).zip(columns[first_vartheta..].chunks_mut(count))
        {
            add_scaled(column, 1.0, &stages.residuals[lead.min(count)..]);
        }
        columns
            .chunks_mut(count)
            .for_each(|column| Way::Backward.divide(column, vartheta, self.level));
    }

    /// Adds Σ_t `weights`_t ∂²e_t to `hessian`. Running the weights back through the filters
    /// reduces each entry to one inner product. `weights` is used up.
    pub fn add_curvature(
        &self,
        params: &[f64],
        jacobian: &Jacobian,
        weights: &mut [f64],
        hessian: &mut DMatrix<f64>,
    ) {
        let ([lags, leads, theta, vartheta], _) = split(self.shape, params);
        let (count, level) = (self.count(), self.level);
        let mut add = |a: usize, b: usize, value: f64| {
            hessian[(a, b)] += value;
            hessian[(b, a)] += value;
        };
        let first_theta = lags.len() + leads.len();
        Way::Forward.divide(weights, vartheta, self.level);
        for lead in 1..=vartheta.len() {
            for (other, column) in jacobian.residuals.chunks(count).enumerate() {
                add(
                    first_theta + theta.len() + lead - 1,
                    other,
                    dot(level, weights, &column[lead.min(count)..]),
                );
            }
        }
        Way::Backward.divide(weights, theta, self.level);
        let after_theta = self.after_theta(&jacobian.after_theta, &jacobian.residuals);
        for lag in 1..=theta.len() {
            for (other, column) in after_theta.chunks(count).enumerate() {
                add(first_theta + lag - 1, other, dot(level, &weights[lag.min(count)..], column));
            }
        }
        let weights = &weights[self.observed()];
        for lag in 1..=lags.len() {
            for lead in 1..=leads.len() {
                add(
                    lag - 1,
                    lags.len() + lead - 1,
                    dot(level, weights, &self.data.series[lags.len() - lag + lead..]),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(16))]

        #[test]
        fn residuals_in_segments_are_those_of_the_whole(
            seed: u64,
            length in 16_370..16_400usize,
            shape in [0..3usize, 0..3, 0..3, 0..3],
            are_open: bool,
        ) {
            let (mut rng, runtime) = (fastrand::Rng::with_seed(seed), Runtime::default());
            let mut draws = |count| (0..count).map(|_| 0.8 * rng.f64() - 0.4).collect::<Vec<_>>();
            let (series, regressor) = (draws(length), draws(length));
            let data = Data::new(&series, &regressor).with_open_ends(are_open);
            let params = draws(shape.iter().sum::<usize>() + 1 + data.edge_count(shape));
            let (model, mut whole) = (Model { data, shape, level: runtime.simd }, Stages::default());
            model.filter(&params, &mut whole);
            let mut ours = vec![f64::NAN; model.count()];
            model.write_residuals(&params, &mut ours, &runtime)?;
            prop_assert!(ours.iter().zip(&*whole.residuals).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }
}
