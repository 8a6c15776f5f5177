//! Minus the log density of the noise, summed over the residuals, with its derivatives.

use std::f64::consts::TAU;

use crate::buffer::Aligned;
use crate::elementary::LogSum;
use crate::math::dot;
use crate::simd::{Double, Level, dispatch};
use crate::student::{log_peak, log_peak_derivatives};

/// The law of the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noise {
    /// Normal, which makes the fit least squares, unless the ends are open.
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
    pub e: Aligned,
    pub ee: Aligned,
    pub es: Aligned,
    pub ed: Aligned,
    /// ρ′(e) / e, a positive bound on `ee`.
    pub ee_bound: Aligned,
    /// [s, d], summed over the residuals.
    pub gradient: [f64; 2],
    /// [[ss, sd], [sd, dd]], summed over the residuals.
    pub hessian: [[f64; 2]; 2],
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
        // With 1/df in place of df, the normal law is the plain case of zero.
        let (tail, count) = (self.df.recip(), residuals.len() as f64);
        let [shares_sum, damped_sum] =
            dispatch!(level, zero: F64 => out.write(zero, residuals, tail, self.scale.powi(-2)));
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

impl Derivatives {
    /// Writes those by each residual. With u = `precision`·e², returns Σ u / (1 + `tail`·u) and
    /// Σ u / (1 + `tail`·u)².
    fn write<V: Double>(
        &mut self,
        zero: V,
        residuals: &[f64],
        tail: f64,
        precision: f64,
    ) -> [f64; 2] {
        let Self { e, ee, es, ed, ee_bound, .. } = self;
        let (mut columns, length) = ([e, ee, es, ed, ee_bound], residuals.len());
        let [e, ee, es, ed, ee_bound] =
            columns.each_mut().map(|column| column.reuse(length.next_multiple_of(V::LANES)));
        let sums = zero.vectorized(
            #[inline(always)]
            move || {
                let (one, two) = (zero.constant(1.0), zero.constant(2.0));
                let (tail, precision) = (zero.constant(tail), zero.constant(precision));
                let (mut shares, mut damped) = (zero, zero);
                for first in (0..length).step_by(V::LANES) {
                    let residual = zero.load_or(&residuals[first..], 0.0);
                    let square = residual * residual * precision;
                    let damping = one / tail.mul_add(square, one);
                    let pulled = residual * precision * damping;
                    let (slope, bound) =
                        ((one + tail) * pulled, (one + tail) * precision * damping);
                    slope.store(&mut e[first..]);
                    bound.store(&mut ee_bound[first..]);
                    (bound * (two * damping - one)).store(&mut ee[first..]);
                    ((zero - two) * slope * damping).store(&mut es[first..]);
                    (pulled * tail * (square - one) * damping).store(&mut ed[first..]);
                    shares = square.mul_add(damping, shares);
                    damped = (square * damping).mul_add(damping, damped);
                }
                [shares.sum(), damped.sum()]
            },
        );
        columns.into_iter().for_each(|column| column.truncate(length));
        sums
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
