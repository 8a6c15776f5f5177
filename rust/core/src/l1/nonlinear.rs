//! Least absolute deviations for residuals that are smooth but not linear in the parameters.

use super::boxed::Walls;
use super::{Column, Regression, Solution, solve_skipping_zeros};
use crate::buffer::Buffer;
use crate::math::add_scaled;
use crate::{Error, Result, Runtime};

const MAX_STEPS: usize = 100;
/// A descent onto a vertex seldom takes more.
const USUAL_STEPS: usize = 3;
const HALVINGS: i32 = 16;
/// A promised fall below this share of the objective is rounding.
const ROUNDING: f64 = 1e-14;
/// A minimum on a curved edge is only ever approached; a fall below this share ends that.
const CRAWLING: f64 = 1e-11;
/// Steps converge quadratically, so after one this short only rounding is left.
const LAST_STEP: f64 = 3e-6;
/// A step that gains less than this share of its promise has overshot.
const POOR: f64 = 0.25;
/// After any other, the next may be so many times as long.
const GROWTH: f64 = 4.0;
/// Walls make a step cheaper if less than this share of the rows can change sign between them.
const CHEAP_SHARE: f64 = 0.1;
/// Once a step has overshot, they are worth solving so many such rows without a sample.
const MOST_NEAR_ROWS: f64 = 1e4;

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

/// Where a descent ended.
pub(crate) struct End {
    /// The sum of absolute residuals.
    pub objective: f64,
    pub converged: bool,
}

/// Takes exact L1 steps on the linearised residuals, from near a minimum onto it. `None` if the
/// start is not allowed.
pub(crate) fn minimize(
    model: &impl Linearizable,
    params: &mut [f64],
    runtime: &Runtime,
) -> Result<Option<End>> {
    let mut descent = Descent { model, residuals: Buffer::new(model.count()), runtime };
    let Some(mut objective) = descent.evaluate(params)? else {
        return Ok(None);
    };
    let (mut store, mut earlier) = (Buffer::default(), None::<Vec<f64>>);
    let (mut trust, mut converged) = (Trust::default(), true);
    for taken in 0..if params.is_empty() { 0 } else { MAX_STEPS } {
        let regressors = model.regressors(params, &descent.residuals, &mut store, runtime)?;
        let (step, is_walled) = match trust.step(regressors, &descent.residuals, runtime) {
            Ok(found) if objective - found.0.objective > ROUNDING * objective => found,
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            _ => break,
        };
        let Some((mut end, share)) = descent.take(&step, params, objective)? else { break };
        let promise = objective - step.objective;
        trust.learn(&step.params, share, (objective - end.objective) / promise);
        if let Some(earlier) = &earlier {
            end = descent.follow_drift(earlier, end)?;
        }
        earlier = (share < 1.0 || taken >= USUAL_STEPS).then(|| params.to_vec());
        params.copy_from_slice(&end.params);
        // Only walls make the promise shrink on a curved edge.
        let gain = if is_walled { promise } else { objective - end.objective };
        let is_crawling = gain < CRAWLING * objective;
        let has_arrived = step.params.iter().all(|change| change.abs() < LAST_STEP)
            || (model.is_linear() && end.objective <= step.objective * (1.0 + ROUNDING));
        objective = end.objective;
        if is_crawling || has_arrived {
            break;
        }
        converged = taken + 1 < MAX_STEPS;
    }
    Ok(Some(End { objective, converged }))
}

/// How far the linearised residuals can be trusted. Near a minimum on a curved edge, free steps
/// jump between the vertices on either side of it, and halving them never returns to the edge.
#[derive(Default)]
struct Trust {
    /// A step as long as the next may be.
    longest: Option<Vec<f64>>,
    has_overshot: bool,
}

impl Trust {
    /// The best step, and whether it was sought between walls.
    fn step(
        &self,
        regressors: Vec<Column>,
        residuals: &[f64],
        runtime: &Runtime,
    ) -> Result<(Solution, bool)> {
        if let Some(longest) = &self.longest {
            let regression = Regression::new(regressors.iter().copied(), residuals, None);
            let walls = Walls::round(longest, &regression);
            let is_affordable = walls.near_share * (residuals.len() as f64) < MOST_NEAR_ROWS;
            if (walls.near_share < CHEAP_SHARE || (self.has_overshot && is_affordable))
                && let Some(step) = walls.solve(&regression, runtime)?
            {
                return Ok((step, true));
            }
        }
        Ok((solve_skipping_zeros(regressors, residuals, true, runtime)?, false))
    }

    /// After this `share` of a `step` has `kept` so much of the whole one's promise.
    fn learn(&mut self, step: &[f64], share: f64, kept: f64) {
        let has_overshot = share < 1.0 || kept < POOR;
        let factor = if has_overshot { share } else { GROWTH };
        self.longest = Some(step.iter().map(|change| factor * change).collect());
        self.has_overshot |= has_overshot;
    }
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

    /// The end of the `step`, halved until it falls below `objective`, and the share of it taken.
    fn take(
        &mut self,
        step: &Solution,
        from: &[f64],
        objective: f64,
    ) -> Result<Option<(Solution, f64)>> {
        for halvings in 0..HALVINGS {
            let (mut trial, share) = (from.to_vec(), 0.5f64.powi(halvings));
            add_scaled(&mut trial, share, &step.params);
            let promise =
                share * (objective - step.objective) * objective / self.model.count() as f64;
            self.model.bend(from, &mut trial, promise, self.runtime)?;
            if let Some(end) = self.if_below(objective, trial)? {
                return Ok(Some((end, share)));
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Residuals and minus their derivatives, a column after another, in closed form.
    struct Formula(usize, fn(&[f64]) -> [Vec<f64>; 2]);

    impl Linearizable for Formula {
        fn count(&self) -> usize {
            self.0
        }

        fn residuals(&self, params: &[f64], residuals: &mut [f64], _: &Runtime) -> Result<bool> {
            residuals.copy_from_slice(&self.1(params)[0]);
            Ok(true)
        }

        fn regressors<'a>(
            &'a self,
            params: &[f64],
            _: &[f64],
            store: &'a mut Buffer,
            _: &Runtime,
        ) -> Result<Vec<Column<'a>>> {
            let columns = store.reuse(self.0 * params.len());
            columns.copy_from_slice(&self.1(params)[1]);
            Ok(Column::in_turn(columns, self.0).collect())
        }
    }

    #[test]
    fn a_minimum_on_a_curved_edge_is_reached() {
        // 20|1 − ab| + |a| + 4|b| is least at (2, ½), where only the first term is zero.
        let hyperbola = Formula(3, |params| {
            let (a, b) = (params[0], params[1]);
            let residuals = vec![20.0 * (1.0 - a * b), a, 4.0 * b];
            [residuals, vec![20.0 * b, -1.0, 0.0, 20.0 * a, 0.0, -4.0]]
        });
        for start in [[1.0, 1.0], [3.0, 0.2], [2.1, 0.6], [0.7, 0.9]] {
            let end = minimize(&hyperbola, &mut start.clone(), &Runtime::default());
            let End { objective, converged } = end.unwrap().unwrap();
            assert!(converged && objective - 4.0 < 1e-8, "{start:?}: {objective}");
        }
    }

    #[test]
    fn a_descent_that_runs_out_of_steps_has_not_converged() {
        // With too steep a derivative, every step only halves the residual.
        let root = Formula(1, |params| [vec![params[0]], vec![-2.0]]);
        let end = minimize(&root, &mut [1e200], &Runtime::default()).unwrap().unwrap();
        assert!(!end.converged);
    }
}
