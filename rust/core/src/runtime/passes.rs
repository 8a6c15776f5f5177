//! Passes over a series, shared between the threads.

use std::ops::Range;

use super::{Runtime, Tasks};
use crate::Result;
use crate::math::{add_up, sums};

/// A pass over a series is shared out in segments this long. They never depend on the threads, so
/// neither do sums.
pub(crate) const SEGMENT: usize = 8192;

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
        if length <= SEGMENT {
            return Ok(vec![work(0..length)]);
        }
        self.map(segments(length, SEGMENT), value_ns * SEGMENT as f64, |range| Ok(work(range)))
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
    pub(crate) fn fill<R: Send>(
        &self,
        values: &mut [f64],
        value_ns: f64,
        work: impl Fn(usize, &mut [f64]) -> R + Sync,
    ) -> Result<Vec<R>> {
        if values.len() <= SEGMENT {
            return Ok(vec![work(0, values)]);
        }
        let parts = values.chunks_mut(SEGMENT).enumerate();
        self.map(parts, value_ns * SEGMENT as f64, |(index, part)| Ok(work(index * SEGMENT, part)))
    }
}
