//! Sums and inner products.

use crate::simd::{Double, Level, dispatch};

/// Σ aᵢbᵢ over the shorter of the two slices.
pub(crate) fn dot(level: Level, a: &[f64], b: &[f64]) -> f64 {
    dispatch!(level, zero: F64 => dot_with(zero, a, b))
}

pub(crate) fn dot_with<V: Double>(zero: V, a: &[f64], b: &[f64]) -> f64 {
    const CHAINS: usize = 4;
    let length = a.len().min(b.len());
    let (a, b) = (&a[..length], &b[..length]);
    zero.vectorized(
        #[inline(always)]
        || {
            let (a_chunks, b_chunks) =
                (a.chunks_exact(CHAINS * V::LANES), b.chunks_exact(CHAINS * V::LANES));
            let mut sums = [zero; CHAINS];
            let (a_rest, b_rest) = (a_chunks.remainder(), b_chunks.remainder());
            for (a, b) in a_chunks.zip(b_chunks) {
                for (chain, sum) in sums.iter_mut().enumerate() {
                    let at = chain * V::LANES;
                    *sum = zero.load(&a[at..]).mul_add(zero.load(&b[at..]), *sum);
                }
            }
            let (a_chunks, b_chunks) =
                (a_rest.chunks_exact(V::LANES), b_rest.chunks_exact(V::LANES));
            let rest = short_dot(a_chunks.remainder(), b_chunks.remainder());
            for (a, b) in a_chunks.zip(b_chunks) {
                sums[0] = zero.load(a).mul_add(zero.load(b), sums[0]);
            }
            ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum() + rest
        },
    )
}

/// Σ aᵢbᵢ for slices too short to gain from SIMD.
#[inline(always)]
pub(crate) fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Sums of several functions of each value, in independent chains so that they vectorise.
#[inline(always)]
pub(crate) fn sums<const N: usize>(values: &[f64], terms: impl Fn(f64) -> [f64; N]) -> [f64; N] {
    // With fewer chains the compiler unrolls the loop over them, and then fails to vectorise it.
    const CHAINS: usize = 64;
    let mut chains = [[0.0; CHAINS]; N];
    for group in values.chunks(CHAINS) {
        for (lane, &value) in group.iter().enumerate() {
            let terms = terms(value);
            for i in 0..N {
                chains[i][lane] += terms[i];
            }
        }
    }
    let mut totals = [0.0; N];
    for (total, chain) in totals.iter_mut().zip(&mut chains) {
        let mut half = CHAINS / 2;
        while half > 0 {
            let (low, high) = chain.split_at_mut(half);
            add_scaled(low, 1.0, high);
            half /= 2;
        }
        *total = chain[0];
    }
    totals
}

/// The totals of the sums that the parts of a pass returned, added in their order.
pub(crate) fn add_up<const N: usize>(parts: Vec<[f64; N]>) -> [f64; N] {
    std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum())
}

/// `target += factor * source`.
#[inline(always)]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `target = −source`.
#[inline(always)]
pub(crate) fn write_negated(target: &mut [f64], source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target = -source);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn dot_matches_the_plain_sum(a in prop::collection::vec(-1.0..1.0f64, 1..200)) {
            for level in Level::available() {
                let ours = dot(level, &a, &a[1..]);
                prop_assert!((ours - short_dot(&a, &a[1..])).abs() < 1e-12);
            }
        }
    }
}
