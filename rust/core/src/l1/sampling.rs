//! Samples of a regression's rows for a preliminary fit, as cells.

use super::regression::{Regression, Source};
use crate::buffer::Buffer;
use crate::runtime::segments;
use crate::sample::ranked_size;
use crate::select::{SAMPLED_PER_TASK, SCATTERED_READ_NS};
use crate::simd::{Double, set_lanes};
use crate::{Result, Runtime};

/// Weights that are more even than this are sampled as if they were equal.
const EVEN_ENOUGH: f64 = 0.9;
const CAPPINGS: usize = 6;

/// What the weights mean for a sample.
#[derive(Clone, Copy)]
pub(super) struct Weighting {
    /// Their sum, if rows are to be sampled by them.
    total: Option<f64>,
    /// (Σw)² / nΣw²: that share of the rows would inform as well if their weights were equal.
    evenness: f64,
}

impl Weighting {
    pub const EVEN: Self = Self { total: None, evenness: 1.0 };

    /// Of `gain` times the weights.
    pub fn of(regression: &Regression, gain: f64, runtime: &Runtime) -> Result<Self> {
        let (rows, columns) = regression.shape();
        let Some(weights) = regression.weights() else { return Ok(Self::EVEN) };
        // A few huge weights are constraints, and leave the other rows as informative as ever.
        let cap = ranked_size(weights, rows.min(2 * columns), runtime)?;
        let capped = |weight: f64| weight.min(cap) * gain;
        let [total, squares] = runtime.sums(weights, |w| [capped(w), capped(w).powi(2)])?;
        let evenness = total * total / (squares * rows as f64);
        let is_uneven = evenness > 0.0 && evenness < EVEN_ENOUGH;
        Ok(if is_uneven { Self { total: Some(total), evenness } } else { Self::EVEN })
    }

    /// For rows that have been multiplied by their weights, which can then no longer be told.
    pub fn absorbed(self) -> Self {
        Self { total: None, ..self }
    }

    /// Whether every row has the same chance of being sampled.
    pub fn is_even(self) -> bool {
        self.total.is_none()
    }

    /// How many times further than with equal weights the fit to a sample strays.
    pub fn inflation(self) -> f64 {
        if self.total.is_some() { 1.0 } else { self.evenness.sqrt().recip() }
    }

    /// About `count` weighted rows.
    pub fn sample(
        self,
        regression: &Regression,
        gain: f64,
        count: usize,
        runtime: &Runtime,
    ) -> Result<Buffer> {
        let parts = match self.total {
            Some(total) => by_weight(regression, gain, total / count as f64, runtime),
            None => evenly(regression, gain, count, runtime),
        }?;
        Buffer::joined(&parts.iter().map(Vec::as_slice).collect::<Vec<_>>(), runtime)
    }
}

/// One weighted row from each of `count` equal stretches.
fn evenly(
    regression: &Regression,
    gain: f64,
    count: usize,
    runtime: &Runtime,
) -> Result<Vec<Vec<f64>>> {
    let (rows, columns) = regression.shape();
    let task_ns = SCATTERED_READ_NS * (SAMPLED_PER_TASK * (columns + 1)) as f64 / 2.0;
    runtime.map(segments(count, SAMPLED_PER_TASK), task_ns, |stretches| {
        let mut rng = fastrand::Rng::with_seed(stretches.start as u64);
        let mut cells = Vec::with_capacity(stretches.len() * (columns + 1));
        let spacing = rows as f64 / count as f64;
        for stretch in stretches {
            let row = ((stretch as f64 + rng.f64()) * spacing) as usize;
            let row = row.min(rows - 1);
            regression.push_row(row, weight_of(regression, row, gain), &mut cells);
        }
        Ok(cells)
    })
}

/// Each row that weighs `spacing` or more, and one from each stretch of the others that weighs as
/// much in all. That one stands for its stretch, with its whole weight.
fn by_weight(
    regression: &Regression,
    gain: f64,
    spacing: f64,
    runtime: &Runtime,
) -> Result<Vec<Vec<f64>>> {
    let (rows, columns) = regression.shape();
    runtime.map_segments(rows, 2.0 + columns as f64 / 4.0, |rows| {
        let (mut rng, mut cells) = (fastrand::Rng::with_seed(rows.start as u64), Vec::new());
        let (mut passed, mut mark) = (0.0, spacing * rng.f64());
        for row in rows {
            let weight = weight_of(regression, row, gain);
            if weight >= spacing {
                regression.push_row(row, weight, &mut cells);
                continue;
            }
            passed += weight;
            if passed > mark {
                regression.push_row(row, spacing, &mut cells);
            }
            while passed > mark {
                (passed, mark) = (passed - spacing, spacing * rng.f64());
            }
        }
        cells
    })
}

/// A sample that stands for the same share of the rows as an `even` one, and is up to twice as
/// large. A large row is drawn more often and shrunk to match, so that no huge one is missed.
pub(super) fn by_size<V: Double>(
    zero: V,
    regression: &Regression,
    gain: f64,
    even: &[f64],
    runtime: &Runtime,
) -> Result<Buffer> {
    let (rows, columns) = regression.shape();
    let share = (even.len() / (columns + 1)) as f64 / rows as f64;
    let rates = runtime.map(0..columns, (CAPPINGS * even.len() / columns) as f64, |column| {
        let sizes = even[column..].iter().step_by(columns + 1).map(|entry| entry.abs());
        Ok((columns as f64 * certain_size(sizes, share)).recip().min(f64::MAX))
    })?;
    let parts = runtime.map_segments(rows, 1.0 + columns as f64 / 2.0, |rows| {
        let (mut rng, mut cells) = (fastrand::Rng::with_seed(rows.start as u64), Vec::new());
        let (mut panel, mut marks) = (vec![zero; columns + 1], zero);
        marks.lanes_mut().fill_with(|| rng.f64());
        zero.vectorized(
            #[inline(always)]
            || {
                for first in rows.step_by(V::LANES) {
                    let (weight, mut chance) = (regression.load(first, gain, &mut panel), zero);
                    for (entry, rate) in panel.iter().zip(&rates) {
                        chance = entry.abs().mul_add(zero.constant(*rate), chance);
                    }
                    chance = chance.max(zero.constant(share)).min(zero.constant(1.0));
                    // Each lane picks one row from each stretch whose chances add up to 1.
                    marks = marks - chance;
                    for lane in set_lanes(marks.lanes_less(zero)) {
                        marks.set_lane(lane, marks.lane(lane) + 1.0);
                        if weight.lane(lane) > 0.0 {
                            let factor = share / chance.lane(lane);
                            cells.extend(panel.iter().map(|vector| vector.lane(lane) * factor));
                        }
                    }
                }
            },
        );
        cells
    })?;
    Buffer::joined(&parts.iter().map(Vec::as_slice).collect::<Vec<_>>(), runtime)
}

/// The size from which a row is certain to be drawn, if `share` of them are drawn by `sizes`.
fn certain_size(sizes: impl ExactSizeIterator<Item = f64> + Clone, share: f64) -> f64 {
    let drawn = share * sizes.len() as f64;
    (0..CAPPINGS).fold(f64::MAX, |cap, _| sizes.clone().map(|size| size.min(cap) / drawn).sum())
}

#[inline(always)]
fn weight_of(regression: &Regression, row: usize, gain: f64) -> f64 {
    regression.weights().map_or(1.0, |weights| weights[row] * gain)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::l1::Column;
    use crate::simd::{Level, dispatch};

    const ROWS: usize = 6000;

    /// The weight and the number of each sampled row.
    fn sampled(weights: &[f64], count: usize) -> Vec<(f64, usize)> {
        let (numbers, runtime) =
            ((0..ROWS).map(|row| row as f64).collect::<Vec<_>>(), Runtime::default());
        let regression = Regression::new([Column::ONES].into_iter(), &numbers, Some(weights));
        let weighting = Weighting::of(&regression, 1.0, &runtime).unwrap();
        let cells = weighting.sample(&regression, 1.0, count, &runtime).unwrap();
        cells.chunks(2).map(|row| (row[0], (row[1] / row[0]).round() as usize)).collect()
    }

    proptest! {
        #[test]
        fn a_sample_spreads_its_weight_as_the_rows_do(seed: u64, end in 0..ROWS) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let weights: Vec<f64> = (0..ROWS).map(|_| f64::from(rng.bool()) * rng.f64().powi(9)).collect();
            let (sample, spacing) = (sampled(&weights, 200), weights.iter().sum::<f64>() / 200.0);
            let before: f64 = sample.iter().filter(|row| row.1 < end).map(|row| row.0).sum();
            // A stretch loses its row if the one before it was picked in the same step.
            prop_assert!(before <= weights[..end].iter().sum::<f64>() + spacing);
            prop_assert!(before >= 0.8 * weights[..end].iter().sum::<f64>() - 8.0 * spacing);
            prop_assert!(sample.iter().all(|row| weights[row.1] > 0.0));
        }
    }

    #[test]
    fn a_sample_by_size_has_the_huge_row_and_stands_for_the_others() {
        let (mut sizes, runtime) = (vec![1.0; ROWS], Runtime::default());
        sizes[77] = 1e9;
        let regression = Regression::new([Column::of(&sizes)].into_iter(), &sizes, None);
        let even = [1.0; 2 * ROWS / 8];
        for level in Level::available() {
            let cells =
                dispatch!(level, zero: F64 * 4 => by_size(zero, &regression, 1.0, &even, &runtime))
                    .unwrap();
            let (huge, others): (Vec<f64>, Vec<f64>) =
                cells.iter().step_by(2).partition(|size| **size > 1.0);
            assert_eq!(huge, [1e9 / 8.0]);
            // Each of at most 32 lanes rounds its count.
            assert!((others.iter().sum::<f64>() - (ROWS / 8) as f64).abs() <= 33.0);
        }
    }

    #[test]
    fn one_huge_weight_does_not_crowd_out_the_rest() {
        let mut weights: Vec<f64> = (0..ROWS).map(|row| [1.0, 0.01, 0.01][row % 3]).collect();
        weights[77] = 1e12;
        let sample = sampled(&weights, 200);
        assert!(sample.contains(&(1e12, 77)) && (190..=202).contains(&sample.len()));
    }
}
