//! Sorting a long series on several threads.
//!
//! If it is longer than the cache, each segment first groups its own values by coarse bucket. Each
//! coarse bucket is then gathered from the segments and sorted alone, so that no step scatters values
//! across memory.

use super::splitters::Splitters;
use super::{Sorter, Spread, bucket_start};
use crate::buffer::{Buffer, with_leftover};
use crate::select::scattered;
use crate::{Result, Runtime};

/// From this length on, the two steps are quicker than one.
pub(crate) const LONG: usize = 32_768;
/// From this length on, a second thread helps even with one step.
const HALVED_FROM: usize = LONG / 4;
const GROUPED_AT_ONCE: usize = 16_384;
const VALUES_PER_BUCKET: usize = 4096;
const MOST_BUCKETS: usize = 512;
const GLANCES: usize = 128;

/// Values that are grouped by coarse bucket within each segment.
pub(crate) struct Grouped<'a> {
    values: &'a [f64],
    segment: usize,
    /// For each segment, where each bucket ends in it.
    ends: Vec<Vec<u32>>,
    runtime: &'a Runtime<'a>,
}

impl<'a> Grouped<'a> {
    pub fn new(values: &'a mut [f64], runtime: &'a Runtime<'a>) -> Result<Self> {
        let spread = Spread::of(values, (values.len() / VALUES_PER_BUCKET).clamp(12, MOST_BUCKETS));
        let splitters = (!is_balanced(values, spread, runtime)).then(|| Splitters::of(values));
        let sorters = runtime.scratches::<Sorter>();
        let segment = GROUPED_AT_ONCE.min(values.len().div_ceil(8));
        let mut ends = vec![Vec::new(); values.len().div_ceil(segment)];
        let parts = values.chunks_mut(segment).zip(&mut ends).enumerate();
        runtime.for_each(parts, 3.0 * segment as f64, |(index, (part, ends)), worker| {
            let sorter = &mut *sorters.of(worker);
            sorter.distribute(part, |labels| match &splitters {
                Some(splitters) => splitters.label(index * segment, part, labels, runtime.simd),
                None => spread.label(part, labels, runtime.simd),
            });
            part.copy_from_slice(&sorter.sorted);
            ends.clone_from(&sorter.places);
            Ok(())
        })?;
        Ok(Self { values, segment, ends, runtime })
    }

    /// The ranks of the values in each bucket.
    pub fn ranks(&self) -> Vec<std::ops::Range<usize>> {
        let (buckets, mut start) = (self.ends[0].len(), 0);
        let ranks = |bucket: usize| {
            let end = self.ends.iter().map(|ends| ends[bucket] as usize).sum();
            std::mem::replace(&mut start, end)..end
        };
        (0..buckets).map(ranks).collect()
    }

    /// Hands `reader` each of `targets`, one for each of the `ranks`, with the values of those ranks.
    pub fn read<T: Send>(&self, targets: Vec<T>, reader: impl Fn(T, &[f64]) + Sync) -> Result<()> {
        let scratches = self.runtime.scratches::<(Vec<f64>, Sorter)>();
        let task_ns = 6.0 * (self.values.len() / targets.len()) as f64;
        self.runtime.for_each(
            targets.into_iter().enumerate(),
            task_ns,
            |(bucket, target), worker| {
                let (gathered, sorter) = &mut *scratches.of(worker);
                gathered.clear();
                for (part, ends) in self.values.chunks(self.segment).zip(&self.ends) {
                    let start = bucket_start(ends, bucket);
                    gathered.extend_from_slice(&part[start as usize..ends[bucket] as usize]);
                }
                reader(target, sorter.sort(gathered, self.runtime.simd));
                Ok(())
            },
        )
    }

    /// Writes the values to `ordered` in rising order.
    fn write_sorted(&self, mut ordered: &mut [f64]) -> Result<()> {
        let targets =
            self.ranks().into_iter().filter_map(|ranks| ordered.split_off_mut(..ranks.len()));
        self.read(targets.collect(), |target, sorted| target.copy_from_slice(sorted))
    }
}

/// Whether no bucket of `spread` seems to hold so many values that the other threads would wait.
fn is_balanced(values: &[f64], spread: Spread, runtime: &Runtime) -> bool {
    let places = scattered(0, values.len() / GLANCES, 0).take(GLANCES);
    let sample: Vec<f64> = places.map(|place| values[place]).collect();
    let mut labels = [0; GLANCES];
    let mut sizes = vec![0; spread.label(&sample, &mut labels, runtime.simd)];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    sizes.iter().all(|&size| size <= GLANCES / 8 + 2 * GLANCES / sizes.len())
}

/// Writes `values` to `ordered` in rising order.
pub fn sort_into(values: &[f64], ordered: &mut [f64], runtime: &Runtime) -> Result<()> {
    if values.len() < LONG {
        if gains_from_halves(values.len(), runtime) {
            return sort_halves(values, ordered, runtime);
        }
        with_leftover(|sorter: &mut Sorter| {
            ordered.copy_from_slice(sorter.sort(values, runtime.simd))
        });
        return Ok(());
    }
    let mut copy = Buffer::new(values.len());
    runtime
        .fill(&mut copy, 1.5, |place, part| part.copy_from_slice(&values[place..][..part.len()]))?;
    Grouped::new(&mut copy, runtime)?.write_sorted(ordered)
}

/// Whether `sort_into` would use a second thread on a series that is not `LONG`.
pub(crate) fn gains_from_halves(length: usize, runtime: &Runtime) -> bool {
    length >= HALVED_FROM && runtime.threads() > 1
}

/// Two threads each pick out and sort the values on one side of a rough median.
fn sort_halves(values: &[f64], ordered: &mut [f64], runtime: &Runtime) -> Result<()> {
    let mut sample: [f64; 255] = std::array::from_fn(|i| values[i * (values.len() / 255)]);
    let middle = *sample.select_nth_unstable_by(127, f64::total_cmp).1;
    let below = runtime.simd.vectorized(
        #[inline(always)]
        || values.iter().filter(|value| **value < middle).count(),
    );
    let (lower, upper) = ordered.split_at_mut(below);
    let whole = Spread { middle, ..Spread::fine(values) };
    let halves = [(lower, true), (upper, false)].into_iter();
    runtime.for_each(halves, 4.0 * values.len() as f64, |(half, is_lower), _| {
        let mut filled = 0;
        for &value in values {
            // Writing every value and keeping some spares a branch that could not be predicted.
            let Some(slot) = half.get_mut(filled) else { break };
            *slot = value;
            filled += usize::from((value < middle) == is_lower);
        }
        let side =
            if is_lower { Spread { above: 0.0, ..whole } } else { Spread { below: 0.0, ..whole } };
        with_leftover(|sorter: &mut Sorter| {
            let sorted = sorter.sort_by_spread(half, side, runtime.simd);
            half.copy_from_slice(sorted);
        });
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(12))]

        #[test]
        fn agrees_with_the_standard_sort(
            seed: u64,
            length in prop_oneof![HALVED_FROM..LONG, LONG..2 * LONG],
            power in prop::sample::select(vec![-9, 0, 1, 15]),
            tied: bool,
        ) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let shape = |draw: f64| if tied { (draw * 3.0).round() + 0.0 } else { draw.powi(power) };
            let mut values: Vec<f64> = (0..length).map(|_| shape(2.0 * rng.f64() - 1.0)).collect();
            let mut ordered = [vec![0.0; length], vec![0.0; length]];
            for (threads, ordered) in (2..).zip(&mut ordered) {
                sort_into(&values, ordered, &Runtime::new(threads, crate::simd::Level::best(), &|| false))?;
            }
            values.sort_by(f64::total_cmp);
            prop_assert!(ordered.iter().all(|ordered| *ordered == values));
        }

        #[test]
        fn ties_and_clusters_are_shared_between_buckets(seed: u64, depth in 1..12i32) {
            let mut values = crate::sort::tests::clustered(seed, 4 * LONG, depth, 100.0);
            values.iter_mut().step_by(3).for_each(|value| *value = -*value);
            let mut expected = values.clone();
            expected.sort_by(f64::total_cmp);
            for level in crate::simd::Level::available() {
                let (runtime, mut copy) = (Runtime::new(2, level, &|| false), values.clone());
                let (grouped, mut ordered) = (Grouped::new(&mut copy, &runtime)?, values.clone());
                grouped.write_sorted(&mut ordered)?;
                prop_assert!(ordered == expected);
                prop_assert!(grouped.ranks().iter().all(|ranks| ranks.len() < values.len() / 5));
            }
        }
    }

    #[test]
    fn values_may_span_the_whole_range() {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::default());
        let mut values: Vec<f64> = (0..LONG).map(|_| (2.0 * rng.f64() - 1.0) * f64::MAX).collect();
        let mut ordered = vec![0.0; LONG];
        sort_into(&values, &mut ordered, &runtime).unwrap();
        values.sort_by(f64::total_cmp);
        assert!(ordered == values);
    }

    #[test]
    fn a_half_may_be_empty_or_reach_the_end_of_the_range() {
        let runtime = Runtime::new(2, crate::simd::Level::best(), &|| false);
        for (usual, rare) in [(0.0, 0.0), (1.0, 2.0), (f64::MAX, f64::MIN), (f64::MIN, f64::MAX)] {
            let mut values = vec![usual; HALVED_FROM];
            values[77] = rare;
            let mut ordered = vec![f64::NAN; HALVED_FROM];
            sort_halves(&values, &mut ordered, &runtime).unwrap();
            values.sort_by(f64::total_cmp);
            assert!(ordered == values);
        }
    }
}
