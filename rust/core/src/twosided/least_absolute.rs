//! Least absolute deviations for a noncausal autoregression.

use super::likelihood::Fit;
use super::model::{Data, Model, Shape, split};
use super::placement::distinct;
use crate::buffer::Buffer;
use crate::l1::{self, Column, Linearizable};
use crate::{Result, Runtime};

/// Moves each fit, which has no moving average, to the nearest minimum of Σ|e_t|, and ranks them
/// by the Laplace likelihood.
pub fn least_absolute(data: Data, mut fits: Vec<Fit>, runtime: &Runtime) -> Result<Vec<Fit>> {
    let descend = |fit: &mut Fit| {
        assert_eq!(fit.shape[2..], [0, 0]);
        let (model, count) =
            (Autoregression { data, shape: fit.shape }, data.count(fit.shape) as f64);
        let scale =
            l1::minimize(&model, &mut fit.params, runtime)?.unwrap_or(f64::INFINITY) / count;
        (fit.scale, fit.df, fit.converged) = (scale, f64::NAN, true);
        fit.llf = -count * (1.0 + (2.0 * scale).ln());
        Ok(())
    };
    data.each_fit(&mut fits, 200.0, runtime, descend)?;
    Ok(distinct(fits))
}

struct Autoregression<'a> {
    data: Data<'a>,
    shape: Shape,
}

impl Linearizable for Autoregression<'_> {
    fn count(&self) -> usize {
        self.data.count(self.shape)
    }

    fn residuals(&self, params: &[f64], residuals: &mut [f64], runtime: &Runtime) -> Result<bool> {
        self.data.write_residuals(self.shape, params, residuals, runtime).map(|()| true)
    }

    /// A lag acts on the series after its leads, and a lead on the series after its lags.
    fn regressors<'a>(
        &'a self,
        params: &[f64],
        _: &[f64],
        store: &'a mut Buffer,
        runtime: &Runtime,
    ) -> Result<Vec<Column<'a>>> {
        let ([lags, leads, ..], _) = split(self.shape, params);
        let (series, count) = (self.data.series, self.count());
        let model = Model { data: self.data, shape: self.shape, level: runtime.simd };
        let (after_leads, after_lags) =
            store.reuse(series.len() + count).split_at_mut(count + lags.len());
        for (filtered, phi, ahead) in
            [(&mut *after_leads, leads, true), (&mut *after_lags, lags, false)]
        {
            runtime.fill(filtered, 2.0, |place, part| {
                model.apply(phi, ahead, &series[place..], part);
            })?;
        }
        let (after_leads, after_lags) = (&*after_leads, &*after_lags);
        let lagged = (1..=lags.len()).map(|lag| &after_leads[lags.len() - lag..]);
        let led = (1..=leads.len()).map(|lead| &after_lags[lead..]);
        Ok(lagged.chain(led).chain(self.data.regressors(self.shape)).map(Column::of).collect())
    }
}
