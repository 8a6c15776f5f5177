//! Rows of a regression with orthonormal columns.
//!
//! In these coordinates the columns' units and correlations are gone, so the simplex method needs
//! no scaling of its own and the length of an edge measures how far it moves the fit.

use super::panels::{Panels, WRITING_NS, accumulate, each_part_lasting};
use crate::cholesky::lower_factor;
use crate::elementary::normalizer;
use crate::gram::lower_sum;
use crate::math::{add_scaled, dot_with, short_dot};
use crate::runtime::segments;
use crate::select::typical_size;
use crate::simd::Double;
use crate::{Error, Result, Runtime};

/// A column that shrinks to this share of its length may be collinear, or ruled by one huge row.
const SUSPECT: f64 = 1e-7;
/// With every row of equal size, a column that shrinks to this share is collinear.
const COLLINEAR: f64 = 1e-13;
/// From this many columns on, Cholesky's method is quicker than Gram–Schmidt.
const FACTORED_FROM: usize = 12;
/// It squares the condition number, so no column may shrink below this share of its length.
const FACTORABLE: f64 = 1e-4;
/// Scaled to this size, a huge response leaves the ordinary ones well clear of underflow.
const LARGEST_RESPONSE: f64 = 1e80;

/// X·diag(gains) = Q·R for some rows X, with the response multiplied by a gain too.
pub(super) struct Frame<V: Double> {
    /// Q and the response.
    pub panels: Panels<V>,
    /// Whether R is far enough from singular for its inverse to be accurate.
    pub is_well_conditioned: bool,
    columns: usize,
    /// Powers of two, for the columns and lastly the response.
    gains: Vec<f64>,
    /// The largest entry of each column, after its gain.
    sizes: Vec<f64>,
    /// The length of each column, after its gain.
    lengths: Vec<f64>,
    /// R, row by row.
    triangle: Vec<f64>,
}

impl<V: Double> Frame<V> {
    pub fn new(rows: &Panels<V>, runtime: &Runtime) -> Result<Self> {
        let mut frame = Self::normalized(rows, runtime)?;
        if rows.columns >= FACTORED_FROM {
            if frame.factor(runtime)? {
                return Ok(frame);
            }
            frame = Self::normalized(rows, runtime)?;
        }
        if frame.orthonormalize(SUSPECT, runtime)?.is_some() {
            let balanced = with_balanced_rows(Self::normalized(rows, runtime)?.panels);
            let mut balanced = Self::normalized(&balanced, runtime)?;
            if let Some(column) = balanced.orthonormalize(COLLINEAR, runtime)? {
                return Err(Error::Collinear(balanced.involved_with(column)));
            }
            if (0..frame.columns).any(|j| frame.triangle[j * frame.columns + j] == 0.0) {
                return Err(Error::Numerical("the rows differ too much in size for float64"));
            }
            frame.is_well_conditioned = false;
        }
        Ok(frame)
    }

    fn normalized(rows: &Panels<V>, runtime: &Runtime) -> Result<Self> {
        let mut sizes = rows.sizes(runtime)?;
        if sizes[rows.columns] > 0.0 {
            sizes[rows.columns] = (sizes[rows.columns] / LARGEST_RESPONSE).max(f64::MIN_POSITIVE);
        }
        let gains: Vec<f64> = sizes.iter().copied().map(normalizer).collect();
        sizes.iter_mut().zip(&gains).for_each(|(size, gain)| *size *= gain);
        let (panels, columns) = (rows.scaled(&gains, runtime)?, rows.columns);
        Ok(Self {
            panels,
            is_well_conditioned: true,
            columns,
            gains,
            sizes,
            lengths: vec![0.0; columns],
            triangle: vec![0.0; columns * columns],
        })
    }

    /// Takes R from the cross products, in two passes. False if that spoils the frame.
    fn factor(&mut self, runtime: &Runtime) -> Result<bool> {
        let (panels, columns) = (&self.panels, self.columns);
        let (zero, tasks) = (panels.zero, segments(panels.height(), panels.task_height()));
        let parts = runtime.map(tasks, panels.task_ns(columns / 2), |places| {
            panels.gram(
                places,
                #[inline(always)]
                |_| zero.constant(1.0),
                runtime,
            )
        })?;
        let gram = lower_sum(parts, runtime)?;
        self.lengths = gram.map_diagonal(f64::sqrt).data.into();
        let Some(lower) = lower_factor(gram, runtime)? else { return Ok(false) };
        self.triangle.copy_from_slice(lower.as_slice());
        if (0..columns).any(|j| lower[(j, j)] <= FACTORABLE * self.lengths[j]) {
            return Ok(false);
        }
        let (upper, mut squares) = (lower.transpose(), vec![0.0; self.panels.parts().len()]);
        each_part_lasting(
            zero,
            self.panels.parts_mut().zip(&mut squares),
            columns as f64 / 2.0,
            runtime,
            #[inline(always)]
            |(part, square)| {
                for panel in part.chunks_exact_mut(columns + 1) {
                    *square += divide(&mut panel[..columns], upper.as_slice()).sum();
                }
            },
        )?;
        // Rounding can make a collinear column look sound. It then has no unit length in Q.
        Ok((squares.iter().sum::<f64>() - columns as f64).abs() < 1e-6)
    }

    /// Modified Gram–Schmidt. Returns the first column that shrinks below `share` of its length.
    fn orthonormalize(&mut self, share: f64, runtime: &Runtime) -> Result<Option<usize>> {
        let (zero, columns) = (self.panels.zero, self.columns);
        let mut products = vec![zero; self.panels.parts().len() * columns];
        let (mut inverse, mut shrunken) = (0.0, None);
        // Each pass takes the previous column out of the later ones, and measures the next.
        for column in 0..=columns {
            let (done, rest) = self.triangle.split_at_mut(column * columns);
            let overlaps = &done[done.len() - if column > 0 { columns - column } else { 0 }..];
            let parts = self.panels.parts_mut().zip(products.chunks_mut(columns));
            each_part_lasting(
                zero,
                parts,
                WRITING_NS,
                runtime,
                #[inline(always)]
                |(part, products)| {
                    products[column..].fill(zero);
                    for panel in part.chunks_exact_mut(columns + 1) {
                        if column > 0 {
                            let unit = panel[column - 1] * zero.constant(inverse);
                            panel[column - 1] = unit;
                            for (later, overlap) in panel[column..].iter_mut().zip(overlaps) {
                                *later = unit.mul_add(zero.constant(-overlap), *later);
                            }
                        }
                        accumulate(&mut products[column..], panel[column], &panel[column..]);
                    }
                },
            )?;
            let Some(row) = rest.get_mut(column..columns).filter(|row| !row.is_empty()) else {
                break;
            };
            zero.vectorized(
                #[inline(always)]
                || {
                    for products in products.chunks_exact(columns) {
                        for (entry, product) in row.iter_mut().zip(&products[column..]) {
                            *entry += product.sum();
                        }
                    }
                },
            );
            inverse = if row[0] > 0.0 { row[0].sqrt().recip() } else { 0.0 };
            row.iter_mut().for_each(|entry| *entry *= inverse);
            let above = done.iter().skip(column).step_by(columns);
            self.lengths[column] = above.chain(&row[..1]).map(|it| it * it).sum::<f64>().sqrt();
            if row[0] <= share * self.lengths[column] {
                shrunken = shrunken.or(Some(column));
            }
        }
        Ok(shrunken)
    }

    /// The share of a column's sum of squares that its largest entry holds, on average.
    pub fn dominance(&self) -> f64 {
        let share = |column: usize| (self.sizes[column] / self.lengths[column]).powi(2);
        (0..self.columns).map(share).sum::<f64>() / self.columns as f64
    }

    /// `column` and the earlier columns that it is a combination of.
    fn involved_with(&self, column: usize) -> Vec<usize> {
        let mut weights: Vec<f64> =
            (0..column).map(|row| self.triangle[row * self.columns + column]).collect();
        self.solve_upper(&mut weights);
        let matters =
            |j: &usize| weights[*j].abs() * self.lengths[*j] > 1e-9 * self.lengths[column];
        (0..column).filter(matters).chain([column]).collect()
    }

    fn solve_upper(&self, values: &mut [f64]) {
        for row in (0..values.len()).rev() {
            let entries = &self.triangle[row * self.columns..];
            values[row] =
                (values[row] - self.dot(&entries[row + 1..], &values[row + 1..])) / entries[row];
        }
    }

    /// Spares a problem with few columns the setting up of vectors.
    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        if b.len() < V::LANES { short_dot(a, b) } else { dot_with(self.panels.zero, a, b) }
    }

    pub fn response_gain(&self) -> f64 {
        self.gains[self.columns]
    }

    /// Turns coefficients of Q into coefficients of the regressors.
    pub fn to_params(&self, coordinates: &mut [f64]) {
        self.solve_upper(coordinates);
        for (value, gain) in coordinates.iter_mut().zip(&self.gains) {
            *value = *value / self.response_gain() * gain;
        }
    }

    /// What the coefficients of these `coordinates` would be in size if no terms cancelled.
    pub fn param_bounds(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut bounds = vec![0.0; self.columns];
        for (column, coordinate) in coordinates.iter().enumerate() {
            let mut terms = vec![0.0; column + 1];
            terms[column] = *coordinate;
            self.to_params(&mut terms);
            bounds.iter_mut().zip(terms).for_each(|(bound, term)| *bound += term.abs());
        }
        bounds
    }

    /// The root mean square of each regressor.
    pub fn column_sizes(&self) -> Vec<f64> {
        let root = (self.panels.rows as f64).sqrt();
        self.lengths.iter().zip(&self.gains).map(|(length, gain)| length / root / gain).collect()
    }

    /// The root mean square of the fitted values at these `coordinates`.
    pub fn mean_fit(&self, coordinates: &[f64]) -> f64 {
        let length = coordinates.iter().fold(0.0, |length, value| value.hypot(length));
        length / (self.panels.rows as f64).sqrt() / self.response_gain()
    }

    /// The inverse of `to_params`.
    pub fn to_coordinates(&self, params: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = params
            .iter()
            .zip(&self.gains)
            .map(|(param, gain)| param / gain * self.response_gain())
            .collect();
        self.triangle.chunks(self.columns).map(|row| self.dot(row, &scaled)).collect()
    }

    /// What any row of the regression, or a sum of rows, would be as a row of Q.
    pub fn express(&self, row: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut values: Vec<f64> =
            row.zip(&self.gains[..self.columns]).map(|(value, gain)| value * gain).collect();
        for (column, entries) in self.triangle.chunks(self.columns).enumerate() {
            let value = values[column] / entries[column];
            values[column] = value;
            if value != 0.0 {
                add_scaled(&mut values[column + 1..], -value, &entries[column + 1..]);
            }
        }
        values
    }
}

/// Solves q·R = x in place for each row, with R column by column. Returns the squared lengths.
#[inline(always)]
fn divide<V: Double>(panel: &mut [V], upper: &[f64]) -> V {
    let (zero, columns) = (panel[0].constant(0.0), panel.len());
    let mut squares = zero;
    // Two columns at a time share their loads. An odd one out is its own partner.
    for (j, k) in (0..columns).step_by(2).map(|j| (j, (j + 1).min(columns - 1))) {
        let (left, right) = (&upper[j * columns..], &upper[k * columns..]);
        let (mut first, mut second) = (panel[j], panel[k]);
        for (entry, (left, right)) in panel[..j].iter().zip(left.iter().zip(right)) {
            first = entry.mul_add(zero.constant(-left), first);
            second = entry.mul_add(zero.constant(-right), second);
        }
        first = first * zero.constant(left[j].recip());
        if k > j {
            second =
                first.mul_add(zero.constant(-right[j]), second) * zero.constant(right[k].recip());
            (panel[k], squares) = (second, second.mul_add(second, squares));
        }
        (panel[j], squares) = (first, first.mul_add(first, squares));
    }
    squares
}

/// Gives every row the same size, which keeps the rank and takes away the rule of outliers.
fn with_balanced_rows<V: Double>(mut panels: Panels<V>) -> Panels<V> {
    let typical = |column: usize| {
        let entries = (0..panels.height()).flat_map(|place| panels.panel(place)[column].lanes());
        typical_size(entries.copied().filter(|entry| *entry != 0.0))
    };
    let sizes: Vec<f64> = (0..panels.columns).map(typical).collect();
    for panel in panels.parts_mut().flat_map(|part| part.chunks_mut(sizes.len() + 1)) {
        for lane in 0..V::LANES {
            let relative = panel.iter().zip(&sizes).map(|(vector, size)| vector.lane(lane) / size);
            let gain = normalizer(relative.map(f64::abs).fold(0.0, f64::max));
            for (vector, size) in panel.iter_mut().zip(&sizes) {
                vector.set_lane(lane, vector.lane(lane) / size * gain);
            }
        }
    }
    panels
}
