//! The recursion starts from zero residuals but real data, and near the unit circle that rings.
//! The kurtosis criterion can take the ringing for a good fit.

use super::fit::Fit;
use super::loss::excess_kurtosis;
use super::recursion::write_reversed_residuals;
use crate::buffer::Buffer;
use crate::forgetting::Forgetting;
use crate::polynomial::is_stable;
use crate::{Result, Runtime};

/// The share of the excess kurtosis that the start of the recursion may account for.
const TOLERATED_TRANSIENT: f64 = 0.15;
const TOLERATED_GAIN: f64 = 1.5;

pub(super) struct Ringing<'a> {
    pub reversed: &'a [f64],
    pub count: usize,
    pub forgetting: Forgetting,
    pub runtime: &'a Runtime<'a>,
}

impl Ringing<'_> {
    /// Ringing is found out by starting the same filter from rest.
    pub fn afflicts(&self, phi: &[f64]) -> Result<bool> {
        let (count, order, runtime) = (self.count, phi.len(), self.runtime);
        if !is_stable(phi, 1.0 - 2.0 / count as f64) {
            return Ok(true);
        }
        let powers = |z: f64| [z, z * z, z.powi(4)];
        let residuals = &mut *Buffer::new(count);
        write_reversed_residuals(self.reversed, phi, residuals, runtime)?;
        let usual = runtime.sums(residuals, powers)?;

        let transient = self.forgetting.steps(phi, count).unwrap_or(count);
        let padded = [&vec![0.0; order], &self.reversed[..transient + order]].concat();
        let mut from_rest = vec![0.0; transient + order];
        write_reversed_residuals(&padded, phi, &mut from_rest, runtime)?;
        residuals[..transient].copy_from_slice(&from_rest[order..]);
        let quiet = runtime.sums(residuals, powers)?;

        let [excess, quiet_excess] = [usual, quiet].map(|totals| excess_kurtosis(totals, count));
        // A slow, strong ringing has the kurtosis of a sine, which can pass for light tails.
        Ok((excess - quiet_excess).abs() > TOLERATED_TRANSIENT * excess.abs()
            || usual[1] > TOLERATED_GAIN * quiet[1])
    }

    /// Sets aside the fits that ring. Returns true, and keeps them, if they all do.
    pub fn sift(&self, fits: &mut Vec<Fit>) -> Result<bool> {
        let (mut rings, fit_ns) = (vec![false; fits.len()], 4.0 * self.count as f64);
        self.runtime.for_each_divisible(
            fits.iter().zip(&mut rings),
            fit_ns,
            |(fit, rings), _| self.afflicts(&fit.phi).map(|found| *rings = found),
        )?;
        let all_ring = rings.iter().all(|rings| *rings);
        let mut rings = rings.into_iter();
        fits.retain(|_| all_ring || rings.next() == Some(false));
        Ok(all_ring)
    }
}
