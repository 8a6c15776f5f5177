//! Lag polynomials, their filters, and small matrices.

use nongauss_core::filter::{Rational, Way};
use nongauss_core::{DMatrix, gram, polynomial};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::PyComplex;

use crate::call::{Input, Matrix, Output, level, require, symmetric, written};

#[pyfunction]
pub fn is_stable(phi: Vec<f64>, radius: f64) -> bool {
    polynomial::is_stable(&phi, radius)
}

#[pyfunction]
pub fn ar_precision(py: Python<'_>, phi: Vec<f64>) -> PyResult<Matrix<'_>> {
    symmetric(py, &polynomial::precision(&phi))
}

/// Those of a causal filter, or None if they could not be found.
#[pyfunction]
pub fn inverse_roots(py: Python<'_>, phi: Vec<f64>) -> Option<Vec<Bound<'_, PyComplex>>> {
    let roots = polynomial::inverse_roots(&phi)?;
    Some(roots.iter().map(|root| PyComplex::from_doubles(py, root.re, root.im)).collect())
}

/// `numerator` over `denominator` applied to `width` series, whose values are stored step by step.
#[pyfunction]
pub fn filter<'py>(
    values: Input<'py>,
    width: usize,
    numerator: Vec<f64>,
    denominator: Vec<f64>,
    backward: bool,
    threads: usize,
) -> PyResult<Output<'py>> {
    let (py, values) = (values.py(), values.as_slice()?);
    require(width > 0 && values.len() % width == 0, "the series differ in length")?;
    require(!numerator.is_empty() && denominator.first() == Some(&1.0), "not lag polynomials")?;
    let way = if backward { Way::Backward } else { Way::Forward };
    written(py, values.len(), threads, |out, runtime| {
        Rational::new(&numerator, &denominator).apply(way, width, values, out, runtime)
    })
}

/// The inverse of a symmetric matrix, or None unless it is soundly positive definite.
#[pyfunction]
pub fn inverse_if_definite(matrix: PyReadonlyArray2<'_, f64>) -> PyResult<Option<Matrix<'_>>> {
    let (py, matrix) = (matrix.py(), matrix.as_array());
    require(matrix.is_square(), "the matrix is not square")?;
    let copy = DMatrix::from_iterator(matrix.nrows(), matrix.ncols(), matrix.iter().copied());
    gram::inverse_if_definite(level()?, copy)
        .map(|inverse| symmetric(py, inverse.as_slice()))
        .transpose()
}
