//! Lag polynomials and small matrices.

use nongauss_core::{DMatrix, gram, polynomial};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::call::{Matrix, require, symmetric};

#[pyfunction]
pub fn is_stable(phi: Vec<f64>, radius: f64) -> bool {
    polynomial::is_stable(&phi, radius)
}

#[pyfunction]
pub fn ar_precision(py: Python<'_>, phi: Vec<f64>) -> PyResult<Matrix<'_>> {
    symmetric(py, &polynomial::precision(&phi))
}

/// The coefficients of the product of two lag polynomials.
#[pyfunction]
pub fn multiply(left: Vec<f64>, right: Vec<f64>) -> Vec<f64> {
    polynomial::multiply(&left, &right)
}

/// The inverse of a symmetric matrix, or None unless it is soundly positive definite.
#[pyfunction]
pub fn inverse_if_definite(matrix: PyReadonlyArray2<'_, f64>) -> PyResult<Option<Matrix<'_>>> {
    let (py, matrix) = (matrix.py(), matrix.as_array());
    require(matrix.is_square(), "the matrix is not square")?;
    let copy = DMatrix::from_iterator(matrix.nrows(), matrix.ncols(), matrix.iter().copied());
    gram::inverse_if_definite(copy).map(|inverse| symmetric(py, inverse.as_slice())).transpose()
}
