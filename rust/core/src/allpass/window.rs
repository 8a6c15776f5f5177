//! A stretch of the series on which many candidates are screened and slid downhill at once.

use super::contrast::Contrast;
use super::recursion::{Blocks, Filter, MAX_ORDER, write_reversed_residuals};
use crate::math::{short_dot, sums};
use crate::polynomial::{apply_precision, phi_to_partials};
use crate::simd::Vector;
use crate::{Result, Runtime};

/// Screening stays this far inside the causal region, where single precision is enough.
const LARGEST_PARTIAL: f64 = 0.9995;
const FIRST_STRIDE: f64 = 0.1;
const LONGEST_STRIDE: f64 = 0.3;
/// A slide ends when it expects to gain less than this, on the scale of a log-likelihood.
const SMALLEST_GAIN: f64 = 0.03;
/// Slides are shared out in groups that keep every lane busy.
const SLIDES_PER_TASK: usize = 32;
const SCREENED_PER_TASK: usize = 128;

/// Coefficients with their value of the contrast.
#[derive(Clone, Debug)]
pub(super) struct Spot {
    pub phi: Vec<f64>,
    pub value: f64,
}

pub(super) struct Window<'a, V> {
    zero: V,
    reversed: Vec<f64>,
    narrow: Vec<f32>,
    /// The number of residuals, the same at every order that is tried.
    pub count: usize,
    contrast: Contrast,
    pub runtime: &'a Runtime<'a>,
}

impl<'a, V: Vector<Scalar = f32>> Window<'a, V> {
    /// The `length` observations of `series` with the largest values, which say most about it.
    pub fn new(
        zero: V,
        series: &[f64],
        length: usize,
        order: usize,
        contrast: Contrast,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let half = length.min(series.len()).div_ceil(2);
        let sizes = runtime.map(series.chunks(half), 0.3 * half as f64, |part| {
            Ok(sums(part, |value| [value.abs()])[0])
        })?;
        let totals = sizes.windows(2).map(|halves| halves[0] + halves[1]).enumerate();
        let (first, total) = totals.fold((0, sizes[0]), |a, b| if b.1 > a.1 { b } else { a });
        let part = &series[(first * half).min(series.len().saturating_sub(2 * half))..];
        let part = &part[..part.len().min(2 * half)];
        let gain = part.len() as f64 / total.max(f64::MIN_POSITIVE);
        // Through a run of zeros the filters would decay into subnormal numbers, which are slow.
        let floor = |(t, value): (usize, &f64)| match value * gain {
            small if small.abs() < 1e-6 => [1e-6, -1e-6, 0.0][t % 3],
            scaled => scaled,
        };
        // Zeros after the newest value start the filters from rest, so that they do not ring.
        let rest = if matches!(contrast, Contrast::Quartic { .. }) { order + 2 } else { 0 };
        let mut reversed = vec![0.0; rest + part.len() + MAX_ORDER];
        for (slot, value) in reversed[rest..].iter_mut().zip(part.iter().enumerate().rev()) {
            *slot = floor(value);
        }
        let narrow = reversed.iter().map(|&value| value as f32).collect();
        Ok(Self { zero, reversed, narrow, count: part.len() + rest - order, contrast, runtime })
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
        let count = self.count.min(input.len() - MAX_ORDER);
        let mut values = vec![0.0; candidates.len() / order];
        let tasks =
            candidates.chunks(SCREENED_PER_TASK * order).zip(values.chunks_mut(SCREENED_PER_TASK));
        self.runtime.for_each(
            tasks,
            self.filter_ns(SCREENED_PER_TASK, order),
            |(candidates, values), _| {
                let mut filter = Filter::new(self.zero, order);
                for (batch, values) in
                    candidates.chunks(V::LANES * order).zip(values.chunks_mut(V::LANES))
                {
                    filter.restart(self.zero);
                    batch
                        .chunks(order)
                        .enumerate()
                        .for_each(|(lane, phi)| filter.set_lane(lane, phi));
                    let (mut blocks, mut sums) = (
                        Blocks::new(&mut filter, input, count, self.runtime),
                        Contrast::start(self.zero),
                    );
                    while let Some(block) = blocks.next()? {
                        self.contrast.add(block, &mut sums);
                    }
                    values
                        .iter_mut()
                        .enumerate()
                        .for_each(|(lane, value)| *value = self.contrast.value(&sums, lane));
                }
                Ok(())
            },
        )?;
        Ok(values)
    }

    /// Slides each start, all of one order, towards the bottom of its basin.
    pub fn slide(&self, starts: &[Vec<f64>], max_steps: usize) -> Result<Vec<Spot>> {
        let Some(order) = starts.first().map(Vec::len) else {
            return Ok(Vec::new());
        };
        let task_ns = 2.5 * max_steps as f64 * self.filter_ns(SLIDES_PER_TASK, order);
        let per_task = starts.len().div_ceil(
            starts.len().div_ceil(SLIDES_PER_TASK).next_multiple_of(self.runtime.threads()),
        );
        let groups = starts.chunks(per_task.next_multiple_of(V::LANES));
        let ends =
            self.runtime.map(groups, task_ns, |group| self.slide_group(group, order, max_steps))?;
        Ok(ends.into_iter().flatten().filter(|end| end.value.is_finite()).collect())
    }

    fn slide_group(
        &self,
        starts: &[Vec<f64>],
        order: usize,
        max_steps: usize,
    ) -> Result<Vec<Spot>> {
        let mut slides: Vec<_> = starts.iter().map(|start| Slide::new(start, max_steps)).collect();
        let mut filter = Filter::new(self.zero, order);
        let mut history = vec![self.zero; MAX_ORDER + self.count];
        let (mut gradients, mut gradient) = ([self.zero; MAX_ORDER], [0.0; MAX_ORDER]);
        loop {
            let mut moving = slides.iter().filter(|slide| slide.steps_left > 0).peekable();
            if moving.peek().is_none() {
                return Ok(slides.into_iter().map(|slide| slide.at).collect());
            }
            self.runtime.checkpoint()?;
            moving
                .take(V::LANES)
                .enumerate()
                .for_each(|(lane, slide)| filter.set_lane(lane, &slide.trial[..order]));
            let sums = self.contrast.differentiate(
                &mut filter,
                &self.narrow,
                &mut history,
                &mut gradients,
            );
            for (lane, slide) in
                slides.iter_mut().filter(|slide| slide.steps_left > 0).take(V::LANES).enumerate()
            {
                gradient
                    .iter_mut()
                    .zip(&gradients[..order])
                    .for_each(|(slope, all)| *slope = all.lane(lane));
                slide.update(
                    self.contrast.value(&sums, lane),
                    &gradient[..order],
                    SMALLEST_GAIN / self.count as f64,
                );
            }
        }
    }
}

/// Gradient descent with Barzilai–Borwein steps. Near a minimum every criterion's curvature is a
/// multiple of the autoregression's Γ, so Γ⁻¹ is the preconditioner.
struct Slide {
    at: Spot,
    trial: [f64; MAX_ORDER],
    uphill: [f64; MAX_ORDER],
    /// The slope along `uphill`, which is also its squared length in the metric Γ.
    slope: f64,
    rate: f64,
    steps_left: usize,
}

impl Slide {
    fn new(start: &[f64], steps_left: usize) -> Self {
        let mut trial = [0.0; MAX_ORDER];
        trial[..start.len()].copy_from_slice(start);
        let at = Spot { phi: start.to_vec(), value: f64::INFINITY };
        Self { at, trial, uphill: [0.0; MAX_ORDER], slope: 0.0, rate: 0.0, steps_left }
    }

    fn update(&mut self, value: f64, gradient: &[f64], smallest_gain: f64) {
        let order = gradient.len();
        self.steps_left -= 1;
        if value < self.at.value {
            let bend = 1.0 - short_dot(gradient, &self.uphill) / self.slope;
            self.at.phi.copy_from_slice(&self.trial[..order]);
            self.at.value = value;
            apply_precision(&self.at.phi, gradient, &mut self.uphill[..order]);
            self.slope = short_dot(gradient, &self.uphill);
            let length = self.slope.sqrt();
            self.rate =
                if self.rate == 0.0 { FIRST_STRIDE / length } else { self.rate / bend.max(0.25) };
            self.rate = self.rate.min(LONGEST_STRIDE / length);
        } else {
            let predicted = self.rate * self.slope;
            self.rate *= (0.5 * predicted / (value - self.at.value + predicted)).max(0.1);
        }
        while self.rate * self.slope > smallest_gain && self.rate.is_finite() {
            let mut partials = [0.0; MAX_ORDER];
            for (i, phi) in self.at.phi.iter().enumerate() {
                self.trial[i] = phi - self.rate * self.uphill[i];
                partials[i] = self.trial[i];
            }
            if phi_to_partials(&mut partials[..order], LARGEST_PARTIAL) {
                return;
            }
            self.rate /= 2.0;
        }
        self.steps_left = 0;
    }
}
