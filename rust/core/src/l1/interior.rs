//! Mehrotra's interior-point method, as a guess at the rows that the minimum fits exactly.
//!
//! With many columns a vertex is hundreds of pivots away, and each must wait for the last. A few
//! Newton steps come as near, and they are mostly cross products, which threads share well.
//!
//! A residual is `above` − `below`, both positive, and has a `sign` between −1 and 1. At the minimum
//! the signed rows balance the pull, and `above`·(1 − `sign`) = `below`·(1 + `sign`) = 0.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::panels::{Panels, accumulate, add_lanes, fitted, fitted_lanes, residuals};
use crate::cholesky::{lower_factor, solve_factored};
use crate::gram::lower_sum;
use crate::math::{add_scaled, add_up};
use crate::runtime::segments;
use crate::sample::largest_size;
use crate::select::typical_size;
use crate::simd::{Double, add_each};
use crate::{Result, Runtime};

const MOST_STEPS: usize = 20;
/// A step goes this share of the way to the nearest bound.
const BOLDNESS: f64 = 0.99;
/// Two strides below this mean a start too far away, or no minimum at all.
const STALLED: f64 = 0.02;
/// After a shorter stride, it says little that the rows held most have not changed.
const BRISK: f64 = 0.3;
/// Both sides of a residual start this far from zero, in typical residuals.
const MARGIN: f64 = 0.5;
/// Of a residual larger than this many typical ones, only the sign matters.
const WILD: f64 = 1e6;

/// A point near the minimum.
pub(super) struct Guess {
    pub point: Vec<f64>,
    /// The rows that the minimum seems to fit, one for each column.
    pub basis: Vec<usize>,
}

/// Why there is no guess.
#[derive(Debug, PartialEq)]
pub(super) enum Failure {
    /// The minimum is far away, if there is one.
    Stalled,
    /// Ties or rounding leave the basis in doubt.
    Unclear,
}

/// Heads from `start` for the minimum of Σ|residual| − `pull`·b. The columns of `panels` are
/// orthonormal.
pub(super) fn guess<V: Double>(
    panels: &Panels<V>,
    pull: &[f64],
    start: &[f64],
    runtime: &Runtime,
) -> Result<Result<Guess, Failure>> {
    let path = Path { panels, pull, runtime };
    let Some(mut rows) = path.start(start)? else { return Ok(Err(Failure::Unclear)) };
    let (mut point, mut basis, mut last) = (start.to_vec(), Vec::new(), Stride::default());
    for count in 0..MOST_STEPS {
        let Some(stride) = path.step(&mut rows, last, &mut point)? else { break };
        if count > 0 && stride.shorter().max(last.shorter()) < STALLED {
            return Ok(Err(Failure::Stalled));
        }
        let held = path.most_held(&rows, stride);
        let newcomers = held.iter().filter(|place| basis.binary_search(*place).is_err()).count();
        (basis, last) = (held, stride);
        // With so few rows left in doubt, pivots are cheaper than another step.
        if stride.shorter() > BRISK && newcomers <= panels.columns.isqrt() {
            return Ok(Ok(Guess { point, basis }));
        }
    }
    Ok(Err(Failure::Unclear))
}

/// The unknowns of a panel's rows, or a change in them.
#[derive(Clone, Copy)]
struct Unknowns<V> {
    above: V,
    below: V,
    sign: V,
}

impl<V: Double> Unknowns<V> {
    #[inline(always)]
    fn moved(self, change: Self, stride: Stride) -> Self {
        let length = self.sign.constant(stride.residuals);
        Self {
            above: change.above.mul_add(length, self.above),
            below: change.below.mul_add(length, self.below),
            sign: change.sign.mul_add(self.sign.constant(stride.signs), self.sign),
        }
    }

    /// How far the sign is from 1 and from −1.
    #[inline(always)]
    fn room(self) -> (V, V) {
        let one = self.sign.constant(1.0);
        (one - self.sign, one + self.sign)
    }

    /// The weight in Newton's equations. It grows without end for a row that the minimum fits.
    #[inline(always)]
    fn weight(self) -> V {
        let (up, down) = self.room();
        up * down / self.above.mul_add(down, self.below * up)
    }

    /// Newton's change when the fit rises by `rise`. It aims the two products that should vanish
    /// at `aims`.
    #[inline(always)]
    fn change(self, weight: V, rise: V, aims: (V, V)) -> Self {
        let (up, down) = self.room();
        let (above, below) = (aims.0 / up - self.above, aims.1 / down - self.below);
        let sign = weight * (below - above - rise);
        Self {
            above: above + self.above / up * sign,
            below: below - self.below / down * sign,
            sign,
        }
    }

    /// The inverses of the longest strides that `change` allows the residuals and the signs.
    #[inline(always)]
    fn strain(self, change: Self) -> [V; 2] {
        let (zero, (up, down)) = (self.sign.constant(0.0), self.room());
        [
            zero - (change.above / self.above).min(change.below / self.below),
            change.sign.abs() / change.sign.if_less(zero, down, up),
        ]
    }
}

/// The state of a panel's rows.
#[derive(Clone, Copy)]
struct Rows<V> {
    at: Unknowns<V>,
    change: Unknowns<V>,
    weight: V,
    squared_length: V,
}

/// The shares of a change that are taken.
#[derive(Clone, Copy, Default)]
struct Stride {
    residuals: f64,
    signs: f64,
}

impl Stride {
    fn shorter(self) -> f64 {
        self.residuals.min(self.signs)
    }

    fn within<V: Double>(strains: impl Iterator<Item = [V; 2]> + Clone, share: f64) -> Self {
        let longest = |side: usize| {
            let strains = strains.clone().map(|strain| largest_size(strain[side].lanes()));
            share / strains.fold(share, f64::max)
        };
        Self { residuals: longest(0), signs: longest(1) }
    }
}

struct Path<'a, V: Double> {
    panels: &'a Panels<V>,
    pull: &'a [f64],
    runtime: &'a Runtime<'a>,
}

impl<V: Double> Path<'_, V> {
    /// `kernel(places, their rows)` for each task. It takes this many `products` of each cell.
    #[inline(always)]
    fn each_task<R: Send>(
        &self,
        rows: &mut [Rows<V>],
        products: usize,
        kernel: impl Fn(Range<usize>, &mut [Rows<V>]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let height = self.panels.task_height();
        let tasks = segments(rows.len(), height).zip(rows.chunks_mut(height));
        self.runtime.map(tasks, self.panels.task_ns(products), |(places, rows)| {
            self.panels.zero.vectorized(
                #[inline(always)]
                || kernel(places, rows),
            )
        })
    }

    /// `None` if `point` fits many tied rows, among which no basis could be guessed.
    fn start(&self, point: &[f64]) -> Result<Option<Vec<Rows<V>>>> {
        let zero = self.panels.zero;
        let still = Unknowns { above: zero, below: zero, sign: zero };
        let blank = Rows { at: still, change: still, weight: zero, squared_length: zero };
        let mut rows = vec![blank; self.panels.height()];
        let fitted_counts = self.each_task(
            &mut rows,
            2,
            #[inline(always)]
            |places, rows| {
                let mut count = 0;
                for (place, rows) in places.zip(rows) {
                    let panel = self.panels.panel(place);
                    rows.at.above = residuals(panel, point);
                    count += fitted_lanes(panel, rows.at.above).count_ones() as usize;
                    for entry in &panel[..point.len()] {
                        rows.squared_length = entry.mul_add(*entry, rows.squared_length);
                    }
                }
                Ok(count)
            },
        )?;
        if fitted_counts.iter().sum::<usize>() > 2 * point.len() {
            return Ok(None);
        }
        let gauged = rows.iter().step_by(rows.len().div_ceil(64));
        let sizes = gauged.flat_map(|rows| rows.at.above.lanes()).filter(|size| **size != 0.0);
        let typical = typical_size(sizes.copied());
        let (wild, margin) = (zero.constant(WILD * typical), zero.constant(MARGIN * typical));
        zero.vectorized(
            #[inline(always)]
            || {
                for Rows { at, .. } in &mut rows {
                    at.below = (zero - at.above).max(zero).min(wild) + margin;
                    at.above = at.above.max(zero).min(wild) + margin;
                }
            },
        );
        Ok(Some(rows))
    }

    /// Takes the `last` stride, and finds the next. `None` once float64 can go no further.
    fn step(
        &self,
        rows: &mut [Rows<V>],
        last: Stride,
        point: &mut [f64],
    ) -> Result<Option<Stride>> {
        let Some((lower, mut shift)) = self.linearize(rows, last)? else { return Ok(None) };
        solve_factored(self.runtime.simd, &lower, shift.as_mut_slice());
        let (aim, mut correction) = self.predict(rows, shift.as_slice())?;
        solve_factored(self.runtime.simd, &lower, correction.as_mut_slice());
        shift += correction;
        if !(aim > 0.0 && shift.iter().all(|value| value.is_finite())) {
            return Ok(None);
        }
        let stride = self.correct(rows, shift.as_slice(), aim)?;
        add_scaled(point, stride.residuals, shift.as_slice());
        Ok(Some(stride))
    }

    /// Newton's equations for the coefficients, factored, and their right side for aims of zero.
    fn linearize(
        &self,
        rows: &mut [Rows<V>],
        last: Stride,
    ) -> Result<Option<(DMatrix<f64>, DVector<f64>)>> {
        let Panels { zero, columns, .. } = *self.panels;
        let parts = self.each_task(
            rows,
            columns / 2,
            #[inline(always)]
            |places, rows| {
                let (mut sums, mut roots) = (vec![zero; columns], Vec::with_capacity(rows.len()));
                for (place, Rows { at, change, weight, .. }) in places.clone().zip(rows) {
                    *at = at.moved(*change, last);
                    *weight = at.weight();
                    let factor = weight.mul_add(at.above - at.below, at.sign);
                    accumulate(&mut sums, factor, self.panels.panel(place));
                    let mut root = *weight;
                    root.lanes_mut().iter_mut().for_each(|lane| *lane = lane.sqrt());
                    roots.push(root);
                }
                let first = places.start;
                let gram = self.panels.gram(places, |place| roots[place - first], self.runtime)?;
                Ok((gram, totals(&sums)))
            },
        )?;
        let (grams, sides): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let side = sides.iter().fold(DVector::from_column_slice(self.pull), |sum, side| sum + side);
        Ok(lower_factor(lower_sum(grams, self.runtime)?, self.runtime)?.map(|lower| (lower, side)))
    }

    /// Tries `shift`, which aims at zero. The further that gets, the lower is the aim returned,
    /// beside what it and the step's curvature add to the right side.
    fn predict(&self, rows: &mut [Rows<V>], shift: &[f64]) -> Result<(f64, DVector<f64>)> {
        let Panels { zero, columns, .. } = *self.panels;
        let parts = self.each_task(
            rows,
            3,
            #[inline(always)]
            |places, rows| {
                let (mut strain, mut gap) = ([zero; 2], [zero; 4]);
                let (mut centring, mut bending) = (vec![zero; columns], vec![zero; columns]);
                for (place, Rows { at, change, weight, .. }) in places.zip(rows) {
                    let (panel, (up, down)) = (self.panels.panel(place), at.room());
                    *change = at.change(*weight, fitted(panel, shift), (zero, zero));
                    strain = larger(strain, at.strain(*change));
                    // The sum of the products is bilinear in the two strides.
                    add_each(
                        &mut gap,
                        [
                            at.above.mul_add(up, at.below * down),
                            change.above.mul_add(up, change.below * down),
                            (at.below - at.above) * change.sign,
                            (change.below - change.above) * change.sign,
                        ],
                    );
                    let bend = (change.above / up + change.below / down) * change.sign;
                    accumulate(&mut centring, *weight / down - *weight / up, panel);
                    accumulate(&mut bending, zero - *weight * bend, panel);
                }
                let gap = [gap[0].sum(), gap[1].sum(), gap[2].sum(), gap[3].sum()];
                Ok((strain, gap, totals(&centring), totals(&bending)))
            },
        )?;
        let Stride { residuals, signs } = Stride::within(parts.iter().map(|part| part.0), 1.0);
        let gap: [f64; 4] = add_up(parts.iter().map(|part| part.1).collect());
        let reached = gap[0] + residuals * gap[1] + signs * (gap[2] + residuals * gap[3]);
        let aim = (reached / gap[0]).powi(3) * gap[0] / (2 * self.panels.rows) as f64;
        let mut side = DVector::zeros(columns);
        for (_, _, centring, bending) in parts {
            side += centring * aim + bending;
        }
        Ok((aim, side))
    }

    /// Turns the predicted changes into those of the whole `shift`.
    fn correct(&self, rows: &mut [Rows<V>], shift: &[f64], aim: f64) -> Result<Stride> {
        let zero = self.panels.zero;
        let strains = self.each_task(
            rows,
            1,
            #[inline(always)]
            |places, rows| {
                let (mut strain, aim) = ([zero; 2], zero.constant(aim));
                for (place, Rows { at, change, weight, .. }) in places.zip(rows) {
                    let aims = (aim + change.above * change.sign, aim - change.below * change.sign);
                    *change = at.change(*weight, fitted(self.panels.panel(place), shift), aims);
                    strain = larger(strain, at.strain(*change));
                }
                Ok(strain)
            },
        )?;
        Ok(Stride::within(strains.into_iter(), BOLDNESS))
    }

    /// The rows, one for each column and in their own order, that weigh most after `stride`.
    fn most_held(&self, rows: &[Rows<V>], stride: Stride) -> Vec<usize> {
        let mut holds = Vec::with_capacity(rows.len() * V::LANES);
        self.panels.zero.vectorized(
            #[inline(always)]
            || {
                for rows in rows {
                    let hold = rows.at.moved(rows.change, stride).weight() * rows.squared_length;
                    holds.extend_from_slice(hold.lanes());
                }
            },
        );
        let mut places: Vec<usize> = (0..self.panels.rows).collect();
        let count = self.panels.columns.min(places.len());
        places.select_nth_unstable_by(count - 1, |a, b| holds[*b].total_cmp(&holds[*a]));
        places.truncate(count);
        places.sort_unstable();
        places
    }
}

#[inline(always)]
fn larger<V: Double>(a: [V; 2], b: [V; 2]) -> [V; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

#[inline(always)]
fn totals<V: Double>(sums: &[V]) -> DVector<f64> {
    let mut totals = DVector::zeros(sums.len());
    add_lanes(totals.as_mut_slice(), sums);
    totals
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::l1::frame::Frame;
    use crate::l1::{Column, Regression};
    use crate::simd::{Level, dispatch};

    const ROWS: usize = 700;
    const COLUMNS: usize = 49;

    /// The guess for a problem whose minimum fits the first rows: the pull balances the signs of
    /// the other rows, with multipliers inside (−1, 1) for those. `strain` upsets that balance.
    fn planted<V: Double>(zero: V, level: Level, strain: f64) -> Result<Guess, Failure> {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::new(2, level, &|| false));
        let design = DMatrix::from_fn(ROWS, COLUMNS, |_, _| rng.f64() - 0.5);
        let errors = DVector::from_fn(ROWS, |row, _| f64::from(row >= COLUMNS) * (rng.f64() - 0.5));
        let signs = errors.map(|error| if error == 0.0 { rng.f64() - 0.5 } else { error.signum() });
        let answer = DVector::repeat(COLUMNS, 1.0);
        let pull = -design.tr_mul(&signs).add_scalar(strain);
        let response = &design * &answer + errors;
        let columns = Column::in_turn(design.as_slice(), ROWS);
        let regression = Regression::new(columns, response.as_slice(), None);
        let rows = Panels::copy(zero, &regression, 1.0, &runtime).unwrap();
        let frame = Frame::new(&rows, &runtime).unwrap();
        let start = [0.0; COLUMNS];
        guess(&frame.panels, &frame.express(pull.iter().copied()), &start, &runtime).unwrap()
    }

    #[test]
    fn the_guess_holds_most_of_a_planted_basis() {
        for level in Level::available() {
            let Guess { basis, .. } =
                dispatch!(level, zero: F64 * 4 => planted(zero, level, 0.0)).unwrap();
            // Chance would find three or four.
            assert!(basis.iter().filter(|place| **place < COLUMNS).count() > COLUMNS * 3 / 4);
        }
    }

    #[test]
    fn a_pull_that_no_signs_can_balance_stalls() {
        for level in Level::available() {
            let outcome = dispatch!(level, zero: F64 * 4 => planted(zero, level, ROWS as f64));
            assert_eq!(outcome.err(), Some(Failure::Stalled));
        }
    }
}
