//! Least absolute deviations for residuals that are smooth but not linear in the parameters.

use super::{Column, Solution, solve_skipping_zeros};
use crate::buffer::Buffer;
use crate::math::add_scaled;
use crate::{Error, Result, Runtime};

const MAX_STEPS: usize = 50;
/// A descent onto a vertex seldom takes more.
const USUAL_STEPS: usize = 3;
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
    let mut descent = Descent { model, residuals: Buffer::new(model.count()), runtime };
    let Some(mut objective) = descent.evaluate(params)? else {
        return Ok(None);
    };
    let (mut store, mut earlier) = (Buffer::default(), None::<Vec<f64>>);
    for taken in 0..if params.is_empty() { 0 } else { MAX_STEPS } {
        let regressors = model.regressors(params, &descent.residuals, &mut store, runtime)?;
        let step = match solve_skipping_zeros(regressors, &descent.residuals, true, runtime) {
            Ok(step) if objective - step.objective > ROUNDING * objective => step,
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            _ => break,
        };
        let Some((mut end, is_short)) = descent.take(&step, params, objective)? else { break };
        if let Some(earlier) = &earlier {
            end = descent.follow_drift(earlier, end)?;
        }
        earlier = (is_short || taken >= USUAL_STEPS).then(|| params.to_vec());
        params.copy_from_slice(&end.params);
        let is_crawling = objective - end.objective < CRAWLING * objective;
        let has_arrived = step.params.iter().all(|change| change.abs() < LAST_STEP)
            || (model.is_linear() && end.objective <= step.objective * (1.0 + ROUNDING));
        objective = end.objective;
        if is_crawling || has_arrived {
            break;
        }
    }
    Ok(Some(objective))
}

/// Each move leaves the residuals of the point that it returns.
struct Descent<'a, M> {
    model: &'a M,
    residuals: Buffer,
    runtime: &'a Runtime<'a>,
}

impl<M: Linearizable> Descent<'_, M> {
    fn evaluate(&mut self, params: &[f64]) -> Result<Option<f64>> {
        if !self.model.residuals(params, &mut self.residuals, self.runtime)? {
            return Ok(None);
        }
        Ok(Some(self.runtime.sums(&self.residuals, |residual| [residual.abs()])?[0]))
    }

    fn if_below(&mut self, bar: f64, params: Vec<f64>) -> Result<Option<Solution>> {
        let objective = self.evaluate(&params)?.filter(|value| *value < bar);
        Ok(objective.map(|objective| Solution { params, objective }))
    }

    /// The end of the `step`, halved until it falls below `objective`, and whether it had to be.
    fn take(
        &mut self,
        step: &Solution,
        from: &[f64],
        objective: f64,
    ) -> Result<Option<(Solution, bool)>> {
        for halvings in 0..HALVINGS {
            let (mut trial, share) = (from.to_vec(), 0.5f64.powi(halvings));
            add_scaled(&mut trial, share, &step.params);
            let promise =
                share * (objective - step.objective) * objective / self.model.count() as f64;
            self.model.bend(from, &mut trial, promise, self.runtime)?;
            if let Some(end) = self.if_below(objective, trial)? {
                return Ok(Some((end, halvings > 0)));
            }
        }
        Ok(None)
    }

    /// Steps that zigzag across a valley, or creep along it, show its direction over two of them.
    /// Goes on that way for as long as it falls, as the method of parallel tangents does.
    fn follow_drift(&mut self, earlier: &[f64], mut end: Solution) -> Result<Solution> {
        loop {
            let further = end.params.iter().zip(earlier).map(|(now, then)| now + (now - then));
            match self.if_below(end.objective, further.collect())? {
                Some(lower) => end = lower,
                None => return self.evaluate(&end.params).map(|_| end),
            }
        }
    }
}
