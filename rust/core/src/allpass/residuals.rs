//! The residuals of a batch of filters, as a loss reads them.

use super::recursion::{Blocks, Filter};
use super::strides::{SKIPPED_AT_ONCE, skip};
use crate::runtime::even_size_near;
use crate::simd::Double;
use crate::{Result, Runtime, Tasks};

/// Spans are short, so that a faster core can take more of them, unless the filters are slow to forget.
const SHORTEST_SPAN: usize = 8192;
/// Where the series allows, a span is this many times as long as its warm-up.
const WARM_UPS_PER_SPAN: usize = 32;

/// A longer warm-up would cost more than cutting this many residuals gains. One thread pays for it
/// too, which a series that is merely halved must hardly notice.
pub(super) fn longest_warm_up(count: usize) -> usize {
    count / if count > 2 * SHORTEST_SPAN { 4 } else { WARM_UPS_PER_SPAN }
}

/// How the filters reach the start of a span.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Approach {
    /// There is only one span.
    Uncut,
    /// From zeros, so many steps earlier.
    WarmUp(usize),
    /// In strides, from the start of the series. There are two spans.
    Skip,
    /// By continuing from the last span, which leaves nothing to share.
    Continue,
}

pub(super) struct Residuals<'a, V> {
    pub filter: &'a mut Filter<V>,
    pub reversed: &'a [f64],
    pub count: usize,
    pub approach: Approach,
    pub runtime: &'a Runtime<'a>,
}

impl<V: Double> Residuals<'_, V> {
    /// The length of each span but the last.
    pub fn span(&self) -> usize {
        let warm_up = match self.approach {
            Approach::Uncut => return self.count,
            // A skipped residual costs about a quarter of one that is scored.
            Approach::Skip => return (self.count / 7 * 4).next_multiple_of(SKIPPED_AT_ONCE),
            Approach::WarmUp(steps) => steps,
            Approach::Continue => 0,
        };
        let span = even_size_near(self.count, SHORTEST_SPAN.max(WARM_UPS_PER_SPAN * warm_up));
        // The first span has no warm-up, so of two it takes the larger share.
        if 2 * span >= self.count { span + warm_up / 2 } else { span }
    }

    /// Runs `work` on each span, with the next of `targets`.
    pub fn each_span<T>(
        &mut self,
        targets: impl Tasks<Item = T>,
        work: impl Fn(T, Blocks<V>) -> Result<()> + Sync,
    ) -> Result<()> {
        let (span, count, reversed, runtime) =
            (self.span(), self.count, self.reversed, self.runtime);
        let run = |filter: &mut Filter<V>, start: usize, target| {
            work(
                target,
                Blocks {
                    filter,
                    input: &reversed[start..],
                    count: span.min(count - start),
                    runtime,
                },
            )
        };
        let mut spans = targets.enumerate().map(|(index, target)| (index * span, target));
        if let Approach::Uncut | Approach::Continue = self.approach {
            return spans.try_for_each(|(start, target)| run(self.filter, start, target));
        }
        let (at_rest, approach) = (&*self.filter, self.approach);
        runtime.for_each(spans, 2.0 * span as f64, |(start, target), _| {
            let filter = &mut at_rest.clone();
            if let Approach::WarmUp(steps) = approach {
                let count = steps.min(start);
                Blocks { filter, input: &reversed[start - count..], count, runtime }
                    .each(|_, _| ())?;
            } else if start > 0 {
                skip(filter, reversed, start, runtime)?;
            }
            run(filter, start, target)
        })
    }

    /// Adds up what `work` makes of each span.
    pub fn sum<const N: usize>(
        &mut self,
        work: impl Fn(Blocks<V>) -> Result<[V; N]> + Sync,
    ) -> Result<[V; N]> {
        let zero = self.filter.phi[0].constant(0.0);
        if self.approach == Approach::Uncut {
            let Self { reversed: input, count, runtime, .. } = *self;
            return work(Blocks { filter: self.filter, input, count, runtime });
        }
        let mut parts = vec![[zero; N]; self.count.div_ceil(self.span())];
        self.each_span(parts.iter_mut(), |part, blocks| work(blocks).map(|sums| *part = sums))?;
        Ok(std::array::from_fn(|i| parts.iter().fold(zero, |total, part| total + part[i])))
    }
}
