//! A glance at a series and a count of its ties, which spare most of them the search for filled or
//! clipped values.

use std::ops::Range;

use crate::{Result, Runtime};

/// Two steps that differ by at most this share lie on a straight line.
pub const STRAIGHT: f64 = 1e-6;
const GLANCES: usize = 512;

/// Whether some evenly spaced places show a tie, a straight line, or a repeated extreme.
pub fn may_repeat(values: &[f64]) -> bool {
    let spaced = values.windows(3).step_by(values.len() / GLANCES + 1);
    let (mut least, mut most) = ((f64::INFINITY, false), (f64::NEG_INFINITY, false));
    for near in spaced {
        let (value, before, after) = (near[1], near[1] - near[0], near[2] - near[1]);
        if before == 0.0 || is_straight(before, after) {
            return true;
        }
        if value <= least.0 {
            least = (value, value == least.0);
        }
        if value >= most.0 {
            most = (value, value == most.0);
        }
    }
    least.1 || most.1
}

/// A value, and how often it occurs.
pub type Extreme = (f64, usize);

/// How a series repeats itself.
#[derive(Debug, Default, PartialEq)]
pub struct Repeats {
    /// Values that equal the one before.
    pub flats: usize,
    /// Those of them that are zero.
    pub flat_zeros: usize,
    /// Other values that equal the one before last.
    pub returns: usize,
    /// False if no `run` values in a row are equal.
    pub may_stall: bool,
    /// False if no `run` values in a row lie on a sloping line.
    pub may_ramp: bool,
    /// The two largest distinct values, and then those of the negated series.
    pub extremes: [[Extreme; 2]; 2],
}

/// Counts the ties in `values`. A `run` is at least 4 long.
pub fn count(values: &[f64], run: usize, runtime: &Runtime) -> Result<Repeats> {
    // A run holds a whole block of this size, and no block straddles two segments.
    let block = 1 << (run / 2 - 1).min(64).ilog2();
    let parts = runtime.map_segments(values.len(), 2.0, |places| {
        runtime.simd.vectorized(
            #[inline(always)]
            || count_part(values, places, block),
        )
    })?;
    let total = |of: fn(&Repeats) -> usize| parts.iter().map(of).sum();
    let extremes = |side: usize| {
        let levels = || parts.iter().flat_map(|part| part.extremes[side]);
        let highest = |below: f64| {
            let top =
                levels().map(|it| it.0).filter(|it| *it < below).fold(f64::NEG_INFINITY, f64::max);
            (top, levels().filter(|it| it.0 == top).map(|it| it.1).sum())
        };
        let first = highest(f64::INFINITY);
        [first, highest(first.0)]
    };
    Ok(Repeats {
        flats: total(|part| part.flats),
        flat_zeros: total(|part| part.flat_zeros),
        returns: total(|part| part.returns),
        may_stall: parts.iter().any(|part| part.may_stall),
        may_ramp: parts.iter().any(|part| part.may_ramp),
        extremes: [0, 1].map(extremes),
    })
}

#[inline(always)]
fn count_part(values: &[f64], places: Range<usize>, block: usize) -> Repeats {
    let mut found = Repeats::default();
    for first in places.clone().step_by(block) {
        let ahead = |by: usize| {
            &values[(first + by).min(values.len())..(first + block + by).min(values.len())]
        };
        let (mut flats, mut sloping) = (0, 0);
        for (value, next) in ahead(0).iter().zip(ahead(1)) {
            flats += usize::from(value == next);
            found.flat_zeros += usize::from((value == next) & (*next == 0.0));
        }
        for ((value, next), last) in ahead(0).iter().zip(ahead(1)).zip(ahead(2)) {
            found.returns += usize::from((last == value) & (last != next));
            sloping += usize::from((last != next) & is_straight(next - value, last - next));
        }
        found.flats += flats;
        found.may_stall |= flats == block;
        found.may_ramp |= sloping == block;
    }
    for (levels, sign) in found.extremes.iter_mut().zip([1.0, -1.0]) {
        levels[0] = highest_below(&values[places.clone()], sign, f64::INFINITY);
        levels[1] = highest_below(&values[places.clone()], sign, levels[0].0);
    }
    found
}

/// Of the values times `sign`.
#[inline(always)]
fn highest_below(values: &[f64], sign: f64, limit: f64) -> Extreme {
    let mut tops = [f64::NEG_INFINITY; 32];
    let mut raise = |chunk: &[f64]| {
        for (top, value) in tops.iter_mut().zip(chunk) {
            let value = value * sign;
            *top = if (value < limit) & (value > *top) { value } else { *top };
        }
    };
    let (chunks, rest) = values.as_chunks::<32>();
    for chunk in chunks {
        raise(chunk);
    }
    raise(rest);
    let top = tops.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let mut count = 0;
    for value in values {
        count += usize::from(value * sign == top);
    }
    (top, count)
}

#[inline(always)]
fn is_straight(before: f64, after: f64) -> bool {
    (after - before).abs() <= STRAIGHT * after.abs()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]

        #[test]
        fn counts_match_their_definitions(seed: u64, length in 3..20_000usize, distinct in 1..3000u32) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let values: Vec<f64> = (0..length).map(|_| f64::from(rng.u32(..distinct).min(rng.u32(..distinct)))).collect();
            let found = count(&values, 10, &Runtime::default()).unwrap();
            prop_assert_eq!(found.flats, values.windows(2).filter(|it| it[0] == it[1]).count());
            prop_assert_eq!(found.flat_zeros, values.windows(2).filter(|it| *it == [0.0; 2]).count());
            prop_assert_eq!(found.returns, values.windows(3).filter(|it| it[0] == it[2] && it[1] != it[2]).count());
            for (levels, sign) in found.extremes.iter().zip([1.0, -1.0]) {
                let mut signed: Vec<f64> = values.iter().map(|value| value * sign).collect();
                signed.sort_by(|a, b| b.total_cmp(a));
                for (level, tied) in levels.iter().zip(signed.chunk_by(|a, b| a == b)) {
                    prop_assert_eq!(*level, (tied[0], tied.len()));
                }
            }
        }

        #[test]
        fn no_run_is_missed(start in prop_oneof![0..20usize, 4000..5100usize, 9700..10_000usize], run in 4..300usize, slope in 0..2u8) {
            let mut rng = fastrand::Rng::with_seed(start as u64);
            let mut values: Vec<f64> = (0..10_000).map(|_| rng.f64()).collect();
            let start = start.min(values.len() - run);
            (0..run).for_each(|step| values[start + step] = 2.0 + f64::from(slope) * step as f64);
            let found = count(&values, run, &Runtime::default()).unwrap();
            prop_assert_eq!((found.may_stall, slope == 1 && found.may_ramp), (slope == 0, slope == 1));
        }
    }

    #[test]
    fn only_ties_lines_and_repeated_extremes_show() {
        assert!(!may_repeat(&[]) && !may_repeat(&[0.0, 3.0, 1.0, 7.0, 2.0, 9.0]));
        assert!(may_repeat(&[0.0, 3.0, 3.0, 7.0]) && may_repeat(&[5.0, 0.1, 0.2, 0.3]));
        assert!(may_repeat(&[0.0, 7.0, 1.0, 7.0, 2.0]) && may_repeat(&[9.0, 1.0, 5.0, 1.0, 7.0]));
    }
}
