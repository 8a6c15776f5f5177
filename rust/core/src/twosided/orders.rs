//! The best autoregression of each total order, scored on the shocks of the same dates.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::density::{Density, Noise};
use super::least_absolute::least_absolute;
use super::likelihood::{Fit, SIDE_BY_SIDE};
use super::model::{Data, EXACT_SCALE};
use super::newton::refine;
use super::placement::{Freedom, NOT_FINITE};
use super::spikes::search;
use super::starts::gaussian_starts;
use crate::autoregression::yule_walker;
use crate::{Result, Runtime};

/// The models of every total order up to `max_order`. Normal noise makes them causal.
pub struct Orders<'a> {
    /// The series and its regressors.
    pub data: Data<'a>,
    /// The series less the effect of its regressors, for the starts.
    pub plain: &'a [f64],
    /// The highest total order, which must be less than half the length.
    pub max_order: usize,
    /// The likelihood that is maximised.
    pub noise: Noise,
    /// Whether each maximum is then moved to one of Laplace's likelihood.
    pub least_absolute: bool,
}

impl Orders<'_> {
    /// The number of shocks that every placement of every order has.
    pub fn shared_count(&self) -> usize {
        let sides = if self.noise == Noise::Gaussian { 1 } else { 2 };
        self.plain.len() - sides * self.max_order
    }

    /// The best fit of each order, with the log-likelihood of the shared shocks. They end at the
    /// first exact one, since higher orders would be collinear.
    pub fn compare(&self, runtime: &Runtime) -> Result<Vec<Fit>> {
        let fits: Vec<_> = (0..=self.max_order).map(|_| OnceLock::new()).collect();
        let (next, last) = (AtomicUsize::new(0), AtomicUsize::new(self.max_order));
        // Every thread takes the lowest order left, so little is wasted past one that is exact.
        let fit_next = || {
            let total = next.fetch_add(1, Ordering::Relaxed);
            if total <= last.load(Ordering::Relaxed) {
                let found = fits[total].get_or_init(|| self.best(total, runtime));
                if !found.as_ref().is_ok_and(|fit| fit.scale >= EXACT_SCALE) {
                    last.fetch_min(total, Ordering::Relaxed);
                }
            }
            Ok(())
        };
        match self.plain.len() {
            length @ ..SIDE_BY_SIDE => {
                let task_ns = (50 * length * self.max_order) as f64;
                runtime.for_each_divisible(0..fits.len(), task_ns, |_, _| fit_next())?;
            }
            _ => (0..fits.len()).try_for_each(|_| fit_next())?,
        }
        fits.into_iter().take(last.into_inner() + 1).filter_map(OnceLock::into_inner).collect()
    }

    fn best(&self, total: usize, runtime: &Runtime) -> Result<Fit> {
        let data = self.data.part([0; 4], self.max_order - total..self.plain.len());
        if self.noise == Noise::Gaussian {
            let starts = gaussian_starts(data.series, total, 0, runtime)?;
            return Ok(refine(data, &starts, self.noise, runtime)?.swap_remove(0));
        }
        let lags = if total > 0 { yule_walker(self.plain, total, runtime)? } else { Vec::new() };
        let freedom = Freedom { noncausal: true, leads: None };
        let mut fits = search(data, &[([total, 0, 0, 0], lags)], freedom, self.noise, runtime)?;
        if self.least_absolute {
            fits = least_absolute(data, fits, runtime)?;
        }
        let best = fits.into_iter().next().ok_or(NOT_FINITE)?;
        Ok(Fit { llf: self.shared_llf(data, &best, runtime)?, ..best })
    }

    /// Each lead trades a last shock for an earlier one, which under heavy tails outweighs a penalty.
    fn shared_llf(&self, data: Data, fit: &Fit, runtime: &Runtime) -> Result<f64> {
        let (leads, shared, all) = (fit.shape[1], self.shared_count(), data.count(fit.shape));
        if fit.scale < EXACT_SCALE {
            return Ok(fit.llf * shared as f64 / all as f64);
        }
        let mut ends = vec![0.0; all - shared];
        let (first, last) = ends.split_at_mut(leads);
        for (rows, end) in [(0..leads, first), (leads + shared..all, last)] {
            if !rows.is_empty() {
                data.part(fit.shape, rows).write_residuals(fit.shape, &fit.params, end, runtime)?;
            }
        }
        let loss = match self.least_absolute {
            true => ends.iter().map(|end| end.abs() / fit.scale + (2.0 * fit.scale).ln()).sum(),
            false => Density { scale: fit.scale, df: fit.df }.loss(&ends, runtime.simd),
        };
        Ok(fit.llf + loss)
    }
}
