//! A weighted regression, read where it lies.

use std::ops::Range;

use super::ties::Vertex;
use crate::elementary::normalizer;
use crate::sample::largest_size;
use crate::simd::Double;
use crate::{Error, Result, Runtime};

/// One value for each row, a fixed step apart.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    values: &'a [f64],
    step: usize,
}

impl<'a> Column<'a> {
    /// A constant.
    pub const ONES: Self = Self { values: &[1.0], step: 0 };

    /// Consecutive values. Those past the last row are not read.
    pub fn of(values: &'a [f64]) -> Self {
        Self { values, step: 1 }
    }

    /// The columns of a matrix that holds one row after another.
    pub fn across_rows(values: &'a [f64], columns: usize) -> impl Iterator<Item = Self> {
        (0..columns).map(move |first| Self { values: &values[first..], step: columns })
    }

    /// The columns of a matrix that holds one column after another.
    pub fn in_turn(values: &'a [f64], rows: usize) -> impl Iterator<Item = Self> {
        values.chunks(rows).map(Self::of)
    }

    #[inline(always)]
    fn at(self, row: usize) -> f64 {
        self.values[row * self.step]
    }

    /// Sets `vector` to the `count` values from row `first` on, and zeros after them.
    #[inline(always)]
    fn load<V: Double>(self, first: usize, count: usize, vector: &mut V) {
        let values = &self.values[first * self.step..];
        match self.step {
            0 if count == V::LANES => *vector = vector.constant(values[0]),
            1 if count == V::LANES => *vector = vector.load(values),
            step if step > 1 && values.len() >= V::LANES * step && count == V::LANES => {
                let values = &values[..V::LANES * step];
                for (slot, row) in vector.lanes_mut().iter_mut().zip(values.chunks_exact(step)) {
                    *slot = row[0];
                }
            }
            step => {
                *vector = vector.constant(0.0);
                for (lane, slot) in vector.lanes_mut()[..count].iter_mut().enumerate() {
                    *slot = values[lane * step];
                }
            }
        }
    }
}

/// The rows (x, y) and their weights w.
#[derive(Clone, Debug)]
pub struct Regression<'a> {
    /// The regressors, and lastly the response.
    columns: Vec<Column<'a>>,
    weights: Option<&'a [f64]>,
    rows: usize,
    /// If there is one, its residuals stand in for the response.
    vertex: Option<&'a Vertex>,
}

impl<'a> Regression<'a> {
    /// Without `weights`, every row has weight 1.
    pub fn new(
        regressors: impl Iterator<Item = Column<'a>>,
        response: &'a [f64],
        weights: Option<&'a [f64]>,
    ) -> Self {
        let columns = regressors.chain([Column::of(response)]).collect();
        Self { columns, weights, rows: response.len(), vertex: None }
    }

    /// The rows that `push_row` has written.
    pub(super) fn of_cells(cells: &'a [f64], regressors: usize) -> Self {
        let columns = Column::across_rows(cells, regressors + 1).collect();
        Self { columns, weights: None, rows: cells.len() / (regressors + 1), vertex: None }
    }

    pub(super) fn seen_from(&self, vertex: &'a Vertex) -> Self {
        Self { vertex: Some(vertex), ..self.clone() }
    }

    /// The power of two that brings the weights to at most 1, which keeps products in range.
    pub(super) fn weight_gain(&self, runtime: &Runtime) -> Result<f64> {
        let Some(weights) = self.weights else { return Ok(1.0) };
        let survey = |rows: Range<usize>| {
            runtime.simd.vectorized(
                #[inline(always)]
                || {
                    let any_negative =
                        weights[rows.clone()].iter().fold(false, |any, w| any | (*w < 0.0));
                    if any_negative { f64::NAN } else { largest_size(&weights[rows]) }
                },
            )
        };
        match largest_size(&runtime.map_segments(self.rows, 0.5, survey)?) {
            largest if largest.is_finite() => Ok(0.5 * normalizer(largest)),
            _ => Err(self.fault()),
        }
    }

    pub(super) fn weights(&self) -> Option<&'a [f64]> {
        self.weights
    }

    /// Sets `panel` to `gain` times the weighted rows from `first` on, a vector for each column,
    /// and returns the weights. Lanes past the last row are zero.
    #[inline(always)]
    pub(super) fn load<V: Double>(&self, first: usize, gain: f64, panel: &mut [V]) -> V {
        let count = V::LANES.min(self.rows - first);
        let mut weight = panel[0];
        self.weights.map_or(Column::ONES, Column::of).load(first, count, &mut weight);
        weight = weight * weight.constant(gain);
        for (vector, column) in panel.iter_mut().zip(&self.columns) {
            column.load(first, count, vector);
        }
        if self.weights.is_some() {
            panel.iter_mut().for_each(|vector| *vector = *vector * weight);
        }
        if let Some(vertex) = self.vertex {
            panel[panel.len() - 1] = vertex.untied(first, weight, panel.iter().copied());
        }
        weight
    }

    /// Appends one row with this `weight`.
    pub(super) fn push_row(&self, row: usize, weight: f64, cells: &mut Vec<f64>) {
        for column in &self.columns {
            cells.push(column.at(row) * weight);
        }
        if let Some(vertex) = self.vertex {
            let end = cells.len();
            cells[end - 1] = vertex.untied_row(row, weight, &cells[end - self.columns.len()..]);
        }
    }

    /// Why a sum over the rows is not finite.
    pub(super) fn fault(&self) -> Error {
        let is_bad = |&row: &usize| {
            self.weights.is_some_and(|weights| !(0.0..f64::INFINITY).contains(&weights[row]))
                || self.columns.iter().any(|column| !column.at(row).is_finite())
        };
        (0..self.rows).find(is_bad).map_or(Error::Numerical(super::OUT_OF_RANGE), Error::BadRow)
    }
}

/// The holder of a regression. The solver borrows it for a few quick passes, and does its long
/// work on copies of some rows.
pub trait Source: Sync {
    /// The numbers of rows and of regressors.
    fn shape(&self) -> (usize, usize);

    /// Calls `reader` once, and keeps writers away meanwhile.
    fn lend(&self, reader: &mut dyn FnMut(&Regression) -> Result<()>) -> Result<()>;
}

impl Source for Regression<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns.len() - 1)
    }

    fn lend(&self, reader: &mut dyn FnMut(&Regression) -> Result<()>) -> Result<()> {
        reader(self)
    }
}

impl dyn Source + '_ {
    pub(super) fn read<R>(&self, reader: impl Fn(&Regression) -> Result<R>) -> Result<R> {
        let mut answer = None;
        self.lend(&mut |regression| reader(regression).map(|found| answer = Some(found)))?;
        Ok(answer.expect("a source calls its reader"))
    }
}
