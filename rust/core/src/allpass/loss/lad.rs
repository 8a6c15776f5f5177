//! Σ|z_t|, equation (10) of Breidt, Davis and Trindade (2001).

use super::Loss;
use crate::allpass::contrast::Contrast;
use crate::allpass::recursion::write_reversed_residuals;
use crate::allpass::residuals::Residuals;
use crate::buffer::Buffer;
use crate::filter::Way;
use crate::l1::{self, Column, Linearizable};
use crate::math::{add_scaled, write_negated};
use crate::polynomial::is_stable;
use crate::simd::Double;
use crate::{Result, Runtime};

pub(in crate::allpass) struct AbsoluteDeviations;

impl Loss for AbsoluteDeviations {
    type Scratch = ();

    fn score<'a, V: Double>(
        &self,
        zero: V,
        residuals: &mut Residuals<V>,
        _: impl Fn(usize) -> &'a [f64],
        values: &mut [f64],
        (): &mut (),
    ) -> Result<()> {
        let [total] = residuals.sum(|blocks| {
            let mut total = zero;
            blocks.fold(
                zero,
                #[inline(always)]
                |sum, z| sum + z.abs(),
                #[inline(always)]
                |sum| total = total + sum,
            )?;
            Ok([total])
        })?;
        values.copy_from_slice(&total.lanes()[..values.len()]);
        Ok(())
    }

    fn contrasts(&self) -> Vec<Contrast> {
        vec![Contrast::Huber { width: 0.4 }]
    }

    fn is_rough(&self, _: usize) -> bool {
        true
    }

    fn polish(
        &self,
        reversed: &[f64],
        count: usize,
        phi: &mut [f64],
        runtime: &Runtime,
    ) -> Result<Option<f64>> {
        Ok(l1::minimize(&Linearized { reversed, count }, phi, runtime)?.map(|end| end.objective))
    }

    fn tolerance(&self) -> f64 {
        0.03
    }
}

struct Linearized<'a> {
    reversed: &'a [f64],
    count: usize,
}

impl Linearizable for Linearized<'_> {
    fn count(&self) -> usize {
        self.count
    }

    fn residuals(&self, phi: &[f64], residuals: &mut [f64], runtime: &Runtime) -> Result<bool> {
        if !is_stable(phi, 1.0) {
            return Ok(false);
        }
        write_reversed_residuals(self.reversed, phi, residuals, runtime).map(|()| true)
    }

    /// Equation (25) of the paper, in reversed time.
    fn regressors<'a>(
        &'a self,
        phi: &[f64],
        residuals: &[f64],
        store: &'a mut Buffer,
        runtime: &Runtime,
    ) -> Result<Vec<Column<'a>>> {
        let columns = store.reuse(self.count * phi.len());
        for (lag, column) in (1..).zip(columns.chunks_mut(self.count)) {
            Way::Forward.filter(column, phi, runtime, |place, part| {
                runtime.simd.vectorized(
                    #[inline(always)]
                    || {
                        write_negated(part, &self.reversed[place + lag..]);
                        let unreached = lag.saturating_sub(place).min(part.len());
                        let earlier = &residuals[place.saturating_sub(lag)..];
                        add_scaled(&mut part[unreached..], -1.0, earlier);
                    },
                )
            })?;
        }
        Ok(Column::in_turn(columns, self.count).collect())
    }
}
