//! Buckets of about equal size for values that cluster or tie, which defeat a smooth map.

use super::ROUNDER;
use crate::select::scattered;
use crate::simd::{Double, Level, dispatch};

const BUCKETS: usize = 32;
const SAMPLED_PER_BUCKET: usize = 8;

/// Sampled values at which buckets begin, with their places, which decide among equal values.
pub(super) struct Splitters([(f64, usize); BUCKETS]);

impl Splitters {
    pub fn of(values: &[f64]) -> Self {
        let count = BUCKETS * SAMPLED_PER_BUCKET;
        let places = scattered(0, values.len() / count, 0).take(count);
        // Adding zero merges its two signs.
        let mut sample: Vec<_> = places.map(|place| (values[place] + 0.0, place)).collect();
        sample.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        Self(std::array::from_fn(|bucket| sample[bucket * SAMPLED_PER_BUCKET]))
    }

    /// Writes the bucket of each value in a segment from `first` on, and returns how many there are.
    pub fn label(&self, first: usize, segment: &[f64], labels: &mut [u32], level: Level) -> usize {
        let floors =
            self.0.map(|(value, place)| if first >= place { value.next_down() } else { value });
        let floors = &floors[1..];
        if matches!(level, Level::Portable) {
            for (label, value) in labels.iter_mut().zip(segment) {
                *label = floors.partition_point(|floor| floor < value) as u32;
            }
        } else {
            // In wide vectors, comparing with every floor is quicker than a binary search.
            dispatch!(level, zero: F64 * 4 => write_counts(zero, floors, segment, labels));
        }
        BUCKETS
    }
}

/// Writes how many of the `floors` lie below each value.
fn write_counts<V: Double>(zero: V, floors: &[f64], values: &[f64], counts: &mut [u32]) {
    zero.vectorized(
        #[inline(always)]
        || {
            for (counts, values) in counts.chunks_mut(V::LANES).zip(values.chunks(V::LANES)) {
                let (values, mut count) = (zero.load_or(values, 0.0), zero.constant(ROUNDER));
                for floor in floors {
                    count =
                        zero.constant(*floor).if_less(values, count + zero.constant(1.0), count);
                }
                for (slot, count) in counts.iter_mut().zip(count.lanes()) {
                    *slot = count.to_bits() as u32;
                }
            }
        },
    );
}
