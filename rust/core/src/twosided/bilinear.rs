//! A noncausal autoregression as a regression: linear in its lags, and linear in its leads.
//!
//! Regressors can explain nearly all of a series. Coefficients that are a little off then leave
//! residuals far larger than the noise, and the optimum lies in a narrow, curved valley.

use super::model::{Data, Model, Shape, split};
use crate::buffer::Buffer;
use crate::l1::{self, Column, Linearizable};
use crate::math::{add_scaled, dot};
use crate::{Error, Result, Runtime};

/// A series this many times the size of its noise makes the valley narrow.
const NARROW: f64 = 30.0;
/// Each bend leaves about the square of the error before it.
const MAX_BENDS: usize = 3;
/// A step is bent if what it overlooks could cost this share of what it promises.
const WORTH_BENDING: f64 = 0.05;

/// A model without a moving average.
pub(super) struct Bilinear<'a> {
    pub data: Data<'a>,
    pub shape: Shape,
}

impl<'a> Bilinear<'a> {
    /// `None` unless the model has no moving average, and other regressors than a constant.
    pub fn with_regressors(data: Data<'a>, shape: Shape) -> Option<Self> {
        let varies =
            || data.regressor_count > 1 || (data.regressor_count == 1 && !data.has_constant());
        (shape[2..] == [0, 0] && varies()).then_some(Self { data, shape })
    }

    /// `None` unless it has regressors, lags and leads. Only then can there be such a valley.
    pub fn curved(data: Data<'a>, shape: Shape) -> Option<Self> {
        if shape[..2].contains(&0) { None } else { Self::with_regressors(data, shape) }
    }

    /// Moves the regressors' coefficients to those of least absolute deviations.
    pub fn fit_regressors(&self, params: &mut [f64], runtime: &Runtime) -> Result<()> {
        let mut residuals = Buffer::new(self.count());
        self.residuals(params, &mut residuals, runtime)?;
        let columns = self.data.regressors(self.shape).map(Column::of);
        if let Some(change) = regress(columns, &residuals, runtime)? {
            add_scaled(&mut params[self.shape[0] + self.shape[1]..], 1.0, &change);
        }
        Ok(())
    }

    /// The scale of the noise below which the valley counts as narrow.
    pub fn narrowing_scale(&self, runtime: &Runtime) -> f64 {
        let series = self.data.series;
        (dot(runtime.simd, series, series) / series.len() as f64).sqrt() / NARROW
    }

    /// The part of the residuals that is the product of the `change` in the lags and in the leads.
    fn overlooked(&self, change: &[f64], runtime: &Runtime) -> Result<Buffer> {
        let ([lags, leads, ..], _) = split(self.shape, change);
        let mut product = Buffer::new(self.count());
        runtime.fill(&mut product, (lags.len() * leads.len()) as f64, |first, part| {
            part.fill(0.0);
            for (lag, back) in (1..).zip(lags) {
                for (lead, ahead) in (1..).zip(leads) {
                    let shifted = &self.data.series[first + lags.len() + lead - lag..];
                    add_scaled(part, back * ahead, shifted);
                }
            }
        })?;
        Ok(product)
    }
}

impl Linearizable for Bilinear<'_> {
    fn count(&self) -> usize {
        self.data.count(self.shape)
    }

    fn is_linear(&self) -> bool {
        self.shape[..2].contains(&0)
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

    fn bend(&self, from: &[f64], to: &mut [f64], promise: f64, runtime: &Runtime) -> Result<()> {
        if Self::curved(self.data, self.shape).is_none() {
            return Ok(());
        }
        let mut change: Vec<f64> = to.iter().zip(from).map(|(to, from)| to - from).collect();
        let mut store = Buffer::default();
        for _ in 0..MAX_BENDS {
            let overlooked = self.overlooked(&change, runtime)?;
            if dot(runtime.simd, &overlooked, &overlooked) <= WORTH_BENDING * promise {
                break;
            }
            let columns = self.regressors(to, &[], &mut store, runtime)?;
            let Some(mending) = regress(columns.into_iter(), &overlooked, runtime)? else {
                break;
            };
            change = mending;
            add_scaled(to, 1.0, &change);
        }
        Ok(())
    }
}

/// The L1 regression, if it has a solution.
fn regress<'a>(
    columns: impl Iterator<Item = Column<'a>>,
    response: &'a [f64],
    runtime: &Runtime,
) -> Result<Option<Vec<f64>>> {
    match l1::solve_skipping_zeros(columns.collect(), response, false, runtime) {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        found => Ok(found.ok().map(|solution| solution.params)),
    }
}
