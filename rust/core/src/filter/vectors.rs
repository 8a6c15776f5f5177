//! A recursion that takes a vector of steps at once.
//!
//! One step at a time, it would wait on its own latency. But each output of a block is a sum of
//! responses: to the block's inputs, and to the outputs before the block.

use super::{Way, impulse_response};
use crate::simd::Double;

const MOST_LANES: usize = 8;

/// Divides the whole vectors of `series` by φ, and returns how many values that is.
pub(super) fn divide<V: Double>(zero: V, way: Way, series: &mut [f64], phi: &[f64]) -> usize {
    let impulse = impulse_response(phi);
    // Allocating aligned memory would take as long as filtering a few hundred values.
    let (mut few, mut many) = ([zero; 12], Vec::new());
    let responses = few.get_mut(..V::LANES + phi.len()).unwrap_or_else(|| {
        many.resize(V::LANES + phi.len(), zero);
        &mut many
    });
    let (to_input, to_past) = responses.split_at_mut(V::LANES);
    for input in 0..V::LANES {
        for step in input..V::LANES {
            to_input[lane::<V>(way, input)].set_lane(lane::<V>(way, step), impulse[step - input]);
        }
    }
    zero.vectorized(
        #[inline(always)]
        || {
            for (age, response) in to_past.iter_mut().enumerate() {
                for (step, weight) in phi[age..].iter().enumerate().take(V::LANES) {
                    *response =
                        to_input[lane::<V>(way, step)].mul_add(zero.constant(*weight), *response);
                }
            }
            match phi.len() {
                1 => run_carrying::<V, 1>(way, series, to_input, to_past),
                2 => run_carrying::<V, 2>(way, series, to_input, to_past),
                3 => run_carrying::<V, 3>(way, series, to_input, to_past),
                _ => run_rereading(way, series, to_input, to_past),
            }
        },
    );
    series.len() / V::LANES * V::LANES
}

/// The lane of a block that holds this step of the recursion.
#[inline(always)]
fn lane<V: Double>(way: Way, step: usize) -> usize {
    if way == Way::Forward { step } else { V::LANES - 1 - step }
}

/// Reading outputs back from memory is slow, so a low order works out its newest ones a second
/// time, in registers.
#[inline(always)]
fn run_carrying<V: Double, const P: usize>(
    way: Way,
    series: &mut [f64],
    to_input: &[V],
    to_past: &[V],
) {
    // A loop for each way, so that its lanes are constants.
    match way {
        Way::Forward => carry::<V, P>(way, series.chunks_exact_mut(V::LANES), to_input, to_past),
        Way::Backward => carry::<V, P>(way, series.rchunks_exact_mut(V::LANES), to_input, to_past),
    }
}

#[inline(always)]
fn carry<'a, V: Double, const P: usize>(
    way: Way,
    blocks: impl Iterator<Item = &'a mut [f64]>,
    input_responses: &[V],
    past_responses: &[V],
) {
    let zero = input_responses[0].constant(0.0);
    // Copies can stay in registers while the blocks are written.
    let (mut to_input, mut to_past) = ([zero; MOST_LANES], [zero; P]);
    to_input[..V::LANES].copy_from_slice(input_responses);
    to_past.copy_from_slice(past_responses);
    let newest = |age: usize| lane::<V>(way, V::LANES - 1 - age);
    let (mut past, mut echoes) = ([zero; P], [[zero; P]; P]);
    for (age, echoes) in echoes.iter_mut().enumerate() {
        for older in 0..P {
            echoes[older] = zero.constant(to_past[older].lane(newest(age)));
        }
    }
    for block in blocks {
        let (own, before) = (respond(&to_input[..V::LANES], block.iter()), past);
        let mut output = own;
        for age in 0..P {
            output = to_past[age].mul_add(before[age], output);
            past[age] = zero.constant(own.lane(newest(age)));
            for older in 0..P {
                past[age] = echoes[age][older].mul_add(before[older], past[age]);
            }
        }
        output.store(block);
    }
}

#[inline(always)]
fn run_rereading<V: Double>(way: Way, series: &mut [f64], to_input: &[V], to_past: &[V]) {
    let length = series.len();
    for done in (0..length / V::LANES).map(|blocks| blocks * V::LANES) {
        let (block, inherited) = if way == Way::Forward {
            let (past, rest) = series.split_at_mut(done);
            (&mut rest[..V::LANES], respond(to_past, past.iter().rev()))
        } else {
            let (block, past) = series[length - done - V::LANES..].split_at_mut(V::LANES);
            (block, respond(to_past, past.iter()))
        };
        let output = respond(&to_input[..V::LANES], block.iter()) + inherited;
        output.store(block);
    }
}

/// Σ `responses` · `values`.
#[inline(always)]
fn respond<'a, V: Double>(responses: &[V], values: impl Iterator<Item = &'a f64>) -> V {
    let zero = responses[0].constant(0.0);
    let (mut sum, mut other) = (zero, zero);
    for (response, value) in responses.iter().zip(values) {
        (sum, other) = (other, response.mul_add(zero.constant(*value), sum));
    }
    sum + other
}
