//! The shocks beyond the ends of the series, for a moving average that rings too long to take them
//! for zero.
//!
//! What the recursions filter is lengthened by one unknown value for each coefficient of θ at the
//! front, and of ϑ at the back. These edges follow β among the parameters, inside this module's
//! parent only. Laplace's method integrates them out, with the curvature of normal noise, for which
//! it is exact.

use nalgebra::{DMatrix, DVector};

use super::density::{Density, Derivatives};
use super::likelihood::{Expansion, Fit};
use super::model::{Data, FLOOR, Model, Stages, split};
use crate::buffer::Buffer;
use crate::filter::Way;
use crate::gram::add_gram;
use crate::math::{add_scaled, dot};
use crate::simd::Level;
use crate::{Result, Runtime};

/// A response has died out once its slowest root has shrunk by e to this power.
const DECAY: f64 = 40.0;
const LEAST_REACH: usize = 256;
/// Steps of reweighted least squares: for the start of a climb, and at most.
pub(super) const ROUGH: usize = 3;
pub(super) const THOROUGH: usize = 200;
/// They end when one removes less than this share of the weighted sum of squares.
const SMALLEST_GAIN: f64 = 1e-14;
const CONVEX_GAIN: f64 = 1e-7;

impl Data<'_> {
    /// Writes the residuals of `fit`. Its noise law matters only if the ends are open.
    pub fn write_shocks(self, fit: &Fit, shocks: &mut [f64], runtime: &Runtime) -> Result<()> {
        if self.edge_count(fit.shape) == 0 {
            return self.write_residuals(fit.shape, &fit.params, shocks, runtime);
        }
        let fit = self.with_edges(fit, THOROUGH, runtime)?;
        let model = Model { data: self, shape: fit.shape, level: runtime.simd };
        let mut residuals = Buffer::new(model.count());
        model.write_residuals(&fit.params, &mut residuals, runtime)?;
        let observed = &residuals[model.observed()];
        let copy = |place, part: &mut [f64]| part.copy_from_slice(&observed[place..][..part.len()]);
        runtime.fill(shocks, 0.5, copy).map(drop)
    }

    /// `fit` with the edges that suit its other parameters, if the ends are open.
    pub(super) fn with_edges(self, fit: &Fit, steps: usize, runtime: &Runtime) -> Result<Fit> {
        let (mut fit, count) = (self.without_edges(fit.clone()), self.count(fit.shape));
        if self.edge_count(fit.shape) == 0 {
            return Ok(fit);
        }
        let reach = self.reach(&fit);
        let stretch = |first: usize| self.stretch(fit.shape, first..first + reach);
        let mut edges = stretch(0).best_edges(&fit, steps, runtime)?;
        if count > reach && fit.shape[3] > 0 {
            edges.truncate(fit.shape[2]);
            edges.extend(&stretch(count - reach).best_edges(&fit, steps, runtime)?[fit.shape[2]..]);
        }
        fit.params.extend(edges);
        Ok(fit)
    }

    pub(super) fn without_edges(self, mut fit: Fit) -> Fit {
        fit.params.truncate(fit.shape.iter().sum::<usize>() + self.regressor_count);
        fit
    }

    /// How many residuals the edges of one end affect.
    fn reach(self, fit: &Fit) -> usize {
        let (count, mut reach) = (self.count(fit.shape), LEAST_REACH);
        while reach < count && !fit.forgets_at(DECAY / reach as f64) {
            reach *= 2;
        }
        reach.min(count)
    }

    fn best_edges(self, fit: &Fit, steps: usize, runtime: &Runtime) -> Result<Vec<f64>> {
        let (size, level) = (self.edge_count(fit.shape), runtime.simd);
        let (model, mut stages) =
            (Model { data: self, shape: fit.shape, level }, Stages::default());
        let mut edges = vec![0.0; size];
        model.filter(&[&fit.params[..], &edges].concat(), &mut stages);
        let (residuals, count) = (&mut stages.residuals[..], model.count());

        let [_, _, theta, vartheta] = split(fit.shape, &fit.params).0;
        let mut responses = vec![0.0; size * count];
        model.write_edge_impulses(&mut responses);
        for response in responses.chunks_mut(count) {
            Way::Forward.divide(response, theta, level);
            Way::Backward.divide(response, vartheta, level);
        }
        let responses: Vec<_> = responses.chunks(count).collect();

        // Zero without a Student-t law, which leaves least squares.
        let precision = (fit.df * fit.scale * fit.scale).recip().max(0.0);
        let (mut weights, mut pulls) = (vec![1.0; count], residuals.to_vec());
        // The law's loss has a minimum for each shock that it could blame, so a convex one leads.
        let mut is_convex = precision > 0.0;
        for step in 0..steps {
            runtime.checkpoint()?;
            let mut gram = DMatrix::zeros(size, size);
            add_gram(level, &responses, &weights, &mut gram);
            let slopes = DVector::from_fn(size, |i, _| dot(level, responses[i], &pulls));
            let Some(factored) = ridged(gram).cholesky() else { break };
            let change = -factored.solve(&slopes);
            let gain = -change.dot(&slopes) / dot(level, &pulls, residuals);
            if step > 0 && !is_convex && gain < SMALLEST_GAIN {
                break;
            }
            is_convex &= step < steps / 4 && gain > CONVEX_GAIN;
            add_scaled(&mut edges, 1.0, change.as_slice());
            responses.iter().zip(&change).for_each(|(it, by)| add_scaled(residuals, *by, it));
            for ((weight, pull), residual) in weights.iter_mut().zip(&mut pulls).zip(&*residuals) {
                let share = (1.0 + precision * residual * residual).recip();
                *weight = if is_convex { share.sqrt() } else { share };
                *pull = *weight * residual;
            }
        }
        Ok(edges)
    }

    /// What integrating the edges out adds to the log-likelihood of all the residuals.
    pub(super) fn edge_llf(self, fit: &Fit, level: Level) -> f64 {
        let size = self.edge_count(fit.shape);
        if size == 0 {
            return 0.0;
        }
        let peaks = Density { scale: fit.scale, df: fit.df }.loss(&vec![0.0; size], level);
        peaks - Determinant::of(self, fit, level).half_log()
    }

    /// The same, with its derivatives.
    pub(super) fn add_edge_terms(self, fit: &Fit, level: Level, expansion: &mut Expansion) {
        let zeros = vec![0.0; self.edge_count(fit.shape)];
        if zeros.is_empty() {
            return;
        }
        let (density, mut by) = (Density { scale: fit.scale, df: fit.df }, Derivatives::default());
        let (peaks, determinant) = (density.loss(&zeros, level), Determinant::of(self, fit, level));
        expansion.llf += peaks - determinant.half_log();
        determinant.add_derivatives(fit, level, expansion);
        density.differentiate(&zeros, peaks, level, &mut by);
        let first = fit.params.len();
        for i in 0..2 {
            expansion.gradient[first + i] -= by.gradient[i];
            (0..2).for_each(|j| expansion.hessian[(first + i, first + j)] -= by.hessian[i][j]);
        }
    }

    /// A curvature by the parameters and the noise's two, once the edges follow the others.
    pub(super) fn profiled(self, fit: &Fit, matrix: DMatrix<f64>) -> DMatrix<f64> {
        let size = self.edge_count(fit.shape);
        if size == 0 {
            return matrix;
        }
        let first = fit.params.len() - size;
        let own = ridged(matrix.view((first, first), (size, size)).into_owned());
        let shared = matrix.rows(first, size).into_owned().remove_columns(first, size);
        let others = matrix.remove_rows(first, size).remove_columns(first, size);
        match own.cholesky() {
            Some(factored) => others - shared.tr_mul(&factored.solve(&shared)),
            None => others,
        }
    }
}

/// The responses to neighbouring edges of a many-fold root are collinear to rounding.
fn ridged(mut gram: DMatrix<f64>) -> DMatrix<f64> {
    gram.set_diagonal(&(gram.diagonal() * (1.0 + 1e-14)));
    gram
}

/// That of the moving average's autocovariances. By Szegő's theorem its logarithm is Σ s_k² / k,
/// where s_k is the sum of the kth powers of the inverse roots of θ and ϑ.
struct Determinant {
    /// s_k, by k from 0. Ending at the series' length keeps it finite on the unit circle.
    power_sums: Vec<f64>,
}

impl Determinant {
    fn of(data: Data, fit: &Fit, level: Level) -> Self {
        let mut power_sums = vec![0.0; data.reach(fit) + 1];
        for phi in &split(fit.shape, &fit.params).0[2..] {
            let mut own = vec![FLOOR; power_sums.len()];
            own.iter_mut()
                .enumerate()
                .skip(1)
                .zip(*phi)
                .for_each(|((k, it), c)| *it = k as f64 * c);
            Way::Forward.divide(&mut own, phi, level);
            add_scaled(&mut power_sums, 1.0, &own);
        }
        Self { power_sums }
    }

    fn half_log(&self) -> f64 {
        let terms = self.power_sums.iter().enumerate().skip(1).map(|(k, s)| s * s / k as f64);
        0.5 * terms.sum::<f64>()
    }

    /// s_k has the slope k ψ_{k−j} by a polynomial's jth coefficient, where ψ is its response.
    fn add_derivatives(&self, fit: &Fit, level: Level, expansion: &mut Expansion) {
        let (sums, length) = (&self.power_sums, self.power_sums.len());
        let (start, mut delayed) = (fit.shape[0] + fit.shape[1], Vec::new());
        for phi in &split(fit.shape, &fit.params).0[2..] {
            let (first, order) = (start + delayed.len(), phi.len());
            let mut response = vec![FLOOR; length + 2 * order];
            response[2 * order] = 1.0;
            Way::Forward.divide(&mut response, phi, level);
            let by = |delay: usize| 2 * order - delay..2 * order - delay + length;
            delayed.extend((1..=order).map(|delay| response[by(delay)].to_vec()));
            Way::Forward.divide(&mut response, phi, level);
            let bends: Vec<_> =
                (0..=2 * order).map(|it| dot(level, sums, &response[by(it)])).collect();
            let mut own = expansion.hessian.view_mut((first, first), (order, order));
            own += DMatrix::from_fn(order, order, |i, j| bends[i + j + 2]);
        }
        let (columns, size): (Vec<_>, _) =
            (delayed.iter().map(Vec::as_slice).collect(), delayed.len());
        for (place, column) in (start..).zip(&columns) {
            expansion.gradient[place] += dot(level, sums, column);
        }
        let powers: Vec<_> = (0..length).map(|k| k as f64).collect();
        let mut gram = DMatrix::zeros(size, size);
        add_gram(level, &columns, &powers, &mut gram);
        let mut moving = expansion.hessian.view_mut((start, start), (size, size));
        moving += gram;
    }
}
