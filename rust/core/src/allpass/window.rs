//! A stretch of the series on which many candidates are screened and slid downhill at once.

use std::iter;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::contrast::Contrast;
use super::recursion::{Blocks, Filter, MAX_ORDER, write_reversed_residuals};
use super::slide::{Slide, Spot};
use crate::buffer::{Buffer, with_leftover};
use crate::math::sums;
use crate::runtime::SEGMENT;
use crate::simd::{Vector, dispatch};
use crate::{Result, Runtime};

/// A slide ends when it expects to gain less than this, on the scale of a log-likelihood.
const SMALLEST_GAIN: f64 = 0.03;
const SCREENED_PER_TASK: usize = 128;
const STRETCH: usize = 8192;

/// The part of a series that a window holds.
#[derive(Clone, Copy)]
pub(super) struct Part<'s> {
    values: &'s [f64],
    is_whole: bool,
    /// The sum of the absolute values.
    pub size: f64,
}

impl<'s> Part<'s> {
    /// The overlapping stretches of this `length`, the one with the largest values first.
    pub fn by_size(series: &'s [f64], length: usize, runtime: &Runtime) -> Result<Vec<Self>> {
        let half = length.min(series.len()).div_ceil(2);
        let sizes = runtime.map(series.chunks(half), 0.3 * half as f64, |part| {
            Ok(sums(part, |value| [value.abs()])[0])
        })?;
        let part = |first: usize| {
            let values = &series[(first * half).min(series.len().saturating_sub(2 * half))..];
            let (values, size) =
                (&values[..values.len().min(2 * half)], sizes[first..].iter().take(2).sum());
            Self { values, is_whole: series.len() <= length.min(STRETCH), size }
        };
        let mut parts: Vec<_> = (0..(sizes.len() - 1).max(1)).map(part).collect();
        parts.sort_by(|a, b| b.size.total_cmp(&a.size));
        Ok(parts)
    }
}

pub(super) struct Window<'a, V> {
    zero: V,
    reversed: Buffer,
    narrow: Vec<f32>,
    /// The number of residuals, the same at every order that is tried.
    pub count: usize,
    /// Slides treat this many parts of the window as separate series, which threads can share.
    stretches: usize,
    contrast: Contrast,
    pub runtime: &'a Runtime<'a>,
}

impl<'a, V: Vector<Scalar = f32>> Window<'a, V> {
    pub fn new(
        zero: V,
        Part { values: part, is_whole, size }: Part,
        order: usize,
        contrast: Contrast,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let gain = part.len() as f64 / size.max(f64::MIN_POSITIVE);
        // Through a run of zeros the filters would decay into subnormal numbers, which are slow.
        let floor = |(t, value): (usize, &f64)| match value * gain {
            small if small.abs() < 1e-6 => [1e-6, -1e-6, 0.0][t % 3],
            scaled => scaled,
        };
        // Zeros after the newest value start the filters from rest, so that they do not ring.
        // The criterion does ring, but only at the end of the series, which a part need not share.
        let rest =
            if is_whole && !matches!(contrast, Contrast::Quartic { .. }) { 0 } else { order + 2 };
        let mut reversed = Buffer::new(rest + part.len() + MAX_ORDER);
        let mut narrow = vec![0.0; reversed.len()];
        reversed[..rest].fill(0.0);
        reversed[rest + part.len()..].fill(0.0);
        let slots = reversed[rest..][..part.len()]
            .chunks_mut(SEGMENT)
            .zip(narrow[rest..][..part.len()].chunks_mut(SEGMENT));
        runtime.for_each(
            slots.enumerate(),
            2.0 * SEGMENT as f64,
            |(index, (wide, narrow)), _| {
                let values = part[..part.len() - index * SEGMENT].iter().enumerate().rev();
                for ((wide, narrow), value) in wide.iter_mut().zip(narrow).zip(values) {
                    *wide = floor(value);
                    *narrow = *wide as f32;
                }
                Ok(())
            },
        )?;
        let count = part.len() + rest - order;
        let stretches =
            if count > STRETCH { count.div_ceil(STRETCH).next_multiple_of(2) } else { 1 };
        for first in (1..stretches).map(|index| index * (count / stretches)) {
            reversed[first..][..rest].fill(0.0);
            narrow[first..][..rest].fill(0.0);
        }
        Ok(Self { zero, reversed, narrow, count, stretches, contrast, runtime })
    }

    /// The rough cost of filtering `candidates` of this order, in nanoseconds.
    pub fn filter_ns(&self, candidates: usize, order: usize) -> f64 {
        (candidates.div_ceil(V::LANES) * self.count) as f64 * (1.2 + 0.4 * order as f64)
    }

    /// The contrast after the filter `first` and then each of `candidates`, all of this `order`.
    pub fn screen(&self, first: &[f64], candidates: &[f64], order: usize) -> Result<Vec<f64>> {
        let filtered: Vec<f32>;
        let input = if first.is_empty() {
            &self.narrow
        } else {
            let mut residuals = vec![0.0; self.reversed.len() - first.len()];
            let length = residuals.len() - MAX_ORDER;
            write_reversed_residuals(
                &self.reversed,
                first,
                &mut residuals[..length],
                self.runtime,
            )?;
            filtered = residuals.iter().map(|&z| z as f32).collect();
            &filtered
        };
        let mut values = vec![0.0; candidates.len() / order];
        let per_task = SCREENED_PER_TASK
            .min(values.len().div_ceil(self.runtime.threads()))
            .max(1)
            .next_multiple_of(2 * V::LANES);
        let tasks = candidates.chunks(per_task * order).zip(values.chunks_mut(per_task));
        self.runtime.for_each(
            tasks,
            self.filter_ns(per_task, order),
            |(candidates, values), _| match order {
                // One short recursion would leave the processor waiting for each step.
                ..=2 => dispatch!(self.runtime.simd, zero: F32 * 2 => {
                    self.screen_with(zero, input, candidates, values)
                }),
                _ => self.screen_with(self.zero, input, candidates, values),
            },
        )?;
        Ok(values)
    }

    fn screen_with<W: Vector<Scalar = f32>>(
        &self,
        zero: W,
        input: &[f32],
        candidates: &[f64],
        values: &mut [f64],
    ) -> Result<()> {
        let (order, count) =
            (candidates.len() / values.len(), self.count.min(input.len() - MAX_ORDER));
        let mut filter = Filter::new(zero, order);
        for (batch, values) in candidates.chunks(W::LANES * order).zip(values.chunks_mut(W::LANES))
        {
            filter.restart(zero);
            batch.chunks(order).enumerate().for_each(|(lane, phi)| filter.set_lane(lane, phi));
            let blocks = Blocks { filter: &mut filter, input, count, runtime: self.runtime };
            let sums = self.contrast.sums(zero, blocks)?;
            for (lane, value) in values.iter_mut().enumerate() {
                *value = self.contrast.value(&sums, lane);
            }
        }
        Ok(())
    }

    /// Slides each start, all of one order, towards the bottom of its basin.
    pub fn slide(&self, starts: &[Vec<f64>], max_steps: usize) -> Result<Vec<Spot>> {
        let Some(order) = starts.first().map(Vec::len) else {
            return Ok(Vec::new());
        };
        let (queue, ends) = (AtomicUsize::new(0), vec![OnceLock::new(); starts.len()]);
        let next = || {
            let index = queue.fetch_add(1, Ordering::Relaxed);
            Some((Slide::new(starts.get(index)?, max_steps), &ends[index]))
        };
        // A task goes on until the queue is empty, so a thread that comes late still gets its share.
        let task_ns = 2.5 * max_steps as f64 * self.filter_ns(V::LANES, order);
        // Each task lasts as long as its slowest slide, so it is better to share the stretches.
        let most = if self.stretches > 1 {
            self.runtime.threads().div_ceil(self.stretches)
        } else {
            usize::MAX
        };
        let tasks = 0..starts.len().div_ceil(V::LANES).min(most);
        self.runtime
            .for_each(tasks, task_ns, |_, _| self.slide_each(iter::from_fn(next), order))?;
        let ends = ends.into_iter().filter_map(OnceLock::into_inner);
        Ok(ends.filter(|end| end.value.is_finite()).collect())
    }

    /// Gives each lane a new slide as soon as its last has ended.
    fn slide_each<'e>(
        &self,
        mut queue: impl Iterator<Item = (Slide, &'e OnceLock<Spot>)>,
        order: usize,
    ) -> Result<()> {
        let mut slides: Vec<_> = queue.by_ref().take(V::LANES).collect();
        if slides.is_empty() {
            return Ok(());
        }
        let mut filter = Filter::new(self.zero, order);
        let mut parts = vec![(vec![0.0; V::LANES], [self.zero; MAX_ORDER]); self.stretches];
        let (length, mut gradient) = (self.count / self.stretches, [0.0; MAX_ORDER]);
        while !slides.is_empty() {
            let busy = slides.len();
            for (lane, (slide, _)) in slides.iter().enumerate() {
                filter.set_lane(lane, &slide.trial[..order]);
            }
            let part_ns = 2.5 * self.filter_ns(1, order) / self.stretches as f64;
            self.runtime.for_each(
                parts.iter_mut().enumerate(),
                part_ns,
                |(index, (values, gradients)), _| {
                    let input = &self.narrow[index * length..];
                    let sums = with_leftover(|history: &mut Vec<V>| {
                        history.resize(history.len().max(MAX_ORDER + length), self.zero);
                        let history = &mut history[..MAX_ORDER + length];
                        self.contrast.differentiate(&mut filter.clone(), input, history, gradients)
                    });
                    (0..busy).for_each(|lane| values[lane] = self.contrast.value(&sums, lane));
                    Ok(())
                },
            )?;
            for (lane, (slide, _)) in slides.iter_mut().enumerate() {
                let share = 1.0 / self.stretches as f64;
                for (lag, slope) in gradient[..order].iter_mut().enumerate() {
                    *slope = share * parts.iter().map(|part| part.1[lag].lane(lane)).sum::<f64>();
                }
                let value = share * parts.iter().map(|part| part.0[lane]).sum::<f64>();
                slide.update(value, &gradient[..order], SMALLEST_GAIN / self.count as f64);
            }
            for (slide, end) in slides.extract_if(.., |(slide, _)| slide.steps_left == 0) {
                end.get_or_init(|| slide.at);
            }
            slides.extend(queue.by_ref().take(V::LANES - slides.len()));
        }
        Ok(())
    }
}
