//! Weighted least absolute deviations on a user's arrays.

use nongauss_core::Error;
use nongauss_core::l1::{self, Column, Regression, Source};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::call::{FEWEST_DETACHED, Output, attached, detached, require};

/// A user's arrays. Another thread may write to them, so they are read only with the GIL held.
struct Arrays {
    design: Py<PyArray2<f64>>,
    response: Py<PyArray1<f64>>,
    weights: Option<Py<PyArray1<f64>>>,
    shape: (usize, usize),
}

impl Arrays {
    /// Fails unless the arrays are contiguous, aligned and of the shape that they first had.
    fn view<R>(&self, py: Python, reader: impl FnOnce(&Regression) -> R) -> PyResult<R> {
        let (design, response) =
            (self.design.bind(py).try_readonly()?, self.response.bind(py).try_readonly()?);
        let weights =
            self.weights.as_ref().map(|weights| weights.bind(py).try_readonly()).transpose()?;
        let (values, response) = (design.as_slice()?, response.as_slice()?);
        let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        let (rows, columns) = self.shape;
        let lengths_agree = values.len() == rows * columns
            && response.len() == rows
            && weights.is_none_or(|weights| weights.len() == rows);
        require(
            lengths_agree && columns > 0 && rows >= columns,
            "the arrays have the wrong shapes",
        )?;
        Ok(reader(&match design.is_c_contiguous() {
            true => Regression::new(Column::across_rows(values, columns), response, weights),
            false => Regression::new(Column::in_turn(values, rows), response, weights),
        }))
    }
}

impl Source for Arrays {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn lend(
        &self,
        reader: &mut dyn FnMut(&Regression) -> nongauss_core::Result<()>,
    ) -> nongauss_core::Result<()> {
        Python::try_attach(|py| self.view(py, reader))
            .ok_or(Error::Interrupted)?
            .unwrap_or(Err(Error::Numerical("another thread resized the arrays")))
    }
}

/// The coefficients and the objective. Each array must be contiguous, in either order.
#[pyfunction]
pub fn weighted_lad<'py>(
    design: Bound<'py, PyArray2<f64>>,
    response: Py<PyArray1<f64>>,
    weights: Option<Py<PyArray1<f64>>>,
    threads: usize,
) -> PyResult<(Output<'py>, f64)> {
    let (py, shape) = (design.py(), (design.shape()[0], design.shape()[1]));
    let arrays = Arrays { design: design.unbind(), response, weights, shape };
    let solution = if shape.0 * shape.1 < FEWEST_DETACHED {
        arrays.view(py, |regression| attached(|runtime| l1::solve(regression, runtime)))??
    } else {
        arrays.view(py, |_| ())?;
        detached(py, threads, |runtime| l1::solve(&arrays, runtime))?
    };
    Ok((PyArray1::from_slice(py, &solution.params), solution.objective))
}
