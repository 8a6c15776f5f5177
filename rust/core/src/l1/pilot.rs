//! The preliminary fit, on a sample of the rows.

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
}

/// Coefficients near the minimum.
pub(super) struct Centre {
    pub params: Vec<f64>,
    /// Whether they are the sample's exact minimum.
    pub is_vertex: bool,
}

impl<V: Double> Pilot<V> {
    pub fn new(zero: V, cells: &[f64], pull: Vec<f64>, runtime: &Runtime) -> Result<Self> {
        let rows = Panels::copy(zero, &Regression::of_cells(cells, pull.len()), 1.0, runtime)?;
        Ok(Self { frame: Frame::new(&rows, runtime)?, rows, pull })
    }

    /// The minimum or a point near it. `None` if the pull leaves none.
    pub fn centre(&self, start: &[f64], runtime: &Runtime) -> Result<Option<Centre>> {
        let Approach { params, is_near } = approach(&self.frame, &self.pull, start, runtime)?;
        let centre = Centre { params, is_vertex: false };
        if is_near {
            return Ok(Some(centre));
        }
        Ok(self.vertex(&centre, runtime)?.map(|params| Centre { params, is_vertex: true }))
    }

    /// The minimum itself.
    pub fn vertex(&self, centre: &Centre, runtime: &Runtime) -> Result<Option<Vec<f64>>> {
        match centre.is_vertex {
            true => Ok(Some(centre.params.clone())),
            false => descend(&self.rows, &self.frame, &self.pull, &centre.params, None, runtime),
        }
    }
}
