//! The filter b(B)/a(B) that simulations and forecasts run.
//!
//! It takes one step at a time and fuses no operation, so a seed gives the same series on every
//! processor.

use super::Way;
use crate::{Result, Runtime};

const TERMS_BETWEEN_CHECKPOINTS: usize = 1 << 20;

/// Two polynomials in rising powers, the denominator's starting with 1.
pub struct Rational {
    gain: f64,
    /// The numerator's and the denominator's coefficient at each lag from 1 on.
    lags: Vec<(f64, f64)>,
}

impl Rational {
    /// Neither polynomial may be empty.
    pub fn new(numerator: &[f64], denominator: &[f64]) -> Self {
        let at = |polynomial: &[f64], lag| polynomial.get(lag).copied().unwrap_or(0.0);
        let lags = 1..numerator.len().max(denominator.len());
        let lags = lags.map(|lag| (at(numerator, lag), at(denominator, lag))).collect();
        Self { gain: numerator[0], lags }
    }

    /// Filters `width` series from zeros. The slices hold one row of that width for each step.
    pub fn apply(
        &self,
        way: Way,
        width: usize,
        input: &[f64],
        output: &mut [f64],
        runtime: &Runtime,
    ) -> Result<()> {
        // Row k holds what the past adds k steps from now; the last row stays zero.
        let mut pending = vec![0.0; (self.lags.len() + 1) * width];
        let length = TERMS_BETWEEN_CHECKPOINTS.div_ceil(pending.len()) * width;
        let mut blocks = input.chunks(length).zip(output.chunks_mut(length));
        while let Some((input, output)) = next(way, &mut blocks) {
            runtime.checkpoint()?;
            match width {
                // A constant width takes away the loops over the series.
                1 => self.run(way, 1, input, output, &mut pending),
                _ => self.run(way, width, input, output, &mut pending),
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn run(&self, way: Way, width: usize, input: &[f64], output: &mut [f64], pending: &mut [f64]) {
        let mut rows = input.chunks_exact(width).zip(output.chunks_exact_mut(width));
        while let Some((input, output)) = next(way, &mut rows) {
            let (mut sooner, later) = pending.split_at_mut(width);
            for i in 0..width {
                output[i] = sooner[i] + self.gain * input[i];
            }
            for (&(above, below), later) in self.lags.iter().zip(later.chunks_exact_mut(width)) {
                for i in 0..width {
                    sooner[i] = later[i] + input[i] * above - output[i] * below;
                }
                sooner = later;
            }
        }
    }
}

#[inline(always)]
fn next<I: DoubleEndedIterator>(way: Way, items: &mut I) -> Option<I::Item> {
    if way == Way::Forward { items.next() } else { items.next_back() }
}
