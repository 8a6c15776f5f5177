//! The stable law and its fit.

use nongauss_core::{sample, stable};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::call::{Input, Output, detached, require};

/// For each triple (x, α, β): the log density, P(X ≤ x) and P(X > x).
#[pyfunction]
pub fn stable_values(points: Input<'_>, nodes: usize, threads: usize) -> PyResult<Output<'_>> {
    let (py, (points, rest)) = (points.py(), points.as_slice()?.as_chunks());
    require(rest.is_empty(), "the points must be triples")?;
    require_even(nodes)?;
    let mut values = vec![[0.0; 3]; points.len()];
    detached(py, threads, |runtime| stable::evaluate(points, nodes, &mut values, runtime))?;
    Ok(PyArray1::from_vec(py, values.into_flattened()))
}

/// For each law (α, β, scale, location), the log-likelihood of the weighted sample.
#[pyfunction]
pub fn stable_log_likelihoods(
    sample: Input,
    weights: Input,
    laws: Vec<[f64; 4]>,
    nodes: usize,
    threads: usize,
) -> PyResult<Vec<f64>> {
    let (py, sample, weights) = (sample.py(), sample.as_slice()?, weights.as_slice()?);
    require(!sample.is_empty() && weights.len() == sample.len(), "the lengths differ")?;
    require_even(nodes)?;
    detached(py, threads, |runtime| stable::log_likelihoods(sample, weights, &laws, nodes, runtime))
}

fn require_even(nodes: usize) -> PyResult<()> {
    require(nodes > 0 && nodes.is_multiple_of(2), "the number of nodes must be even")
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
