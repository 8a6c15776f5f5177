//! Jaeckel's dispersion D = Σ a_t z_(t), equation (2.4) of Andrews, Davis and Breidt (2007).

use super::Loss;
use crate::allpass::contrast::Contrast;
use crate::allpass::residuals::Residuals;
use crate::buffer::Buffer;
use crate::math::dot;
use crate::simd::{Double, Level};
use crate::sort::{Grouped, LONG, Sorter, gains_from_halves, sort_into};
use crate::{Result, Runtime};

pub(in crate::allpass) struct Dispersion<'a> {
    /// a_t, from the smallest residual to the largest.
    pub scores: &'a [f64],
    pub level: Level,
}

#[derive(Default)]
pub(in crate::allpass) struct Scratch {
    columns: Buffer,
    sorted: Buffer,
    sorter: Sorter,
}

impl Loss for Dispersion<'_> {
    type Scratch = Scratch;

    const UNCUT: usize = LONG / 2;

    fn score<'a, V: Double>(
        &self,
        _: V,
        residuals: &mut Residuals<V>,
        _: impl Fn(usize) -> &'a [f64],
        values: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (count, span, lanes) = (residuals.count, residuals.span(), values.len());
        let (columns, runtime) = (scratch.columns.reuse(count * lanes), residuals.runtime);
        residuals.each_span(columns.chunks_mut(span * lanes), |columns, blocks| {
            let length = columns.len() / lanes;
            blocks.each(|done, block| {
                for (lane, column) in columns.chunks_mut(length).enumerate().take(V::LANES) {
                    for (slot, residual) in column[done..].iter_mut().zip(block) {
                        *slot = residual.lane(lane);
                    }
                }
            })
        })?;
        for (value, column) in values.iter_mut().zip(columns.chunks_mut(count)) {
            *value = if count >= LONG {
                self.of_long(column, runtime)?
            } else if gains_from_halves(count, runtime) {
                let sorted = scratch.sorted.reuse(count);
                sort_into(column, sorted, runtime)?;
                dot(self.level, self.scores, sorted)
            } else {
                dot(self.level, self.scores, scratch.sorter.sort(column, self.level))
            };
        }
        Ok(())
    }

    fn contrasts(&self) -> Vec<Contrast> {
        vec![Contrast::Huber { width: if self.is_steep() { 0.4 } else { 1.2 } }]
    }

    fn workload(&self, lanes: usize, count: usize) -> (usize, f64) {
        // Each lane's residuals are stored whole, and a series that is cut into spans has just one.
        let used = if count > Self::UNCUT { 1 } else { (LONG / count).min(lanes.min(4)) };
        (used, 4.0 * used as f64)
    }

    fn is_rough(&self, count: usize) -> bool {
        count < 200 || self.is_steep()
    }
}

impl Dispersion<'_> {
    fn of_long(&self, residuals: &mut [f64], runtime: &Runtime) -> Result<f64> {
        let grouped = Grouped::new(residuals, runtime)?;
        let ranks = grouped.ranks();
        let mut sums = vec![0.0; ranks.len()];
        grouped.read(ranks.into_iter().zip(&mut sums).collect(), |(ranks, sum), sorted| {
            *sum = dot(self.level, &self.scores[ranks], sorted);
        })?;
        Ok(sums.iter().sum())
    }

    /// Whether the scores jump in the middle, as the signs behind LAD do.
    fn is_steep(&self) -> bool {
        let at = |share: f64| self.scores[(share * self.scores.len() as f64) as usize];
        at(0.55) > 0.5 * at(0.9)
    }
}
