//! Lag polynomials.

use nongauss_core::polynomial;
use pyo3::prelude::*;

use crate::call::{Matrix, symmetric};

#[pyfunction]
pub fn is_stable(phi: Vec<f64>, radius: f64) -> bool {
    polynomial::is_stable(&phi, radius)
}

#[pyfunction]
pub fn ar_precision(py: Python<'_>, phi: Vec<f64>) -> PyResult<Matrix<'_>> {
    symmetric(py, &polynomial::precision(&phi))
}
