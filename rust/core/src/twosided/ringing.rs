//! Whether a moving average's residuals can be started from zeros.
//!
//! Roots that are clustered or near the circle amplify that error until it biases the estimates,
//! and a wrong placement of the roots, which rings less, has the higher likelihood.

use nalgebra::DMatrix;

use super::likelihood::Fit;
use super::model::{Data, Shape, split};
use crate::gram::inverse_if_definite;
use crate::polynomial::{inverse_roots, multiply, precision};
use crate::sample::largest_size;
use crate::simd::Level;
use crate::{Result, Runtime};

/// Limits on that error's sum of squares, in shocks. The bias in standard errors goes by it over √n.
const HARMLESS: f64 = 2.0;
const HARMLESS_BY_ROOT_N: f64 = 0.1;
/// A shock rules a sum of squares with this share of it, if it is also five deviations in size.
const RULING_SHARE: f64 = 0.4;

/// Whether the start-up error, with every root outside the circle, matters at this `length`.
pub fn rings(shape: Shape, coefficients: &[f64], length: usize, level: Level) -> bool {
    let [_, _, outer, inner] = split(shape, coefficients).0;
    let bar = HARMLESS.max(HARMLESS_BY_ROOT_N * (length as f64).sqrt());
    start_up_error(&multiply(outer, inner), level) > bar
}

/// Its expected sum of squares, for shocks of unit variance.
fn start_up_error(theta: &[f64], level: Level) -> f64 {
    let order = theta.len();
    if order == 0 {
        return 0.0;
    }
    // Row t holds the weights of the shocks before the series in its tth value.
    let unseen = DMatrix::from_fn(order, order, |t, j| *theta.get(t + j).unwrap_or(&0.0));
    inverse_if_definite(level, DMatrix::from_vec(order, order, precision(theta)))
        .map_or(f64::INFINITY, |covariance| (covariance * &unseen).dot(&unseen))
}

impl Data<'_> {
    /// Whether one shock within an open end's reach rules the sum of squares of a `gaussian` fit.
    /// The unknown shocks then absorb part of its echo, and gain by drawing the roots to the circle.
    pub fn starts_huge(self, gaussian: &Fit, runtime: &Runtime) -> Result<bool> {
        let (shape, count) = (gaussian.shape, self.count(gaussian.shape));
        let theta = split(shape, &gaussian.params).0[2];
        if theta.is_empty() {
            return Ok(false);
        }
        let slowest = inverse_roots(theta)
            .map_or(1.0, |roots| roots.iter().map(|it| it.norm_sqr().sqrt()).fold(0.0, f64::max));
        let reach = (3.0 / (1.0 - slowest).max(12.0 / count as f64)).ceil() as usize;
        let mut shocks = vec![0.0; count.min(4 * reach + theta.len())];
        self.stretch(shape, 0..shocks.len()).write_shocks(gaussian, &mut shocks, runtime)?;
        shocks.truncate(reach);
        Ok(largest_size(&shocks) > gaussian.scale * (RULING_SHARE * count as f64).sqrt().max(5.0))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::filter::Way;
    use crate::polynomial::partials_to_phi;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn the_error_adds_up_the_echoes_of_the_unseen_shocks(
            mut theta in prop::collection::vec(-0.6..0.6f64, 1..4),
        ) {
            partials_to_phi(&mut theta);
            let echo = |age: usize| {
                let mut values = theta[age..].to_vec();
                values.resize(2000, 0.0);
                Way::Forward.divide(&mut values, &theta, Level::Portable);
                values.iter().map(|it| it * it).sum::<f64>()
            };
            let expected: f64 = (0..theta.len()).map(echo).sum();
            prop_assert!((start_up_error(&theta, Level::Portable) - expected).abs() < 1e-9);
        }
    }
}
