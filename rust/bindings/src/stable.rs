//! The stable law and its fit.

use nongauss_core::{sample, stable};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::call::{Input, Output, detached, require};

/// For each triple (x, α, β), with α not 1: the log density, P(X ≤ x) and P(X > x).
#[pyfunction]
pub fn stable_values(points: Input<'_>, nodes: usize, threads: usize) -> PyResult<Output<'_>> {
    let (py, (points, rest)) = (points.py(), points.as_slice()?.as_chunks());
    require(rest.is_empty(), "the points must be triples")?;
    require(nodes > 0 && nodes.is_multiple_of(2), "the number of nodes must be even")?;
    let mut values = vec![[0.0; 3]; points.len()];
    detached(py, threads, |runtime| stable::evaluate(points, nodes, &mut values, runtime))?;
    Ok(PyArray1::from_vec(py, values.into_flattened()))
}

/// For each bin between the `edges`: the mean, variance and third central moment of asinh.
#[pyfunction]
pub fn asinh_moments(values: Input<'_>, edges: Vec<usize>, threads: usize) -> PyResult<Output<'_>> {
    let (py, values) = (values.py(), values.as_slice()?);
    require(
        edges.is_sorted_by(|a, b| a < b) && edges.last() == Some(&values.len()),
        "the edges must rise to the end",
    )?;
    let moments = detached(py, threads, |runtime| sample::asinh_moments(values, &edges, runtime))?;
    Ok(PyArray1::from_vec(py, moments.into_flattened()))
}
