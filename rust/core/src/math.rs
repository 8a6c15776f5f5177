//! Vectorised building blocks that several criteria share.

use std::f64::consts::{LN_2, LOG2_E};

use crate::simd::{Double, Level, dispatch};

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;
/// Adding this leaves a small integer in the low bits of the mantissa.
const INTEGER_SHIFT: f64 = (1u64 << MANTISSA_BITS) as f64;

#[inline(always)]
fn map_bits<V: Double>(mut vector: V, change: impl Fn(u64) -> u64) -> V {
    for value in vector.lanes_mut() {
        *value = f64::from_bits(change(value.to_bits()));
    }
    vector
}

/// Sums logarithms of positive numbers as a product, so that few logarithms are ever taken.
#[derive(Clone, Copy)]
pub(crate) struct LogSum<V> {
    mantissas: V,
    exponents: V,
}

impl<V: Double> LogSum<V> {
    /// A product of more mantissas than this could overflow.
    pub const CAPACITY: usize = 1000;

    #[inline(always)]
    pub fn new(zero: V) -> Self {
        Self { mantissas: zero.constant(1.0), exponents: zero }
    }

    #[inline(always)]
    pub fn push(&mut self, value: V) {
        let mantissa = map_bits(value, |bits| bits & ((1 << MANTISSA_BITS) - 1) | 1f64.to_bits());
        let exponent = map_bits(value, |bits| bits >> MANTISSA_BITS | INTEGER_SHIFT.to_bits());
        self.mantissas = self.mantissas * mantissa;
        self.exponents =
            self.exponents + (exponent - value.constant(INTEGER_SHIFT + EXPONENT_BIAS));
    }

    /// Makes room for another `CAPACITY` values.
    #[inline(always)]
    pub fn compact(&mut self) {
        let product = self.mantissas;
        self.mantissas = product.constant(1.0);
        self.push(product);
    }

    /// Adds the logarithms of a sum that holds fewer than `CAPACITY` values.
    #[inline(always)]
    pub fn absorb(&mut self, other: Self) {
        self.exponents = self.exponents + other.exponents;
        self.push(other.mantissas);
        self.compact();
    }

    pub fn totals(mut self) -> V {
        for (total, exponent) in self.mantissas.lanes_mut().iter_mut().zip(self.exponents.lanes()) {
            *total = total.ln() + LN_2 * exponent;
        }
        self.mantissas
    }
}

/// 1/11!, 1/10!, …, 1/0!.
const TAYLOR: [f64; 12] = {
    let (mut coefficients, mut power) = ([1.0; 12], 1);
    while power < 12 {
        coefficients[11 - power] = coefficients[12 - power] / power as f64;
        power += 1;
    }
    coefficients
};

/// e^x for x ≤ 0, to about 1e-14 relative, and never below 1e-300.
#[inline(always)]
pub(crate) fn exp_of_negative<V: Double>(x: V) -> V {
    let x = x.max(x.constant(-690.0));
    let shift = x.constant(INTEGER_SHIFT + EXPONENT_BIAS);
    let shifted = x.mul_add(x.constant(LOG2_E), shift);
    let remainder = (shifted - shift).mul_add(x.constant(-LN_2), x);
    let mut series = x.constant(TAYLOR[0]);
    for coefficient in &TAYLOR[1..] {
        series = series.mul_add(remainder, x.constant(*coefficient));
    }
    series * map_bits(shifted, |bits| bits << MANTISSA_BITS)
}

/// Σ aᵢbᵢ over the shorter of the two slices.
pub(crate) fn dot(level: Level, a: &[f64], b: &[f64]) -> f64 {
    dispatch!(level, zero: F64 => dot_with(zero, a, b))
}

fn dot_with<V: Double>(zero: V, a: &[f64], b: &[f64]) -> f64 {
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
    let mut chains = [[0.0; 8]; N];
    let (groups, rest) = values.as_chunks::<8>();
    let mut add = |lane: usize, value| {
        chains.iter_mut().zip(terms(value)).for_each(|(chain, term)| chain[lane] += term)
    };
    for group in groups {
        (0..8).for_each(|lane| add(lane, group[lane]));
    }
    rest.iter().for_each(|&value| add(0, value));
    chains.map(|chain| chain.iter().sum())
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

/// The value that `share` of the values lie below. Reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let place = ((values.len() as f64 * share) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}

/// A positive measure of size that outliers do not move: the median of |values| where it is not
/// zero, their mean otherwise, and 1 if all are zero.
pub(crate) fn typical_size(values: impl Iterator<Item = f64>) -> f64 {
    let mut sizes: Vec<f64> = values.map(f64::abs).collect();
    if sizes.is_empty() {
        return 1.0;
    }
    let mean = sizes.iter().sum::<f64>() / sizes.len() as f64;
    [quantile(&mut sizes, 0.5), mean].into_iter().find(|size| *size > 0.0).unwrap_or(1.0)
}

/// The power of two that brings `size` near 1; multiplying by it is exact.
pub(crate) fn normalizer(size: f64) -> f64 {
    let exponent = (size.to_bits() >> MANTISSA_BITS).clamp(1, 2045);
    if size > 0.0 { f64::from_bits((2046 - exponent) << MANTISSA_BITS) } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::simd::Vector;

    proptest! {
        #[test]
        fn exp_matches_the_standard_library(x in -680.0..0.0f64) {
            for level in Level::available() {
                let ours = dispatch!(level, zero: F64 => exp_of_negative(zero.constant(x)).lane(1));
                prop_assert!((ours / x.exp() - 1.0).abs() < 2e-13);
            }
        }

        #[test]
        fn log_sum_adds_logarithms(logs in prop::collection::vec(-600.0..600.0f64, 0..50)) {
            for level in Level::available() {
                let ours = dispatch!(level, zero: F64 => {
                    let mut sum = LogSum::new(zero);
                    logs.iter().for_each(|log| sum.push(zero.constant(log.exp())));
                    sum.compact();
                    sum.totals().lane(0)
                });
                prop_assert!((ours - logs.iter().sum::<f64>()).abs() < 1e-10);
            }
        }

        #[test]
        fn dot_matches_the_plain_sum(a in prop::collection::vec(-1.0..1.0f64, 1..200)) {
            for level in Level::available() {
                let ours = dot(level, &a, &a[1..]);
                prop_assert!((ours - short_dot(&a, &a[1..])).abs() < 1e-12);
            }
        }
    }
}
