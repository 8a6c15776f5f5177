//! Maximum likelihood: a descent on a rough likelihood, then on a fine one with the curvature
//! learnt so far.

use nalgebra::{Matrix4, Vector4};

use super::condensed::{Condensed, condense};
use super::density::NODES;
use crate::search::{Landing, quasi_newton};
use crate::{Result, Runtime};

/// The least α that is tried.
pub const LEAST_ALPHA: f64 = 0.3;
/// Stopping this short of the light-tailed laws keeps every observation possible.
pub const INSIDE: f64 = 1e-7;
const ROUGH_NODES: usize = 128;
const ROUGH_BINS: usize = 24;
const FINE_BINS: usize = 80;
const PEAKED_BINS: usize = 250;
const FINAL_BINS: usize = 1000;
const DIFFERENCE_STEP: f64 = 1e-6;

/// A law, and the likelihood that it maximises.
#[derive(Clone, Debug)]
pub struct Fit {
    /// α, β, scale and location.
    pub law: [f64; 4],
    /// False if the descent stopped short of the maximum.
    pub converged: bool,
    /// What stood for the sample.
    pub sample: Condensed,
}

/// The `ordered` values have their centre near zero, and a scale near `unit`.
pub fn maximize(ordered: &[f64], unit: f64, runtime: &Runtime) -> Result<Fit> {
    let count = ordered.len() as f64;
    let sample = &condense(ordered, ROUGH_BINS, ROUGH_NODES, runtime)?;
    let rough = Loss { sample, count, unit, runtime };
    let first = rough.descend(rough.best_start()?, Matrix4::identity(), 2e-4)?;

    // A small α gives the density sharp features, but is easy to integrate unless |β| nears 1.
    let [alpha, beta, ..] = rough.law(&first.point);
    let bins = if alpha < 0.75 { PEAKED_BINS } else { FINE_BINS };
    let nodes = if alpha < 0.75 && beta.abs() < 0.95 { ROUGH_NODES } else { NODES };
    let sample = condense(ordered, bins, nodes, runtime)?;
    let fine = Loss { sample: &sample, ..rough };
    let curvature = first.inverse_hessian.symmetric_eigen();
    let lengths = curvature.eigenvalues.map(|variance| variance.clamp(0.1, 1e3).sqrt());
    let axes = curvature.eigenvectors * Matrix4::from_diagonal(&lengths);
    // Along these axes a slope of 1/√n puts the maximum about one standard error away.
    let second = fine.descend(first.point, axes, 0.02 / count.sqrt())?;
    let (law, converged) = (fine.law(&second.point), second.slope <= 0.2 / count.sqrt());
    Ok(Fit { law, converged, sample })
}

/// That of the `ordered` values, to about the accuracy of the density.
pub fn log_likelihood(ordered: &[f64], law: [f64; 4], runtime: &Runtime) -> Result<f64> {
    Ok(condense(ordered, FINAL_BINS, NODES, runtime)?.log_likelihoods(&[law], runtime)?[0])
}

/// Minus the mean log density.
#[derive(Clone, Copy)]
struct Loss<'a> {
    sample: &'a Condensed,
    count: f64,
    unit: f64,
    runtime: &'a Runtime<'a>,
}

impl Loss<'_> {
    /// Sines turn a maximum on a boundary into an ordinary smooth one.
    fn law(&self, point: &Vector4<f64>) -> [f64; 4] {
        [
            2.0 - (2.0 - LEAST_ALPHA) * (1.0 - point[0].sin()) / 2.0 - INSIDE,
            (1.0 - INSIDE) * point[1].sin(),
            self.unit * point[2].clamp(-50.0, 50.0).exp(),
            self.unit * point[3],
        ]
    }

    fn at(&self, points: &[Vector4<f64>]) -> Result<Vec<f64>> {
        let laws: Vec<_> = points.iter().map(|point| self.law(point)).collect();
        let totals = self.sample.log_likelihoods(&laws, self.runtime)?;
        Ok(totals.into_iter().map(|total| (-total / self.count).min(1e10)).collect())
    }

    fn best_start(&self) -> Result<Vector4<f64>> {
        let row = |a| [-0.5, 0.0, 0.5].map(|b| Vector4::new(a, b, 0.0, 0.0));
        let starts = [-0.8, 0.0, 0.8].map(row).concat();
        let scored = self.at(&starts)?.into_iter().zip(starts);
        Ok(scored.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are starts").1)
    }

    /// The slope and curvature of the answer are those along the `axes`.
    fn descend(
        &self,
        origin: Vector4<f64>,
        axes: Matrix4<f64>,
        tolerance: f64,
    ) -> Result<Landing<4>> {
        let value_and_gradient = |offset: &Vector4<f64>| {
            let mut stencil = [origin + axes * offset; 5];
            (0..4).for_each(|axis| stencil[axis + 1][axis] += DIFFERENCE_STEP);
            let values = self.at(&stencil)?;
            let rises = Vector4::from_fn(|axis, _| values[axis + 1] - values[0]);
            Ok((values[0], axes.tr_mul(&rises) / DIFFERENCE_STEP))
        };
        let landing = quasi_newton(value_and_gradient, tolerance)?;
        Ok(Landing { point: origin + axes * landing.point, ..landing })
    }
}
