//! Logarithms, exponentials and powers of two, from the bits of a float.

use std::f64::consts::{LN_2, LOG2_E};

use crate::simd::Double;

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

/// The power of two that brings `size` near 1; multiplying by it is exact.
pub(crate) fn normalizer(size: f64) -> f64 {
    let exponent = (size.to_bits() >> MANTISSA_BITS).clamp(1, 2045);
    if size > 0.0 { f64::from_bits((2046 - exponent) << MANTISSA_BITS) } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::simd::{Level, Vector, dispatch};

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
    }
}
