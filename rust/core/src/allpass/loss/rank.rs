//! Jaeckel's dispersion D = Σ a_t z_(t), equation (2.4) of Andrews, Davis and Breidt (2007).

use super::Loss;
use crate::allpass::contrast::Contrast;
use crate::allpass::residuals::Residuals;
use crate::buffer::{Buffer, with_leftover};
use crate::math::dot;
use crate::simd::{Double, Level};
use crate::sort::{Grouped, LONG, Sorter, gains_from_halves, sort_into};
use crate::{Result, Runtime};

/// The rough cost for each residual.
const SORTING_NS: f64 = 4.0;
/// Shorter sorts skip the runtime, whose overhead would show.
const SHARED_FROM: usize = 1024;

pub(in crate::allpass) struct Dispersion<'a> {
    /// a_t, from the smallest residual to the largest.
    pub scores: &'a [f64],
    pub level: Level,
}

impl Loss for Dispersion<'_> {
    /// Each lane's residuals.
    type Scratch = Buffer;

    const UNCUT: usize = LONG / 2;

    fn score<'a, V: Double>(
        &self,
        _: V,
        residuals: &mut Residuals<V>,
        _: impl Fn(usize) -> &'a [f64],
        values: &mut [f64],
        scratch: &mut Buffer,
    ) -> Result<()> {
        let (count, span, lanes) = (residuals.count, residuals.span(), values.len());
        let (columns, runtime) = (scratch.reuse(count * lanes), residuals.runtime);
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
        let mut sorts = values.iter_mut().zip(columns.chunks_mut(count));
        let sort = |(value, column): (&mut f64, _)| self.of(column, runtime).map(|it| *value = it);
        match count < SHARED_FROM {
            true => sorts.try_for_each(sort),
            false => runtime.for_each(sorts, SORTING_NS * count as f64, |task, _| sort(task)),
        }
    }

    fn contrasts(&self) -> Vec<Contrast> {
        vec![Contrast::Huber { width: if self.is_steep() { 0.4 } else { 1.2 } }]
    }

    fn workload(&self, lanes: usize, count: usize) -> (usize, f64) {
        // Each lane's residuals are stored whole, and a series that is cut into spans has just one.
        let used = if count > Self::UNCUT { 1 } else { (LONG / count).min(lanes.min(4)) };
        (used, SORTING_NS * used as f64)
    }

    fn is_rough(&self, count: usize) -> bool {
        count < 200 || self.is_steep()
    }
}

impl Dispersion<'_> {
    fn of(&self, residuals: &mut [f64], runtime: &Runtime) -> Result<f64> {
        let weigh = |sorted: &[f64]| dot(self.level, self.scores, sorted);
        if residuals.len() >= LONG {
            self.of_long(residuals, runtime)
        } else if gains_from_halves(residuals.len(), runtime) {
            let mut sorted = Buffer::new(residuals.len());
            sort_into(residuals, &mut sorted, runtime).map(|()| weigh(&sorted))
        } else {
            Ok(with_leftover(|sorter: &mut Sorter| weigh(sorter.sort(residuals, self.level))))
        }
    }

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
