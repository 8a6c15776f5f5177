//! The state of a batch of filters far into a series, without the residuals on the way.
//!
//! After a stride, each value of the state is a sum of responses: to the stride's inputs, and to the
//! state before it. That takes half the recursion's operations, and none waits for another.

use super::recursion::Filter;
use crate::simd::Vector;
use crate::{Result, Runtime};

const STRIDE: usize = 64;
/// So many strides are summed side by side.
const ABREAST: usize = 8;
/// A filter can skip any multiple of this many residuals.
pub(super) const SKIPPED_AT_ONCE: usize = STRIDE * ABREAST;

/// Moves `filter` past the first `count` residuals of `input`. Its roots must not be clustered.
pub(super) fn skip<V: Vector>(
    filter: &mut Filter<V>,
    input: &[V::Scalar],
    count: usize,
    runtime: &Runtime,
) -> Result<()> {
    let (order, zero) = (filter.order, filter.phi[0].constant(0.0));
    zero.vectorized(
        #[inline(always)]
        || {
            let (to_input, to_state) = responses(&filter.phi[..order]);
            let mut fresh = vec![[zero; ABREAST]; order];
            for done in (0..count).step_by(SKIPPED_AT_ONCE) {
                if done.is_multiple_of(128 * SKIPPED_AT_ONCE) {
                    runtime.checkpoint()?;
                }
                for (sums, weights) in fresh.iter_mut().zip(to_input.chunks(STRIDE + order)) {
                    *sums = weigh(weights, &input[done..]);
                }
                for stride in 0..ABREAST {
                    for (sums, weights) in fresh.iter_mut().zip(to_state.chunks(order)) {
                        for (weight, value) in weights.iter().zip(&filter.state) {
                            sums[stride] = weight.mul_add(*value, sums[stride]);
                        }
                    }
                    filter
                        .state
                        .iter_mut()
                        .zip(&fresh)
                        .for_each(|(value, sums)| *value = sums[stride]);
                }
            }
            Ok(())
        },
    )
}

/// The weighted sum of the inputs of each stride.
#[inline(always)]
fn weigh<V: Vector>(weights: &[V], input: &[V::Scalar]) -> [V; ABREAST] {
    let zero = weights[0].constant(0.0);
    let strides: [_; ABREAST] = std::array::from_fn(|k| &input[k * STRIDE..][..weights.len()]);
    let mut sums = [zero; ABREAST];
    for (step, weight) in weights.iter().enumerate() {
        for k in 0..ABREAST {
            sums[k] = weight.mul_add(zero.splat(strides[k][step]), sums[k]);
        }
    }
    sums
}

/// For each value of the state, newest first: its weights on the inputs, and on the earlier state.
#[inline(always)]
fn responses<V: Vector>(phi: &[V]) -> (Vec<V>, Vec<V>) {
    let (order, zero) = (phi.len(), phi[0].constant(0.0));
    let mut impulse = [zero.constant(1.0); STRIDE];
    for step in 1..STRIDE {
        impulse[step] = zero;
        for lag in (1..=order.min(step)).rev() {
            impulse[step] = phi[lag - 1].mul_add(impulse[step - lag], impulse[step]);
        }
    }
    let (mut to_input, mut to_state) =
        (vec![zero; order * (STRIDE + order)], vec![zero; order * order]);
    for age in 0..order {
        let (inputs, state) =
            (&mut to_input[age * (STRIDE + order)..], &mut to_state[age * order..]);
        for (step, echo) in impulse[..STRIDE - age].iter().rev().enumerate() {
            inputs[step] = inputs[step] - *echo;
            for lag in 1..=order {
                inputs[step + lag] = phi[lag - 1].mul_add(*echo, inputs[step + lag]);
            }
            for lag in step + 1..=order {
                state[lag - step - 1] = phi[lag - 1].mul_add(*echo, state[lag - step - 1]);
            }
        }
    }
    (to_input, to_state)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::allpass::MAX_ORDER;
    use crate::polynomial::{multiply, partials_to_phi};
    use crate::simd::{Level, dispatch};

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn a_skip_ends_where_the_recursion_does(
            seed: u64,
            mut rest in prop::collection::vec(-0.3..0.3f64, 0..MAX_ORDER - 1),
            section in prop::sample::select(vec![vec![1.0], vec![-0.9999], vec![0.7, -0.99999]]),
        ) {
            partials_to_phi(&mut rest);
            let (phi, mut rng, count) = (multiply(&rest, &section), fastrand::Rng::with_seed(seed), 9 * SKIPPED_AT_ONCE);
            let input: Vec<f64> = (0..count + 2 * MAX_ORDER + 8).map(|_| rng.f64() - 0.5).collect();
            for level in Level::available() {
                dispatch!(level, zero: F64 => {
                    let mut stepped = Filter::new(zero, phi.len());
                    stepped.set_lane(1, &phi);
                    let (mut skipped, mut expected, mut found) = (stepped.clone(), vec![zero; count + 40], [zero; 40]);
                    stepped.advance(&input, &mut expected);
                    skip(&mut skipped, &input, count, &Runtime::default())?;
                    skipped.advance(&input[count..], &mut found);
                    for (ours, theirs) in found.iter().zip(&expected[count..]) {
                        prop_assert!((ours.lane(1) - theirs.lane(1)).abs() < 1e-9 && ours.lane(0) == theirs.lane(0));
                    }
                });
            }
        }
    }
}
