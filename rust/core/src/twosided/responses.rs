//! The impulse responses of a mixed autoregression's two filters.

use nalgebra::DMatrix;

use crate::filter::Way;
use crate::forgetting::Forgetting;
use crate::math::dot;
use crate::{Result, Runtime};

/// The Gram matrix of the responses of 1/φ and then 1/ψ, each delayed by 0, 1, … below its order
/// and followed for at most `length` steps.
pub fn response_products(
    lags: &[f64],
    leads: &[f64],
    length: usize,
    runtime: &Runtime,
) -> Result<DMatrix<f64>> {
    let (forgetting, mut rows) = (Forgetting::of(&[1.0], runtime)?, Vec::new());
    for phi in [lags, leads] {
        // Further on the values would become subnormal, and slow.
        let mut response = vec![0.0; forgetting.steps(phi, length).unwrap_or(length).max(1)];
        response[0] = 1.0;
        Way::Forward.divide(&mut response, phi, runtime.simd);
        for delay in 0..phi.len() {
            let delayed = std::iter::repeat_n(&0.0, delay).chain(&response);
            rows.push(delayed.take(length).copied().collect::<Vec<_>>());
        }
    }
    Ok(DMatrix::from_fn(rows.len(), rows.len(), |i, j| dot(runtime.simd, &rows[i], &rows[j])))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn first_order_responses_sum_as_geometric_series(
            roots in [-0.999..0.999f64, -0.999..0.999],
            length in 1..3000i32,
        ) {
            let found = response_products(&roots[..1], &roots[1..], length as usize, &Runtime::default())?;
            let ratio = |i: usize, j: usize| roots[i] * roots[j];
            let expected = DMatrix::from_fn(2, 2, |i, j| (1.0 - ratio(i, j).powi(length)) / (1.0 - ratio(i, j)));
            prop_assert!((found - &expected).amax() < 1e-12 * expected.amax());
        }

        #[test]
        fn the_products_of_one_filter_invert_its_precision(mut phi in prop::collection::vec(-0.5..0.5f64, 1..6)) {
            crate::polynomial::partials_to_phi(&mut phi);
            let found = response_products(&[], &phi, 100_000, &Runtime::default())?;
            let precision = DMatrix::from_vec(phi.len(), phi.len(), crate::polynomial::precision(&phi));
            prop_assert!((found * precision).is_identity(1e-10));
        }
    }
}
