//! Passes over a series, shared between the threads.

use std::ops::Range;

use super::{Runtime, Tasks, WORTH_JOINING_NS};
use crate::Result;
use crate::math::{add_up, sums};

/// A pass over a series is shared out in segments at most this long. They never depend on the
/// threads, so neither do sums.
pub(crate) const SEGMENT: usize = 8192;

/// A size of at most `longest` that cuts `length` values into an even number of nearly equal parts,
/// unless they fit in one. With a few parts, an odd one would keep the second thread waiting.
pub(crate) fn even_size(length: usize, longest: usize) -> usize {
    if length <= longest {
        return longest;
    }
    size_of_parts(length, length.div_ceil(longest)).min(longest)
}

/// As `even_size`, for parts that should be about `usual` long. There are at least two.
pub(crate) fn even_size_near(length: usize, usual: usize) -> usize {
    size_of_parts(length, (length / usual).max(1))
}

fn size_of_parts(length: usize, parts: usize) -> usize {
    length.div_ceil(parts.next_multiple_of(2)).next_multiple_of(64)
}

/// `0..length` in consecutive parts of at most `size`.
pub(crate) fn segments(length: usize, size: usize) -> impl Tasks<Item = Range<usize>> + Clone {
    (0..length.div_ceil(size)).map(move |index| index * size..length.min((index + 1) * size))
}

impl Runtime<'_> {
    /// `work` on each segment of `0..length`, at a rough cost of `value_ns` for each value.
    pub(crate) fn map_segments<R: Send>(
        &self,
        length: usize,
        value_ns: f64,
        work: impl Fn(Range<usize>) -> R + Sync,
    ) -> Result<Vec<R>> {
        let size = match length <= SEGMENT {
            true if length as f64 * value_ns < WORTH_JOINING_NS => {
                return Ok(vec![work(0..length)]);
            }
            true => size_of_parts(length, 2),
            false => even_size(length, SEGMENT),
        };
        self.map(segments(length, size), value_ns * size as f64, |range| Ok(work(range)))
    }

    /// The sums of several functions of each value.
    pub(crate) fn sums<const N: usize>(
        &self,
        values: &[f64],
        terms: impl Fn(f64) -> [f64; N] + Sync,
    ) -> Result<[f64; N]> {
        let sum = |part: Range<usize>| {
            self.simd.vectorized(
                #[inline(always)]
                || sums(&values[part], &terms),
            )
        };
        Ok(add_up(self.map_segments(values.len(), 0.5 + 0.2 * N as f64, sum)?))
    }

    /// Lets `work(place, part)` write each segment of `values`, and collects what it returns.
    pub(crate) fn fill<'v, R: Send>(
        &self,
        values: &'v mut [f64],
        value_ns: f64,
        work: impl Fn(usize, &'v mut [f64]) -> R + Sync,
    ) -> Result<Vec<R>> {
        if values.len() <= SEGMENT {
            return Ok(vec![work(0, values)]);
        }
        let size = even_size(values.len(), SEGMENT);
        let parts = values.chunks_mut(size).enumerate();
        self.map(parts, value_ns * size as f64, |(index, part)| Ok(work(index * size, part)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_few_segments_fall_into_equal_halves(length in SEGMENT + 1..32 * SEGMENT) {
            let parts: Vec<_> = segments(length, even_size(length, SEGMENT)).collect();
            prop_assert!(parts.len() % 2 == 0 && parts[0].len() <= SEGMENT);
            prop_assert!(parts[parts.len() / 2].start.abs_diff(length / 2) < length / 50);
        }
    }
}
