//! The backward recursion for all-pass residuals, with one candidate in each SIMD lane.
//!
//! Series are held newest first. With u the reversed series and w the reversed residuals, the
//! papers' recursion runs forward: w_i = Σ φ_j (w_{i−j} + u_{i+j}) − u_i, from zeros.

use crate::buffer::Buffer;
use crate::filter::Way;
use crate::forgetting::Forgetting;
use crate::math::{add_scaled, write_negated};
use crate::sample::largest_size;
use crate::simd::Vector;
use crate::{Result, Runtime};

/// The highest order of an all-pass model.
pub const MAX_ORDER: usize = 32;
/// Residuals are handed on in blocks that stay in the first-level cache.
pub(super) const BLOCK: usize = 128;
const BLOCKS_PER_CHECKPOINT: usize = 512;

/// Calls `$kernel::<_, P>` with the smallest compiled order P that is at least `$order`. The
/// surplus coefficients are zero.
macro_rules! with_order {
    ($order:expr, $kernel:ident($($argument:expr),*)) => {
        match $order {
            0 | 1 => $kernel::<_, 1>($($argument),*),
            2 => $kernel::<_, 2>($($argument),*),
            3 => $kernel::<_, 3>($($argument),*),
            4 => $kernel::<_, 4>($($argument),*),
            5 | 6 => $kernel::<_, 6>($($argument),*),
            7 | 8 => $kernel::<_, 8>($($argument),*),
            9 | 10 => $kernel::<_, 10>($($argument),*),
            11 | 12 => $kernel::<_, 12>($($argument),*),
            13..=16 => $kernel::<_, 16>($($argument),*),
            17..=24 => $kernel::<_, 24>($($argument),*),
            _ => $kernel::<_, 32>($($argument),*),
        }
    };
}
pub(super) use with_order;

/// The series newest first, followed by the zeros that surplus coefficients read; and how soon a
/// filter forgets it.
pub(super) fn reverse_and_pad(series: &[f64], runtime: &Runtime) -> Result<(Buffer, Forgetting)> {
    let mut reversed = Buffer::new(series.len() + MAX_ORDER);
    let sizes = runtime.fill(&mut reversed[..series.len()], 1.0, |place, part| {
        runtime.simd.vectorized(
            #[inline(always)]
            || {
                let older = series[..series.len() - place].iter().rev();
                part.iter_mut().zip(older).for_each(|(slot, value)| *slot = *value);
                largest_size(part)
            },
        )
    })?;
    reversed[series.len()..].fill(0.0);
    Ok((reversed, Forgetting::given_largest(series, largest_size(&sizes))))
}

/// Writes the first reversed residuals of one candidate.
pub(super) fn write_reversed_residuals(
    reversed: &[f64],
    phi: &[f64],
    residuals: &mut [f64],
    runtime: &Runtime,
) -> Result<()> {
    Way::Forward.filter(residuals, phi, runtime, |place, part| {
        write_drive(phi, part, runtime, |lag| &reversed[place + lag..]);
    })
}

/// Writes −φ(B)x, given the series at each lag.
pub(super) fn write_drive<'a>(
    phi: &[f64],
    drive: &mut [f64],
    runtime: &Runtime,
    lagged: impl Fn(usize) -> &'a [f64],
) {
    runtime.simd.vectorized(
        #[inline(always)]
        || {
            write_negated(drive, lagged(0));
            (1..)
                .zip(phi)
                .for_each(|(lag, coefficient)| add_scaled(drive, *coefficient, lagged(lag)));
        },
    );
}

/// All-pass filters side by side, with their memory of past residuals.
#[derive(Clone)]
pub(super) struct Filter<V> {
    pub phi: [V; MAX_ORDER],
    pub order: usize,
    /// The last residuals, newest first.
    pub state: [V; MAX_ORDER],
}

impl<V: Vector> Filter<V> {
    pub fn new(zero: V, order: usize) -> Self {
        Self { phi: [zero; MAX_ORDER], order, state: [zero; MAX_ORDER] }
    }

    pub fn set_lane(&mut self, lane: usize, phi: &[f64]) {
        for (vector, coefficient) in self.phi.iter_mut().zip(phi) {
            vector.set_lane(lane, *coefficient);
        }
    }

    pub fn restart(&mut self, zero: V) {
        self.state.fill(zero);
    }

    /// Fills `residuals`, reading `input` from the place of the first of them.
    pub fn advance(&mut self, input: &[V::Scalar], residuals: &mut [V]) {
        with_order!(self.order, advance(self, input, residuals));
    }
}

fn advance<V: Vector, const P: usize>(
    filter: &mut Filter<V>,
    input: &[V::Scalar],
    residuals: &mut [V],
) {
    filter.phi[0].vectorized(
        #[inline(always)]
        || {
            let (input, mut slots) = (&input[..residuals.len() + P], residuals.iter_mut());
            run::<V, P>(
                filter,
                input,
                #[inline(always)]
                |residual| {
                    if let Some(slot) = slots.next() {
                        *slot = residual;
                    }
                },
            );
        },
    );
}

/// Hands on a residual for each value of `input` but the last P.
#[inline(always)]
fn run<V: Vector, const P: usize>(
    filter: &mut Filter<V>,
    input: &[V::Scalar],
    mut take: impl FnMut(V),
) {
    let any = filter.phi[0];
    let (mut phi, mut state) = ([any; P], [any; P]);
    phi.copy_from_slice(&filter.phi[..P]);
    state.copy_from_slice(&filter.state[..P]);
    for window in input.windows(P + 1) {
        // From −0 this is a plain negation, which the next multiply-add absorbs.
        let mut sum = any.constant(-0.0) - any.splat(window[0]);
        for lag in 0..P {
            sum = phi[lag].mul_add(any.splat(window[lag + 1]), sum);
        }
        take(recur(&phi, &mut state, sum));
    }
    filter.state[..P].copy_from_slice(&state);
}

/// One step of 1/φ(B). `past` is newest first; adding it oldest first leaves only one multiply-add
/// waiting for the previous step.
#[inline(always)]
pub(super) fn recur<V: Vector, const P: usize>(phi: &[V; P], past: &mut [V; P], input: V) -> V {
    let mut output = input;
    for lag in (0..P).rev() {
        output = phi[lag].mul_add(past[lag], output);
        past[lag] = if lag > 0 { past[lag - 1] } else { output };
    }
    output
}

/// The next `count` reversed residuals of a filter.
pub(super) struct Blocks<'a, V: Vector> {
    pub filter: &'a mut Filter<V>,
    pub input: &'a [V::Scalar],
    pub count: usize,
    pub runtime: &'a Runtime<'a>,
}

impl<V: Vector> Blocks<'_, V> {
    /// Shows `reader` one block after another, with the number of residuals before it.
    #[inline(always)]
    pub fn each(self, mut reader: impl FnMut(usize, &[V])) -> Result<()> {
        let mut buffer = [self.filter.phi[0]; BLOCK];
        for done in (0..self.count).step_by(BLOCK) {
            poll(done, self.runtime)?;
            let block = &mut buffer[..BLOCK.min(self.count - done)];
            self.filter.advance(&self.input[done..], block);
            reader(done, block);
        }
        Ok(())
    }

    /// Folds the residuals into sums, at most `BLOCK` at a time from `empty`, and hands each
    /// of those to `add`. Both closures must be `#[inline(always)]`.
    pub fn fold<S: Copy>(
        self,
        empty: S,
        include: impl Fn(S, V) -> S + Copy,
        mut add: impl FnMut(S),
    ) -> Result<()> {
        self.filter.phi[0].vectorized(
            #[inline(always)]
            || {
                if self.filter.order > 2 {
                    return self.each(
                        #[inline(always)]
                        |_, block| {
                            let [even, odd] = fold_block(block, empty, include);
                            add(even);
                            add(odd);
                        },
                    );
                }
                // A low order leaves the processor waiting, and the sums fit into that time.
                for done in (0..self.count).step_by(BLOCK) {
                    poll(done, self.runtime)?;
                    let (input, mut sums) =
                        (&self.input[done..self.count.min(done + BLOCK) + 2], empty);
                    run::<V, 2>(
                        self.filter,
                        input,
                        #[inline(always)]
                        |residual| sums = include(sums, residual),
                    );
                    add(sums);
                }
                Ok(())
            },
        )
    }
}

/// Two chains, because one would wait on the latency of its additions.
#[inline(always)]
pub(super) fn fold_block<V: Vector, S: Copy>(
    block: &[V],
    empty: S,
    include: impl Fn(S, V) -> S,
) -> [S; 2] {
    let (mut even, mut odd) = (empty, empty);
    let (pairs, rest) = block.as_chunks::<2>();
    for &[a, b] in pairs {
        (even, odd) = (include(even, a), include(odd, b));
    }
    if let [last] = rest {
        even = include(even, *last);
    }
    [even, odd]
}

#[inline(always)]
fn poll(done: usize, runtime: &Runtime) -> Result<()> {
    if (done / BLOCK + 1).is_multiple_of(BLOCKS_PER_CHECKPOINT) {
        runtime.checkpoint()
    } else {
        Ok(())
    }
}
