//! The lowest point along an edge: a weighted median of the times at which residuals change sign.
//!
//! Passes that need no division first narrow down the time. Only the few crossings that are then
//! left in doubt are listed and ordered.

use super::panels::each_vectorized;
use crate::simd::{Double, set_lanes};
use crate::{Result, Runtime};

const MOST_WIDENINGS: i32 = 40;
const USUAL_NARROWINGS: usize = 6;
const MOST_NARROWINGS: usize = 16;
/// A pass over more rows than this is shared between the threads, a stretch at a time.
const SHARED_FROM: usize = 65_536;
const STRETCH: usize = 16_384;
const STRETCH_NS: f64 = 6000.0;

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
    pub runtime: &'a Runtime<'a>,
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
    ) -> Result<Option<(f64, f64)>> {
        self.gaps[0].vectorized(
            #[inline(always)]
            || {
                let Some(ends) = self.enclose(needed, guess)? else { return Ok(None) };
                let (mut early, late) = self.narrow(ends, needed, few as f64)?;
                // Crossings before the list take a pass over all the rows to turn.
                if early.count <= few as f64 {
                    early = Tally::default();
                }
                self.list(early.time, late.time, crossings)?;
                Ok((!crossings.is_empty()).then_some((early.time, needed - early.weight)))
            },
        )
    }

    /// Tallies before and after the bottom, unless the edge falls for ever.
    #[inline(always)]
    fn enclose(self, needed: f64, guess: f64) -> Result<Option<(Tally, Tally)>> {
        let (mut early, mut time) = (Tally::default(), guess.max(1e-290));
        for tries in 1..=MOST_WIDENINGS {
            let found = self.tally(time)?;
            if found.weight >= needed {
                return Ok(Some((early, found)));
            }
            let factor = (1.3 * needed / found.weight).clamp(1.5, 4f64.powi(tries * tries));
            (early, time) = (found, (time * factor).min(1e300));
        }
        Ok(None)
    }

    /// Tallies nearer to the bottom, with about `few` crossings between them.
    #[inline(always)]
    fn narrow(
        self,
        (mut early, mut late): (Tally, Tally),
        needed: f64,
        few: f64,
    ) -> Result<(Tally, Tally)> {
        let mut has_ties = false;
        for tries in 0..MOST_NARROWINGS {
            let (count, width) = (late.count - early.count, late.time - early.time);
            if count <= if tries < USUAL_NARROWINGS { few } else { 4.0 * few } {
                break;
            }
            // Tied rows cross within a nudge of the start, so only logarithms can tell them apart.
            let time = if has_ties && late.time > 4.0 * early.time {
                if early.time > 0.0 {
                    early.time.sqrt() * late.time.sqrt()
                } else {
                    1e-8 * late.time
                }
            } else {
                // Aiming a little past the bottom cuts off the longer side.
                let share = (needed - early.weight) / (late.weight - early.weight);
                let margin = (1.5 * (count * share * (1.0 - share)).sqrt() + 2.0) / count;
                early.time + width * (share + margin.copysign(0.5 - share)).clamp(0.02, 0.98)
            };
            let found = self.tally(time)?;
            *if found.weight < needed { &mut early } else { &mut late } = found;
            let is_stuck = late.count - early.count > (0.9 * count).max(8.0 * few);
            has_ties |= is_stuck && late.time - early.time < 0.6 * width;
        }
        Ok((early, late))
    }

    #[inline(always)]
    fn tally(self, time: f64) -> Result<Tally> {
        if !is_shared(self.gaps) {
            return Ok(self.tally_alone(time));
        }
        let parts = self.map_stretches(
            #[inline(always)]
            |_, stretch| stretch.tally_alone(time),
        )?;
        let total = |of: fn(&Tally) -> f64| parts.iter().map(of).sum();
        Ok(Tally { time, weight: total(|part| part.weight), count: total(|part| part.count) })
    }

    #[inline(always)]
    fn tally_alone(self, time: f64) -> Tally {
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
    fn list(self, from: f64, until: f64, crossings: &mut Vec<Crossing>) -> Result<()> {
        crossings.clear();
        if !is_shared(self.gaps) {
            self.list_alone(0, from, until, crossings);
            return Ok(());
        }
        let parts = self.map_stretches(
            #[inline(always)]
            |first, stretch| {
                let mut found = Vec::new();
                stretch.list_alone(first, from, until, &mut found);
                found
            },
        )?;
        parts.iter().for_each(|part| crossings.extend_from_slice(part));
        Ok(())
    }

    #[inline(always)]
    fn list_alone(self, first: usize, from: f64, until: f64, crossings: &mut Vec<Crossing>) {
        for (index, (gap, rate)) in self.gaps.iter().zip(self.rates).enumerate() {
            let by_end = gap.lanes_less(*rate * rate.constant(until));
            let by_start = gap.lanes_less(*rate * rate.constant(from));
            for lane in set_lanes(by_end & !by_start) {
                let (weight, place) = (rate.lane(lane), first + index * V::LANES + lane);
                crossings.push(Crossing { time: gap.lane(lane) / weight, weight, place });
            }
        }
    }

    /// `kernel(first row, stretch)` for each stretch, in order.
    fn map_stretches<R: Send>(self, kernel: impl Fn(usize, Self) -> R + Sync) -> Result<Vec<R>> {
        let height = STRETCH / V::LANES;
        let stretches = self.gaps.chunks(height).zip(self.rates.chunks(height));
        self.runtime.map(stretches.enumerate(), STRETCH_NS, |(index, (gaps, rates))| {
            Ok(gaps[0].vectorized(
                #[inline(always)]
                || kernel(index * STRETCH, Self { gaps, rates, ..self }),
            ))
        })
    }
}

#[inline(always)]
fn is_shared<V: Double>(gaps: &[V]) -> bool {
    gaps.len() * V::LANES > SHARED_FROM
}

/// The gaps after `time` along an edge.
#[inline(always)]
pub(super) fn close_gaps<V: Double>(
    gaps: &mut [V],
    rates: &[V],
    time: f64,
    runtime: &Runtime,
) -> Result<()> {
    let (zero, height) = (gaps[0].constant(0.0), STRETCH / V::LANES);
    let task_ns = is_shared(gaps).then_some(STRETCH_NS);
    each_vectorized(
        zero,
        gaps.chunks_mut(height).zip(rates.chunks(height)),
        task_ns,
        runtime,
        #[inline(always)]
        |(gaps, rates)| {
            for (gap, rate) in gaps.iter_mut().zip(rates) {
                *gap = rate.mul_add(zero.constant(-time), *gap).abs();
            }
        },
    )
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
