//! The residuals of a batch of filters, as a loss reads them.

use super::recursion::{Blocks, Filter};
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

pub(super) struct Residuals<'a, V> {
    pub filter: &'a mut Filter<V>,
    pub reversed: &'a [f64],
    pub count: usize,
    /// Whether they are cut into spans, which threads can filter side by side.
    pub is_cut: bool,
    /// How far before its span a filter must start. `None` if each has to continue from the last.
    pub warm_up: Option<usize>,
    pub runtime: &'a Runtime<'a>,
}

impl<V: Double> Residuals<'_, V> {
    /// The length of each span but the last.
    pub fn span(&self) -> usize {
        if !self.is_cut {
            return self.count;
        }
        let warm_up = self.warm_up.unwrap_or(0);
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
        let Some(warm_up) = self.warm_up else {
            return spans.try_for_each(|(start, target)| run(self.filter, start, target));
        };
        let at_rest = &*self.filter;
        runtime.for_each(spans, 2.0 * span as f64, |(start, target), _| {
            let (mut filter, first) = (at_rest.clone(), start.saturating_sub(warm_up));
            Blocks {
                filter: &mut filter,
                input: &reversed[first..],
                count: start - first,
                runtime,
            }
            .each(|_, _| ())?;
            run(&mut filter, start, target)
        })
    }

    /// Adds up what `work` makes of each span.
    pub fn sum<const N: usize>(
        &mut self,
        work: impl Fn(Blocks<V>) -> Result<[V; N]> + Sync,
    ) -> Result<[V; N]> {
        let zero = self.filter.phi[0].constant(0.0);
        if !self.is_cut {
            let Self { reversed: input, count, runtime, .. } = *self;
            return work(Blocks { filter: self.filter, input, count, runtime });
        }
        let mut parts = vec![[zero; N]; self.count.div_ceil(self.span())];
        self.each_span(parts.iter_mut(), |part, blocks| work(blocks).map(|sums| *part = sums))?;
        Ok(std::array::from_fn(|i| parts.iter().fold(zero, |total, part| total + part[i])))
    }
}
