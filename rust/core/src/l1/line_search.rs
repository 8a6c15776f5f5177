//! The lowest point along an edge: a weighted median of the times at which residuals change sign.
//!
//! Passes that need no division first narrow down the time. Only the few crossings that are then
//! left in doubt are listed and ordered.

use crate::simd::{Double, set_lanes};

const MOST_WIDENINGS: i32 = 40;
const MOST_NARROWINGS: usize = 6;

/// A residual that changes sign after `time` along an edge, at the rate `weight`.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub time: f64,
    weight: f64,
    pub place: usize,
}

/// The absolute residuals, and how fast each shrinks.
#[derive(Clone, Copy)]
pub(super) struct Edge<'a, V> {
    pub gaps: &'a [V],
    pub rates: &'a [V],
}

/// The number and total weight of the crossings before `time`.
#[derive(Clone, Copy, Default)]
struct Tally {
    time: f64,
    weight: f64,
    count: f64,
}

impl<V: Double> Edge<'_, V> {
    /// The bottom is where the crossings weigh `needed`. Lists about `few` crossings round it, and
    /// returns the time at which the list starts and the weight that is still needed then.
    pub fn list_near_bottom(
        self,
        needed: f64,
        guess: f64,
        few: usize,
        crossings: &mut Vec<Crossing>,
    ) -> Option<(f64, f64)> {
        self.gaps[0].vectorized(
            #[inline(always)]
            || {
                let (mut early, mut late) = self.enclose(needed, guess)?;
                for _ in 0..MOST_NARROWINGS {
                    let count = late.count - early.count;
                    if count <= few as f64 {
                        break;
                    }
                    // Aiming a little past the bottom cuts off the longer side.
                    let share = (needed - early.weight) / (late.weight - early.weight);
                    let margin = (1.5 * (count * share * (1.0 - share)).sqrt() + 2.0) / count;
                    let aim = (share + margin.copysign(0.5 - share)).clamp(0.02, 0.98);
                    let found = self.tally(early.time + aim * (late.time - early.time));
                    *if found.weight < needed { &mut early } else { &mut late } = found;
                }
                // Crossings before the list take a pass over all the rows to turn.
                if early.count <= few as f64 {
                    early = Tally::default();
                }
                self.list(early.time, late.time, crossings);
                (!crossings.is_empty()).then_some((early.time, needed - early.weight))
            },
        )
    }

    /// Tallies before and after the bottom, unless the edge falls for ever.
    #[inline(always)]
    fn enclose(self, needed: f64, guess: f64) -> Option<(Tally, Tally)> {
        let (mut early, mut time) = (Tally::default(), guess.max(1e-290));
        for tries in 1..=MOST_WIDENINGS {
            let found = self.tally(time);
            if found.weight >= needed {
                return Some((early, found));
            }
            let factor = (1.3 * needed / found.weight).clamp(1.5, 4f64.powi(tries * tries));
            (early, time) = (found, (time * factor).min(1e300));
        }
        None
    }

    #[inline(always)]
    fn tally(self, time: f64) -> Tally {
        let zero = self.gaps[0].constant(0.0);
        let (mut weight, mut count) = (zero, zero);
        for (gap, &rate) in self.gaps.iter().zip(self.rates) {
            let reach = rate * zero.constant(time);
            weight = gap.if_less(reach, weight + rate, weight);
            count = gap.if_less(reach, count + zero.constant(1.0), count);
        }
        Tally { time, weight: weight.sum(), count: count.sum() }
    }

    #[inline(always)]
    fn list(self, from: f64, until: f64, crossings: &mut Vec<Crossing>) {
        crossings.clear();
        for (index, (gap, rate)) in self.gaps.iter().zip(self.rates).enumerate() {
            let by_end = gap.lanes_less(*rate * rate.constant(until));
            let by_start = gap.lanes_less(*rate * rate.constant(from));
            for lane in set_lanes(by_end & !by_start) {
                let (weight, place) = (rate.lane(lane), index * V::LANES + lane);
                crossings.push(Crossing { time: gap.lane(lane) / weight, weight, place });
            }
        }
    }
}

/// Partitions `crossings` round the earliest one at which the weights add up to `needed`.
pub(super) fn weighted_select(crossings: &mut [Crossing], mut needed: f64) -> usize {
    const SORTED_WHOLE: usize = 16;
    // Times are not negative, so their bits order them.
    let time = |crossing: &Crossing| crossing.time.to_bits();
    let (mut low, mut high) = (0, crossings.len());
    while high - low > SORTED_WHOLE {
        let middle = (high - low) / 2;
        let (earlier, ..) = crossings[low..high].select_nth_unstable_by_key(middle, time);
        let weight: f64 = earlier.iter().map(|crossing| crossing.weight).sum();
        if weight >= needed {
            high = low + middle;
        } else {
            (low, needed) = (low + middle, needed - weight);
        }
    }
    crossings[low..high].sort_unstable_by_key(time);
    while low + 1 < high && crossings[low].weight < needed {
        (low, needed) = (low + 1, needed - crossings[low].weight);
    }
    low
}
