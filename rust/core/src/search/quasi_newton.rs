//! BFGS, for a smooth function of a few coordinates.

use nalgebra::{SMatrix, SVector};

use crate::Result;

const MAX_STEPS: usize = 60;
const MAX_TRIALS: usize = 20;
/// Wolfe's conditions: a step gains this share of what its slope promised, and leaves at most that
/// share of the slope.
const ENOUGH_GAIN: f64 = 1e-4;
const SLOPE_LEFT: f64 = 0.9;

type Point<const N: usize> = SVector<f64, N>;

/// Where a descent ended.
pub(crate) struct Landing<const N: usize> {
    pub point: Point<N>,
    /// The largest entry of the gradient.
    pub slope: f64,
    pub inverse_hessian: SMatrix<f64, N, N>,
}

#[derive(Clone, Copy)]
struct Probe<const N: usize> {
    point: Point<N>,
    value: f64,
    gradient: Point<N>,
}

/// Descends from zero until the slope is within `tolerance`, or no step gains. `function` gives a
/// value and its gradient, in coordinates that make the curvature about 1.
pub(crate) fn quasi_newton<const N: usize>(
    function: impl Fn(&Point<N>) -> Result<(f64, Point<N>)>,
    tolerance: f64,
) -> Result<Landing<N>> {
    let probe = |point| function(&point).map(|(value, gradient)| Probe { point, value, gradient });
    let (mut at, mut inverse_hessian) = (probe(Point::zeros())?, SMatrix::identity());
    for _ in 0..MAX_STEPS {
        if at.gradient.amax() <= tolerance {
            break;
        }
        let Some(next) = line_search(&probe, &at, -inverse_hessian * at.gradient)? else { break };
        let (step, turn) = (next.point - at.point, next.gradient - at.gradient);
        let bend = step.dot(&turn);
        if bend > 0.0 {
            let mixing = SMatrix::identity() - step * turn.transpose() / bend;
            inverse_hessian =
                mixing * inverse_hessian * mixing.transpose() + step * step.transpose() / bend;
        }
        at = next;
    }
    Ok(Landing { point: at.point, slope: at.gradient.amax(), inverse_hessian })
}

/// A point that meets Wolfe's conditions, or else the last that gained enough.
fn line_search<const N: usize>(
    probe: &impl Fn(Point<N>) -> Result<Probe<N>>,
    from: &Probe<N>,
    direction: Point<N>,
) -> Result<Option<Probe<N>>> {
    let slope = from.gradient.dot(&direction);
    let (mut short, mut long, mut best) = (0.0, f64::INFINITY, None);
    let mut length = direction.norm().recip().min(1.0);
    for _ in 0..if slope < 0.0 { MAX_TRIALS } else { 0 } {
        let trial = probe(from.point + direction * length)?;
        let has_gained = trial.value < from.value + ENOUGH_GAIN * length * slope;
        if has_gained && trial.gradient.dot(&direction) >= SLOPE_LEFT * slope {
            return Ok(Some(trial));
        }
        if has_gained {
            (short, best) = (length, Some(trial));
            length = (4.0 * short).min(0.5 * (short + long));
        } else {
            long = length;
            let parabola = 0.5 * slope * long * long / (from.value + slope * long - trial.value);
            length = parabola.max(0.9 * short + 0.1 * long).min(0.5 * (short + long));
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector2;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn follows_a_curved_valley_to_its_bottom(bottom in -1.5..1.5f64, steepness in 0.01..100.0f64) {
            let rosenbrock = |point: &Vector2<f64>| {
                let (along, across) = (point.x - bottom, point.y - point.x * point.x);
                let pull = 2.0 * steepness * across;
                let gradient = Vector2::new(2.0 * (along - point.x * pull), pull);
                Ok((along * along + steepness * across * across, gradient))
            };
            let landing = quasi_newton(rosenbrock, 1e-8)?;
            prop_assert!((landing.point - Vector2::new(bottom, bottom * bottom)).norm() < 1e-5);
        }
    }

    #[test]
    fn stops_before_values_that_are_not_numbers_and_reports_the_slope() {
        let ramp = |point: &Point<1>| {
            Ok((if point.x < 2.5 { -point.x } else { f64::NAN }, Point::<1>::new(-1.0)))
        };
        let landing = quasi_newton(ramp, 1e-8).unwrap();
        assert!((2.49..2.5).contains(&landing.point.x) && landing.slope == 1.0);
    }
}
