//! Least absolute deviations for residuals that are smooth but not linear in the parameters.

use super::{Column, solve_skipping_zeros};
use crate::buffer::Buffer;
use crate::math::add_scaled;
use crate::{Error, Result, Runtime};

const MAX_STEPS: usize = 50;
const HALVINGS: i32 = 16;
/// A promised fall below this share of the objective is rounding.
const ROUNDING: f64 = 1e-14;
/// A minimum on a curved edge is only ever approached; a fall below this share ends that.
const CRAWLING: f64 = 1e-11;
/// Steps converge quadratically, so after one this short only rounding is left.
const LAST_STEP: f64 = 3e-6;

/// Residuals with their derivatives.
pub(crate) trait Linearizable {
    fn count(&self) -> usize;

    /// Whether one step reaches the minimum, but for rounding.
    fn is_linear(&self) -> bool {
        false
    }

    /// Writes the residuals, or returns false where the parameters are not allowed.
    fn residuals(&self, params: &[f64], residuals: &mut [f64], runtime: &Runtime) -> Result<bool>;

    /// Minus the derivatives of the residuals, a column for each parameter, kept in `store`.
    fn regressors<'a>(
        &'a self,
        params: &[f64],
        residuals: &[f64],
        store: &'a mut Buffer,
        runtime: &Runtime,
    ) -> Result<Vec<Column<'a>>>;

    /// Moves the end of a straight step so that its residuals come nearer to the linearised ones.
    /// `promise` is the step's gain, as a sum of squares.
    fn bend(&self, _from: &[f64], _to: &mut [f64], _promise: f64, _: &Runtime) -> Result<()> {
        Ok(())
    }
}

/// Takes exact L1 steps on the linearised residuals, from near a minimum onto it, and returns the
/// sum of absolute residuals there. `None` if the start is not allowed.
pub(crate) fn minimize(
    model: &impl Linearizable,
    params: &mut [f64],
    runtime: &Runtime,
) -> Result<Option<f64>> {
    let evaluate = |params: &[f64], residuals: &mut [f64]| match model
        .residuals(params, residuals, runtime)?
    {
        true => Ok(Some(runtime.sums(residuals, |residual| [residual.abs()])?[0])),
        false => Ok(None),
    };
    let (mut residuals, mut store) = (Buffer::new(model.count()), Buffer::default());
    let Some(mut objective) = evaluate(params, &mut residuals)? else {
        return Ok(None);
    };
    'steps: for _ in 0..if params.is_empty() { 0 } else { MAX_STEPS } {
        let regressors = model.regressors(params, &residuals, &mut store, runtime)?;
        let step = match solve_skipping_zeros(regressors, &residuals, true, runtime) {
            Ok(step) if objective - step.objective > ROUNDING * objective => step,
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            _ => break,
        };
        for halvings in 0..HALVINGS {
            let mut trial = params.to_vec();
            let share = 0.5f64.powi(halvings);
            add_scaled(&mut trial, share, &step.params);
            let promise = share * (objective - step.objective) * objective / model.count() as f64;
            model.bend(params, &mut trial, promise, runtime)?;
            if let Some(lower) =
                evaluate(&trial, &mut residuals)?.filter(|value| *value < objective)
            {
                params.copy_from_slice(&trial);
                let is_crawling = objective - lower < CRAWLING * objective;
                let has_arrived = step.params.iter().all(|change| change.abs() < LAST_STEP)
                    || (model.is_linear() && lower <= step.objective * (1.0 + ROUNDING));
                objective = lower;
                if !is_crawling && !has_arrived {
                    continue 'steps;
                }
                break;
            }
        }
        break;
    }
    Ok(Some(objective))
}
