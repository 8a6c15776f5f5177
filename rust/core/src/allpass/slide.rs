//! One descent on a smooth contrast, fed a value and a gradient at a time.

use super::recursion::MAX_ORDER;
use crate::math::short_dot;
use crate::polynomial::{apply_precision, phi_to_partials};

/// Screening stays this far inside the causal region, where single precision is enough.
const LARGEST_PARTIAL: f64 = 0.9995;
const FIRST_STRIDE: f64 = 0.1;
const LONGEST_STRIDE: f64 = 0.3;

/// Coefficients with their value of the contrast.
#[derive(Clone, Debug)]
pub(super) struct Spot {
    pub phi: Vec<f64>,
    pub value: f64,
}

/// Gradient descent with Barzilai–Borwein steps. Near a minimum every criterion's curvature is a
/// multiple of the autoregression's Γ, so Γ⁻¹ is the preconditioner.
pub(super) struct Slide {
    pub at: Spot,
    pub trial: [f64; MAX_ORDER],
    uphill: [f64; MAX_ORDER],
    /// The slope along `uphill`, which is also its squared length in the metric Γ.
    slope: f64,
    rate: f64,
    pub steps_left: usize,
}

impl Slide {
    pub fn new(start: &[f64], steps_left: usize) -> Self {
        let mut trial = [0.0; MAX_ORDER];
        trial[..start.len()].copy_from_slice(start);
        let at = Spot { phi: start.to_vec(), value: f64::INFINITY };
        Self { at, trial, uphill: [0.0; MAX_ORDER], slope: 0.0, rate: 0.0, steps_left }
    }

    pub fn update(&mut self, value: f64, gradient: &[f64], smallest_gain: f64) {
        let order = gradient.len();
        self.steps_left -= 1;
        if value < self.at.value {
            let bend = 1.0 - short_dot(gradient, &self.uphill) / self.slope;
            self.at.phi.copy_from_slice(&self.trial[..order]);
            self.at.value = value;
            apply_precision(&self.at.phi, gradient, &mut self.uphill[..order]);
            self.slope = short_dot(gradient, &self.uphill);
            let length = self.slope.sqrt();
            self.rate =
                if self.rate == 0.0 { FIRST_STRIDE / length } else { self.rate / bend.max(0.25) };
            self.rate = self.rate.min(LONGEST_STRIDE / length);
        } else {
            let predicted = self.rate * self.slope;
            self.rate *= (0.5 * predicted / (value - self.at.value + predicted)).max(0.1);
        }
        while self.rate * self.slope > smallest_gain && self.rate.is_finite() {
            let mut partials = [0.0; MAX_ORDER];
            for (i, phi) in self.at.phi.iter().enumerate() {
                self.trial[i] = phi - self.rate * self.uphill[i];
                partials[i] = self.trial[i];
            }
            if phi_to_partials(&mut partials[..order], LARGEST_PARTIAL) {
                return;
            }
            self.rate /= 2.0;
        }
        self.steps_left = 0;
    }
}
