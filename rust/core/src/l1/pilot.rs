//! The preliminary fit, on a sample of the rows.

use std::cell::OnceCell;

use super::descent::{Approach, approach, descend};
use super::frame::Frame;
use super::panels::Panels;
use super::regression::Regression;
use crate::simd::Double;
use crate::{Result, Runtime};

/// The sampled rows, with their share of the pull.
pub(super) struct Pilot<V: Double> {
    pub rows: Panels<V>,
    pub frame: Frame<V>,
    pull: Vec<f64>,
    vertex: OnceCell<Option<Vec<f64>>>,
}

impl<V: Double> Pilot<V> {
    pub fn new(zero: V, cells: &[f64], pull: Vec<f64>, runtime: &Runtime) -> Result<Self> {
        let rows = Panels::copy(zero, &Regression::of_cells(cells, pull.len()), 1.0, runtime)?;
        Ok(Self { frame: Frame::new(&rows, runtime)?, rows, pull, vertex: OnceCell::new() })
    }

    /// The minimum or a point near it. `None` if the pull leaves none.
    pub fn centre(&self, start: &[f64], runtime: &Runtime) -> Result<Option<Vec<f64>>> {
        match approach(&self.frame, &self.pull, start, runtime)? {
            Approach { params, is_near: true } => Ok(Some(params)),
            Approach { params, .. } => self.vertex(&params, runtime),
        }
    }

    /// The minimum itself. Only the first call descends to it.
    pub fn vertex(&self, start: &[f64], runtime: &Runtime) -> Result<Option<Vec<f64>>> {
        if let Some(known) = self.vertex.get() {
            return Ok(known.clone());
        }
        let found = descend(&self.rows, &self.frame, &self.pull, start, None, runtime)?;
        Ok(self.vertex.get_or_init(|| found).clone())
    }
}
