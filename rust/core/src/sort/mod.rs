//! Sorting residuals in about linear time.
//!
//! A monotone map spreads the values nearly evenly over as many buckets as there are values. After
//! one counting pass, only neighbours are out of order.

mod long;

pub use long::sort_into;
pub(crate) use long::{Grouped, LONG, gains_from_halves};

use crate::simd::Level;

const SAMPLE: usize = 15;
/// Passes of branch-free neighbour exchanges; the rare longer runs are left to insertion.
const EXCHANGE_PASSES: usize = 2;
/// Insertion may move this many values for each one sorted before a general sort takes over.
const INSERTION_BUDGET: usize = 8;

/// Working memory for sorting finite values.
#[derive(Default)]
pub struct Sorter {
    buckets: Vec<u32>,
    places: Vec<u32>,
    sorted: Vec<f64>,
}

/// The monotone map from values to buckets 0 to `below` + `above`. These are equal, unless no value
/// lies on one side of the middle, which then has none.
#[derive(Clone, Copy)]
struct Spread {
    middle: f64,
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
        let spread = (0.4 * (sample[SAMPLE - 3] - sample[2])).max(f64::MIN_POSITIVE);
        let half = (buckets / 2) as f64;
        Self { middle: sample[SAMPLE / 2], spread, below: half, above: half }
    }
}

impl Sorter {
    /// The values in rising order.
    pub fn sort(&mut self, values: &[f64], level: Level) -> &[f64] {
        if (2 * SAMPLE..=i32::MAX as usize / 2).contains(&values.len()) {
            return self.sort_by_spread(values, Spread::fine(values), level);
        }
        self.sorted.clear();
        self.sorted.extend_from_slice(values);
        self.sorted.sort_unstable_by(f64::total_cmp);
        &self.sorted
    }

    fn sort_by_spread(&mut self, values: &[f64], spread: Spread, level: Level) -> &[f64] {
        self.distribute(values, spread, level);
        level.vectorized(
            #[inline(always)]
            || exchange_neighbours(&mut self.sorted),
        );
        if !finish_by_insertion(&mut self.sorted) {
            self.sorted.sort_unstable_by(f64::total_cmp);
        }
        &self.sorted
    }

    /// Groups the values by bucket in `sorted`, and leaves the end of each bucket in `places`.
    fn distribute(
        &mut self,
        values: &[f64],
        Spread { middle, spread, below, above }: Spread,
        level: Level,
    ) {
        self.sorted.resize(values.len(), 0.0);
        self.buckets.resize(values.len(), 0);
        level.vectorized(
            #[inline(always)]
            || {
                // Adding 2^52 rounds to an integer, which then sits in the low bits.
                let (offset, half) = (below + (1u64 << 52) as f64, below.max(above));
                let lowest = -below / half;
                for (bucket, value) in self.buckets.iter_mut().zip(values) {
                    let centred = value - middle;
                    let share = (centred / (centred.abs() + spread)).max(lowest);
                    *bucket = (share * half + offset).to_bits() as u32;
                }
            },
        );
        self.places.clear();
        self.places.resize((below + above) as usize + 1, 0);
        let (places, sorted) = (&mut self.places[..], &mut self.sorted[..]);
        for &bucket in &self.buckets {
            places[bucket as usize] += 1;
        }
        let mut total = 0;
        for place in places.iter_mut() {
            (*place, total) = (total, total + *place);
        }
        for (&bucket, &value) in self.buckets.iter().zip(values) {
            let place = &mut places[bucket as usize];
            sorted[*place as usize] = value;
            *place += 1;
        }
    }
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

/// Returns false if the values are too far from sorted.
fn finish_by_insertion(values: &mut [f64]) -> bool {
    let mut budget = INSERTION_BUDGET * values.len();
    for end in 1..values.len() {
        let value = values[end];
        if value < values[end - 1] {
            let mut place = end;
            while place > 0 && value < values[place - 1] {
                values[place] = values[place - 1];
                place -= 1;
            }
            values[place] = value;
            let Some(left) = budget.checked_sub(end - place) else {
                return false;
            };
            budget = left;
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
    }
}
