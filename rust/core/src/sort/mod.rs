//! Sorting residuals in about linear time.
//!
//! A monotone map spreads the values nearly evenly over as many buckets as there are values. After
//! one counting pass, only neighbours are out of order. A cluster, which crowds its buckets, is
//! spread again by a map of its own.

mod long;
mod splitters;

pub use long::sort_into;
pub(crate) use long::{Grouped, LONG, gains_from_halves};

use crate::simd::Level;

const SAMPLE: usize = 15;
/// Adding this rounds to an integer, which then sits in the low bits.
const ROUNDER: f64 = (1u64 << 52) as f64;
/// Passes of branch-free neighbour exchanges; the rare longer runs are left to insertion.
const EXCHANGE_PASSES: usize = 2;
/// A bucket with more values than this is sorted again, with its neighbours that are not `SPARSE`.
const CROWDED: u32 = 12;
const SPARSE: u32 = 1;
/// Clusters within this many others are left to a general sort.
const DEEPEST: usize = 3;

/// Working memory for sorting finite values.
#[derive(Default)]
pub struct Sorter {
    labels: Vec<u32>,
    places: Vec<u32>,
    sorted: Vec<f64>,
    /// For clusters.
    inner: Option<Box<Sorter>>,
    depth: usize,
}

/// The monotone map from values to buckets 0 to `below` + `above`. These are equal, unless no value
/// lies on one side of the middle, which then has none.
#[derive(Clone, Copy)]
struct Spread {
    middle: f64,
    /// Of the values' quarters, which are what is mapped.
    spread: f64,
    below: f64,
    above: f64,
}

impl Spread {
    /// One that leaves few values in the same bucket.
    fn fine(values: &[f64]) -> Self {
        Self::of(values, values.len() * 3 / 2)
    }

    fn of(values: &[f64], buckets: usize) -> Self {
        let mut sample: [f64; SAMPLE] =
            std::array::from_fn(|i| values[i * (values.len() / SAMPLE)]);
        sample.sort_unstable_by(f64::total_cmp);
        let spread = (0.1 * sample[SAMPLE - 3] - 0.1 * sample[2]).max(f64::MIN_POSITIVE);
        let half = (buckets / 2) as f64;
        Self { middle: sample[SAMPLE / 2], spread, below: half, above: half }
    }

    /// Writes the bucket of each value, and returns how many there are.
    fn label(self, values: &[f64], labels: &mut [u32], level: Level) -> usize {
        let Self { middle, spread, below, above } = self;
        level.vectorized(
            #[inline(always)]
            || {
                let (offset, half) = (below + ROUNDER, below.max(above));
                let lowest = -below / half;
                for (label, value) in labels.iter_mut().zip(values) {
                    // Quarters cannot overflow, and each step keeps the order as it rounds.
                    let centred = 0.25 * value - 0.25 * middle;
                    let share =
                        (1.0 - spread / (centred.abs() + spread)).copysign(centred).max(lowest);
                    *label = (share * half + offset).to_bits() as u32;
                }
            },
        );
        (below + above) as usize + 1
    }
}

impl Sorter {
    /// The values in rising order.
    pub fn sort(&mut self, values: &[f64], level: Level) -> &[f64] {
        if (2 * SAMPLE..=i32::MAX as usize / 2).contains(&values.len()) && self.depth <= DEEPEST {
            return self.sort_by_spread(values, Spread::fine(values), level);
        }
        self.sorted.clear();
        self.sorted.extend_from_slice(values);
        self.sorted.sort_unstable_by(f64::total_cmp);
        &self.sorted
    }

    fn sort_by_spread(&mut self, values: &[f64], spread: Spread, level: Level) -> &[f64] {
        self.distribute(values, |labels| spread.label(values, labels, level));
        level.vectorized(
            #[inline(always)]
            || exchange_neighbours(&mut self.sorted),
        );
        if !finish_by_insertion(&mut self.sorted) {
            self.sort_clusters(level);
            if !finish_by_insertion(&mut self.sorted) {
                self.sorted.sort_unstable_by(f64::total_cmp);
            }
        }
        &self.sorted
    }

    /// Groups the values by bucket in `sorted`, and leaves the end of each bucket in `places`.
    /// `label` writes their buckets and returns how many there are.
    fn distribute(&mut self, values: &[f64], label: impl FnOnce(&mut [u32]) -> usize) {
        self.sorted.resize(values.len(), 0.0);
        self.labels.resize(values.len(), 0);
        self.places.clear();
        self.places.resize(label(&mut self.labels), 0);
        let (places, sorted) = (&mut self.places[..], &mut self.sorted[..]);
        for &bucket in &self.labels {
            places[bucket as usize] += 1;
        }
        let mut total = 0;
        for place in places.iter_mut() {
            (*place, total) = (total, total + *place);
        }
        for (&bucket, &value) in self.labels.iter().zip(values) {
            let place = &mut places[bucket as usize];
            sorted[*place as usize] = value;
            *place += 1;
        }
    }

    fn sort_clusters(&mut self, level: Level) {
        let depth = self.depth + 1;
        let inner = self.inner.get_or_insert_with(|| Box::new(Self { depth, ..Self::default() }));
        let start = |bucket: usize| bucket_start(&self.places, bucket);
        let size = |bucket: usize| self.places[bucket] - start(bucket);
        let (buckets, mut done) = (self.places.len(), 0);
        while let Some(crowded) = (done..buckets).find(|&bucket| size(bucket) > CROWDED) {
            let first = (done..crowded).rfind(|&it| size(it) <= SPARSE).unwrap_or(done);
            done = (crowded..buckets).find(|&it| size(it) <= SPARSE).unwrap_or(buckets);
            let cluster = &mut self.sorted[start(first) as usize..start(done) as usize];
            if !cluster.is_sorted() {
                cluster.copy_from_slice(inner.sort(cluster, level));
            }
        }
    }
}

fn bucket_start(ends: &[u32], bucket: usize) -> u32 {
    bucket.checked_sub(1).map_or(0, |before| ends[before])
}

#[inline(always)]
fn exchange_neighbours(values: &mut [f64]) {
    for pass in 0..2 * EXCHANGE_PASSES {
        for [low, high] in values.get_mut(pass % 2..).unwrap_or_default().as_chunks_mut::<2>().0 {
            let (a, b) = (*low, *high);
            *low = if a < b { a } else { b };
            *high = if a > b { a } else { b };
        }
    }
}

/// Gives up once a value has come from a crowded bucket.
fn finish_by_insertion(values: &mut [f64]) -> bool {
    for end in 1..values.len() {
        let value = values[end];
        if value < values[end - 1] {
            let mut place = end;
            while place > 0 && value < values[place - 1] {
                values[place] = values[place - 1];
                place -= 1;
            }
            values[place] = value;
            if end - place > CROWDED as usize {
                return false;
            }
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn agrees_with_the_standard_sort(
            draws in prop::collection::vec(-1.0..1.0f64, 0..400),
            power in prop::sample::select(vec![-9, -1, 1, 15]),
            tied in any::<bool>(),
        ) {
            let shape = |draw: &f64| if tied { (draw * 3.0).round() + 0.0 } else { draw.powi(power) };
            let mut values: Vec<f64> = draws.iter().map(shape).collect();
            let sorted: Vec<_> = Level::available().map(|level| Sorter::default().sort(&values, level).to_vec()).collect();
            values.sort_by(f64::total_cmp);
            prop_assert!(sorted.iter().all(|ours| *ours == values));
        }

        #[test]
        fn clusters_within_clusters_are_sorted(seed: u64, length in 0..3000usize, depth in 1..7i32, gap in 3..1000i32) {
            let mut values = clustered(seed, length, depth, f64::from(gap));
            let sorted = Sorter::default().sort(&values, Level::best()).to_vec();
            values.sort_by(f64::total_cmp);
            prop_assert!(sorted == values);
        }
    }

    /// Sums of `depth` digits, of which most are zero and each counts `gap` times less than the last.
    pub(super) fn clustered(seed: u64, length: usize, depth: i32, gap: f64) -> Vec<f64> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut digit = |place: i32| f64::from(rng.i32(-5..=5) / 3) * gap.powi(-place);
        (0..length).map(|_| (0..depth).map(&mut digit).sum()).collect()
    }
}
