//! Minus the log density of the noise, summed over the residuals, with its derivatives.

use std::f64::consts::TAU;

use crate::elementary::LogSum;
use crate::math::dot;
use crate::simd::{Double, Level, dispatch};
use crate::student::{log_peak, log_peak_derivatives};

/// The law of the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noise {
    /// Normal, which makes the fit conditional least squares.
    Gaussian,
    /// Student's t, with these degrees of freedom or else estimated ones.
    StudentT(Option<f64>),
}

/// A noise law at given parameters; the degrees of freedom are infinite for the normal law.
#[derive(Clone, Copy)]
pub(super) struct Density {
    pub scale: f64,
    pub df: f64,
}

/// Derivatives of the loss ρ by each residual e, by s = ln scale and by d = ln df.
#[derive(Default)]
pub(super) struct Derivatives {
    pub e: Vec<f64>,
    pub ee: Vec<f64>,
    pub es: Vec<f64>,
    pub ed: Vec<f64>,
    /// ρ′(e) / e, a positive bound on `ee`.
    pub ee_bound: Vec<f64>,
    /// [s, d], summed over the residuals.
    pub gradient: [f64; 2],
    /// [[ss, sd], [sd, dd]], summed over the residuals.
    pub hessian: [[f64; 2]; 2],
    shares: Vec<f64>,
}

impl Density {
    pub fn loss(self, residuals: &[f64], level: Level) -> f64 {
        let count = residuals.len() as f64;
        if self.df.is_infinite() {
            let squares = dot(level, residuals, residuals) / self.scale.powi(2);
            return 0.5 * (squares + count * TAU.ln()) + count * self.scale.ln();
        }
        let precision = 1.0 / (self.df * self.scale * self.scale);
        let logs = dispatch!(level, zero: F64 => sum_of_logs(zero, residuals, precision));
        0.5 * (self.df + 1.0) * logs + count * (self.scale.ln() - log_peak(self.df))
    }

    /// `loss` is the value of [`Self::loss`] at the same residuals.
    pub fn differentiate(self, residuals: &[f64], loss: f64, level: Level, out: &mut Derivatives) {
        let length = residuals.len();
        let [e, ee, es, ed, bound, shares] =
            [&mut out.e, &mut out.ee, &mut out.es, &mut out.ed, &mut out.ee_bound, &mut out.shares]
                .map(|values| {
                    values.resize(length, 0.0);
                    &mut values[..length]
                });
        // With 1/df in place of df, the normal law is the plain case of zero.
        let (tail, precision) = (self.df.recip(), self.scale.powi(-2));
        level.vectorized(
            #[inline(always)]
            || {
                for t in 0..length {
                    let square = residuals[t] * residuals[t] * precision;
                    let damping = 1.0 / (1.0 + tail * square);
                    let pulled = residuals[t] * precision * damping;
                    bound[t] = (1.0 + tail) * precision * damping;
                    e[t] = (1.0 + tail) * pulled;
                    ee[t] = bound[t] * (2.0 * damping - 1.0);
                    es[t] = -2.0 * e[t] * damping;
                    ed[t] = pulled * tail * (square - 1.0) * damping;
                    shares[t] = square * damping;
                }
            },
        );
        let count = length as f64;
        let shares_sum = dot(level, e, residuals) / (1.0 + tail);
        let damped_sum = dot(level, shares, bound) / ((1.0 + tail) * precision);
        out.gradient = [count - (1.0 + tail) * shares_sum, 0.0];
        out.hessian = [[2.0 * (1.0 + tail) * damped_sum, 0.0], [0.0, 0.0]];
        if tail > 0.0 {
            let df = self.df;
            let logs = 2.0 * (loss - count * (self.scale.ln() - log_peak(df))) / (df + 1.0);
            let (first, second) = log_peak_derivatives(df);
            let slope = 0.5 * (df * logs - (1.0 + tail) * shares_sum) - count * df * first;
            let mixed = (1.0 + tail) * damped_sum - shares_sum;
            let bend = 0.5 * (mixed + tail * shares_sum) - count * df * df * second;
            out.gradient[1] = slope;
            out.hessian = [[out.hessian[0][0], mixed], [mixed, bend + slope]];
        }
    }
}

/// Σ ln(1 + `precision`·e²), and NaN if any term is not finite.
fn sum_of_logs<V: Double>(zero: V, residuals: &[f64], precision: f64) -> f64 {
    let (whole, rest) = residuals.split_at(residuals.len() / V::LANES * V::LANES);
    let (logs, poison) = zero.vectorized(
        #[inline(always)]
        || {
            let (mut logs, mut poison) = (LogSum::new(zero), zero);
            for part in whole.chunks(V::LANES * (LogSum::<V>::CAPACITY - 1)) {
                for values in part.chunks_exact(V::LANES) {
                    let residual = zero.load(values);
                    let term =
                        (residual * residual).mul_add(zero.constant(precision), zero.constant(1.0));
                    logs.push(term);
                    poison = term.mul_add(zero, poison);
                }
                logs.compact();
            }
            (logs, poison.sum())
        },
    );
    let rest = rest.iter().map(|residual| (residual * residual * precision).ln_1p());
    logs.totals().lanes().iter().copied().chain(rest).sum::<f64>() + poison
}
