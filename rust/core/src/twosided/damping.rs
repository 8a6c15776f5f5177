//! How far a climb leans from the Hessian towards the metric of reweighted least squares.

use nalgebra::DMatrix;

use super::model::Shape;

/// Past this weight the Hessian has shown itself to be no guide.
const HEAVY: f64 = 3.0;
const HOPELESS: f64 = 1e8;

/// Just off the floor of a narrow valley the Hessian misleads, so there a damped step leaves it
/// out, and the weight sets a ridge on the metric instead.
pub(super) struct Damping {
    weight: f64,
    /// The weight that is tried first when the plain step fails.
    first: f64,
    is_in_valley: bool,
}

impl Damping {
    pub fn new(shape: Shape) -> Self {
        let first = if shape[2] + shape[3] > 0 { 0.01 } else { 0.1 };
        Self { weight: 0.0, first, is_in_valley: false }
    }

    pub fn is_on(&self) -> bool {
        self.weight > 0.0
    }

    pub fn is_heavy(&self) -> bool {
        self.weight > HEAVY
    }

    pub fn is_in_valley(&self) -> bool {
        self.is_in_valley
    }

    pub fn enter_valley(&mut self) {
        if !self.is_in_valley {
            *self = Self { weight: 0.0, first: 1.0, is_in_valley: true };
        }
    }

    /// The matrix of the step.
    pub fn blend(&self, hessian: DMatrix<f64>, mut metric: DMatrix<f64>) -> DMatrix<f64> {
        let ridge = if self.is_in_valley { 1e-14 * self.weight.powi(4) } else { 1e-9 };
        metric.set_diagonal(&(metric.diagonal() * (1.0 + ridge)));
        if self.is_in_valley { metric } else { hessian + metric * self.weight }
    }

    /// Roughly what the plain step would promise. A ridge can hide any amount.
    pub fn undamped(&self, gain: f64) -> f64 {
        match self.is_in_valley && self.weight > self.first {
            true => f64::INFINITY,
            false => gain * (1.0 + self.weight),
        }
    }

    pub fn ease(&mut self) {
        let (least, factor) = if self.is_in_valley { (self.first, 4.0) } else { (1e-3, 6.0) };
        self.weight = if self.weight > least { self.weight / factor } else { 0.0 };
    }

    /// Returns whether another step is worth trying.
    pub fn tighten(&mut self) -> bool {
        self.weight = (4.0 * self.weight).max(self.first);
        self.weight <= HOPELESS
    }
}
