//! Smooth measures of non-Gaussianity with their gradients, cheap enough to survey every basin.
//!
//! They work in single precision, which doubles the number of candidates side by side.

use super::recursion::{BLOCK, Blocks, Filter, MAX_ORDER, fold_block, recur, with_order};
use crate::Result;
use crate::simd::{Vector, add_each};

/// A function of residuals whose mean absolute value is about 1. Both are logarithms, so that the
/// number of residuals times a difference is on the scale of a log-likelihood.
#[derive(Clone, Copy, Debug)]
pub(super) enum Contrast {
    /// ln Σρ(z), with ρ quadratic up to `width` and linear beyond.
    Huber { width: f64 },
    /// `sign` · ln(Σz⁴ / (Σz²)²) / 4.
    Quartic { sign: f64 },
}

/// The two running sums that a contrast is a function of.
#[derive(Clone, Copy)]
pub(super) struct Sums<V>([V; 2]);

impl Contrast {
    pub fn sums<V: Vector>(self, zero: V, blocks: Blocks<V>) -> Result<Sums<V>> {
        let mut totals = [zero; 2];
        blocks.fold(
            totals,
            #[inline(always)]
            |sums, z| self.include(z, sums),
            #[inline(always)]
            |sums| add_each(&mut totals, sums),
        )?;
        Ok(Sums(totals))
    }

    #[inline(always)]
    fn include<V: Vector>(self, z: V, [first, second]: [V; 2]) -> [V; 2] {
        match self {
            Self::Huber { width } => {
                let clipped = z.max(z.constant(-width)).min(z.constant(width));
                [clipped.mul_add(z, first), clipped.mul_add(clipped, second)]
            }
            Self::Quartic { .. } => {
                let square = z * z;
                [first + square, square.mul_add(square, second)]
            }
        }
    }

    pub fn value<V: Vector>(self, Sums(totals): &Sums<V>, lane: usize) -> f64 {
        let (first, second) = (totals[0].lane(lane), totals[1].lane(lane));
        let value = match self {
            Self::Huber { .. } => (first - 0.5 * second).ln(),
            Self::Quartic { sign } => 0.25 * sign * (second / (first * first)).ln(),
        };
        if value.is_finite() { value } else { f64::INFINITY }
    }

    /// The derivative by one residual is c·(a + b·z²), where c is z clipped: this is [clip, a, b].
    #[inline(always)]
    fn influence<V: Vector>(self, Sums([first, second]): Sums<V>) -> [V; 3] {
        match self {
            Self::Huber { width } => {
                let total = second.mul_add(first.constant(-0.5), first);
                [first.constant(width), first.constant(1.0) / total, first.constant(0.0)]
            }
            Self::Quartic { sign } => {
                [first.constant(1e30), first.constant(-sign) / first, first.constant(sign) / second]
            }
        }
    }

    /// The sums for every lane of `filter`, and the gradients by φ. `history` is working memory
    /// for `MAX_ORDER` zeros and the residuals.
    pub fn differentiate<V: Vector>(
        self,
        filter: &mut Filter<V>,
        input: &[V::Scalar],
        history: &mut [V],
        gradient: &mut [V; MAX_ORDER],
    ) -> Sums<V> {
        let zero = history[0];
        let mut totals = [zero; 2];
        filter.restart(zero);
        for (index, block) in history[MAX_ORDER..].chunks_mut(BLOCK).enumerate() {
            filter.advance(&input[index * BLOCK..], block);
            zero.vectorized(
                #[inline(always)]
                || {
                    let [even, odd] = fold_block(
                        block,
                        [zero; 2],
                        #[inline(always)]
                        |sums, z| self.include(z, sums),
                    );
                    add_each(&mut totals, even);
                    add_each(&mut totals, odd);
                },
            );
        }
        let sums = Sums(totals);
        with_order!(filter.order, pull_back(self, sums, filter, input, history, gradient));
        sums
    }
}

/// Runs the recursion's adjoint a_i = ψ(w_i) + Σ φ_j a_{i+j}. The derivative by φ_j is then
/// Σ a_i (w_{i−j} + u_{i+j}), so all of them together cost little more than one evaluation.
fn pull_back<V: Vector, const P: usize>(
    contrast: Contrast,
    sums: Sums<V>,
    filter: &Filter<V>,
    input: &[V::Scalar],
    history: &[V],
    gradient: &mut [V; MAX_ORDER],
) {
    let zero = history[0];
    zero.vectorized(
        #[inline(always)]
        || {
            let [clip, linear, cubic] = contrast.influence(sums);
            let floor = zero - clip;
            let (mut phi, mut state, mut slopes) = ([zero; P], [zero; P], [zero; P]);
            phi.copy_from_slice(&filter.phi[..P]);
            let history = &history[MAX_ORDER - P..];
            let windows = history.windows(P + 1).zip(input[..history.len()].windows(P + 1));
            for (past, ahead) in windows.rev() {
                let z = past[P];
                let pull = z.max(floor).min(clip) * (z * z).mul_add(cubic, linear);
                let adjoint = recur(&phi, &mut state, pull);
                for lag in 0..P {
                    slopes[lag] = adjoint
                        .mul_add(past[P - 1 - lag] + zero.splat(ahead[lag + 1]), slopes[lag]);
                }
            }
            gradient[..P].copy_from_slice(&slopes);
        },
    );
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::simd::{Level, dispatch};

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]
        #[test]
        fn gradients_match_finite_differences(
            series in prop::collection::vec(-3.0..3.0f64, 40..300),
            phi in prop::collection::vec(-0.12..0.12f64, 1..8),
            contrast in prop::sample::select(vec![Contrast::Huber { width: 0.7 }, Contrast::Quartic { sign: -1.0 }]),
        ) {
            let (input, count) = ([&series[..], &[0.0; MAX_ORDER]].concat(), series.len() - phi.len());
            for level in Level::available() {
                dispatch!(level, zero: F64 => for lag in 0..phi.len() {
                    let mut filter = Filter::new(zero, phi.len());
                    for (lane, shift) in [0.0, 1e-6, -1e-6].into_iter().enumerate() {
                        filter.set_lane(lane, &phi);
                        filter.phi[lag].set_lane(lane, phi[lag] + shift);
                    }
                    let (mut history, mut gradient) = (vec![zero; MAX_ORDER + count], [zero; MAX_ORDER]);
                    let sums = contrast.differentiate(&mut filter, &input, &mut history, &mut gradient);
                    let numerical = (contrast.value(&sums, 1) - contrast.value(&sums, 2)) / 2e-6;
                    prop_assert!((gradient[lag].lane(0) - numerical).abs() < 1e-6);
                });
            }
        }
    }
}
