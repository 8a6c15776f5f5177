//! Logarithms, exponentials and sines of whole vectors, which the standard library lacks.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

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

/// 1/0!, 1/1!, …
const INVERSE_FACTORIALS: [f64; 22] = {
    let (mut values, mut count) = ([1.0; 22], 1);
    while count < values.len() {
        values[count] = values[count - 1] / count as f64;
        count += 1;
    }
    values
};

/// Σ `coefficient`(k)·xᵏ for k below `TERMS`.
#[inline(always)]
fn series<V: Double, const TERMS: usize>(x: V, coefficient: impl Fn(usize) -> f64) -> V {
    let mut sum = x.constant(coefficient(TERMS - 1));
    for power in (0..TERMS - 1).rev() {
        sum = sum.mul_add(x, x.constant(coefficient(power)));
    }
    sum
}

/// The whole number k nearest to x / ln 2, and 2ᵏ.
#[inline(always)]
fn doublings<V: Double>(x: V) -> (V, V) {
    let shift = x.constant(INTEGER_SHIFT + EXPONENT_BIAS);
    let shifted = x.mul_add(x.constant(LOG2_E), shift);
    (shifted - shift, map_bits(shifted, |bits| bits << MANTISSA_BITS))
}

/// e^x for x ≤ 0, to about 1e-14 relative, and never below 1e-300.
#[inline(always)]
pub(crate) fn exp_of_negative<V: Double>(x: V) -> V {
    let x = x.max(x.constant(-690.0));
    let (count, scale) = doublings(x);
    series::<V, 12>(count.mul_add(x.constant(-LN_2), x), |power| INVERSE_FACTORIALS[power]) * scale
}

/// e^x and e^x − 1, to rounding. The first is 0 for x below −708 and infinite above 709.
#[inline(always)]
pub(crate) fn exp_and_exp_m1<V: Double>(x: V) -> (V, V) {
    // The leading part of ln 2 has so few bits that its multiples are exact.
    const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
    const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
    let (zero, one) = (x.constant(0.0), x.constant(1.0));
    let (least, most) = (x.constant(-708.0), x.constant(709.0));
    // Out of range, a small positive argument makes the largest scale overflow.
    let inside = x.if_less(least, zero, most.if_less(x, x.constant(0.3), x));
    let (count, scale) = doublings(inside);
    let scale = x.if_less(least, zero, most.if_less(x, x.constant(f64::MAX), scale));
    let rest = count.mul_add(x.constant(-LN_2_LOW), count.mul_add(x.constant(-LN_2_HIGH), inside));
    let rise = rest * series::<V, 13>(rest, |power| INVERSE_FACTORIALS[power + 1]);
    (scale * (one + rise), scale.mul_add(rise, scale - one))
}

#[inline(always)]
pub(crate) fn exp<V: Double>(x: V) -> V {
    exp_and_exp_m1(x).0
}

/// ln x, to rounding, for x ≥ 0. A subnormal x counts as zero.
#[inline(always)]
pub(crate) fn ln<V: Double>(x: V) -> V {
    // x = 2ᵏm with m between √½ and √2, and ln m = 2 atanh((m − 1) / (m + 1)).
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let moved = map_bits(x, |bits| bits.wrapping_add(1f64.to_bits() - LOWEST));
    let mantissa = map_bits(moved, |bits| (bits & ((1 << MANTISSA_BITS) - 1)) + LOWEST);
    let count = map_bits(moved, |bits| bits >> MANTISSA_BITS | INTEGER_SHIFT.to_bits())
        - x.constant(INTEGER_SHIFT + EXPONENT_BIAS);
    let ratio = (mantissa - x.constant(1.0)) / (mantissa + x.constant(1.0));
    let fraction = ratio * series::<V, 11>(ratio * ratio, |power| 2.0 / (2 * power + 1) as f64);
    let log = x.if_less(x.constant(f64::INFINITY), count.mul_add(x.constant(LN_2), fraction), x);
    x.if_less(x.constant(f64::MIN_POSITIVE), x.constant(f64::NEG_INFINITY), log)
}

/// asinh x, to an absolute error of rounding, for |x| below 1e150.
#[inline(always)]
pub(crate) fn asinh<V: Double>(x: V) -> V {
    let (zero, mut root) = (x.constant(0.0), x.mul_add(x, x.constant(1.0)));
    root.lanes_mut().iter_mut().for_each(|square| *square = square.sqrt());
    let size = ln(x.abs() + root);
    x.if_less(zero, zero - size, size)
}

/// sin x, to rounding, for |x| ≤ π/2.
#[inline(always)]
pub(crate) fn sin_of_acute<V: Double>(x: V) -> V {
    x * series::<V, 11>(x * (x.constant(0.0) - x), |power| INVERSE_FACTORIALS[2 * power + 1])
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
        fn the_exact_functions_match_the_standard_library(share in -1.0..1.0f64, digits in 0..20i32) {
            let x = share * 0.1f64.powi(digits);
            let (power, angle, positive) = (700.0 * x, std::f64::consts::FRAC_PI_2 * x, (700.0 * x).exp());
            let expected = [power.exp(), power.exp_m1(), positive.ln(), angle.sin()];
            for level in Level::available() {
                let ours = dispatch!(level, zero: F64 => {
                    let (whole, less_one) = exp_and_exp_m1(zero.constant(power));
                    [whole, less_one, ln(zero.constant(positive)), sin_of_acute(zero.constant(angle))].map(|found| found.lane(1))
                });
                prop_assert!(ours.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-15 * b.abs()));
            }
        }

        #[test]
        fn exp_and_ln_have_their_limits(size in prop_oneof![710.0..1e300f64, Just(f64::INFINITY)]) {
            for level in Level::available() {
                dispatch!(level, zero: F64 => {
                    let ends = [-size, size].map(|x| exp(zero.constant(x)));
                    prop_assert_eq!(ends.map(|end| end.lane(0)), [0.0, f64::INFINITY]);
                    prop_assert_eq!(ends.map(|end| ln(end).lane(0)), [f64::NEG_INFINITY, f64::INFINITY]);
                    prop_assert!(ln(exp(zero.constant(f64::NAN))).lane(0).is_nan());
                });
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
