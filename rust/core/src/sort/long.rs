//! Sorting a long series on several threads.
//!
//! If it is longer than the cache, each segment first groups its own values by coarse bucket. Each
//! coarse bucket is then gathered from the segments and sorted alone, so that no step scatters values
//! across memory.

use super::{Sorter, Spread};
use crate::buffer::{Buffer, with_leftover};
use crate::{Result, Runtime};

/// From this length on, the two steps are quicker than one.
pub(crate) const LONG: usize = 32_768;
/// From this length on, a second thread helps even with one step.
const HALVED_FROM: usize = LONG / 4;
const GROUPED_AT_ONCE: usize = 16_384;
const VALUES_PER_BUCKET: usize = 2048;
const MOST_BUCKETS: usize = 1024;
const BUCKETS_PER_TASK: usize = 2;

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
        let spread = Spread::of(values, (values.len() / VALUES_PER_BUCKET).clamp(24, MOST_BUCKETS));
        let sorters = runtime.scratches::<Sorter>();
        let segment = GROUPED_AT_ONCE.min(values.len().div_ceil(8));
        let mut ends = vec![Vec::new(); values.len().div_ceil(segment)];
        let parts = values.chunks_mut(segment).zip(&mut ends);
        runtime.for_each(parts, 3.0 * segment as f64, |(part, ends), worker| {
            let sorter = &mut *sorters.of(worker);
            sorter.distribute(part, spread, runtime.simd);
            part.copy_from_slice(&sorter.sorted);
            ends.clone_from(&sorter.places);
            Ok(())
        })?;
        Ok(Self { values, segment, ends, runtime })
    }

    /// The ranks of the values in each task's buckets.
    pub fn ranks(&self) -> Vec<std::ops::Range<usize>> {
        let (buckets, mut start) = (self.ends[0].len(), 0);
        let ranks = |first: usize| {
            let last = buckets.min(first + BUCKETS_PER_TASK) - 1;
            let end = self.ends.iter().map(|ends| ends[last] as usize).sum();
            std::mem::replace(&mut start, end)..end
        };
        (0..buckets).step_by(BUCKETS_PER_TASK).map(ranks).collect()
    }

    /// Hands `reader` each of `targets`, one for each of the `ranks`, with the values of those ranks.
    pub fn read<T: Send>(&self, targets: Vec<T>, reader: impl Fn(T, &[f64]) + Sync) -> Result<()> {
        let scratches = self.runtime.scratches::<(Vec<f64>, Sorter)>();
        let task_ns = 6.0 * (self.values.len() / targets.len()) as f64;
        self.runtime.for_each(targets.into_iter().enumerate(), task_ns, |(task, target), worker| {
            let (gathered, sorter) = &mut *scratches.of(worker);
            gathered.clear();
            let first = task * BUCKETS_PER_TASK;
            for (part, ends) in self.values.chunks(self.segment).zip(&self.ends) {
                let start = first.checked_sub(1).map_or(0, |before| ends[before]);
                let end = ends[ends.len().min(first + BUCKETS_PER_TASK) - 1];
                gathered.extend_from_slice(&part[start as usize..end as usize]);
            }
            reader(target, sorter.sort(gathered, self.runtime.simd));
            Ok(())
        })
    }

    /// Writes the values to `ordered` in rising order.
    fn write_sorted(&self, mut ordered: &mut [f64]) -> Result<()> {
        let targets =
            self.ranks().into_iter().filter_map(|ranks| ordered.split_off_mut(..ranks.len()));
        self.read(targets.collect(), |target, sorted| target.copy_from_slice(sorted))
    }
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
