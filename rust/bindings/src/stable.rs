//! The stable law and its fit.

use nongauss_core::stable::{self, Condensed};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::call::{Input, Output, detached, require};

/// Points and their weights, in turn, and the number of nodes for each point's density.
type Sample<Array> = (Array, usize);

/// For each triple (x, α, β): the log density, P(X ≤ x) and P(X > x).
#[pyfunction]
pub fn stable_values(points: Input<'_>, threads: usize) -> PyResult<Output<'_>> {
    let (py, (points, rest)) = (points.py(), points.as_slice()?.as_chunks());
    require(rest.is_empty(), "the points must be triples")?;
    let mut values = vec![[0.0; 3]; points.len()];
    detached(py, threads, |runtime| stable::evaluate(points, stable::NODES, &mut values, runtime))?;
    Ok(PyArray1::from_vec(py, values.into_flattened()))
}

/// The law (α, β, scale, location), whether it is a maximum, and what stood for the sorted values.
#[pyfunction]
pub fn stable_fit(
    ordered: Input<'_>,
    unit: f64,
    threads: usize,
) -> PyResult<([f64; 4], bool, Sample<Output<'_>>)> {
    let (py, ordered) = (ordered.py(), ordered.as_slice()?);
    require(!ordered.is_empty(), "there are no values")?;
    let fit = detached(py, threads, |runtime| stable::maximize(ordered, unit, runtime))?;
    let points = PyArray1::from_vec(py, fit.sample.points.into_flattened());
    Ok((fit.law, fit.converged, (points, fit.sample.nodes)))
}

/// For each law, the log-likelihood of the sample that `stable_fit` gave.
#[pyfunction]
pub fn stable_log_likelihoods(
    sample: Sample<Input>,
    laws: Vec<[f64; 4]>,
    threads: usize,
) -> PyResult<Vec<f64>> {
    let (py, nodes, (points, rest)) = (sample.0.py(), sample.1, sample.0.as_slice()?.as_chunks());
    require(!points.is_empty() && rest.is_empty(), "the points must be pairs")?;
    require(nodes > 0 && nodes.is_multiple_of(2), "the number of nodes must be even")?;
    let sample = Condensed { points: points.to_vec(), nodes };
    detached(py, threads, |runtime| sample.log_likelihoods(&laws, runtime))
}

/// That of the sorted values, to about the accuracy of the density.
#[pyfunction]
pub fn stable_log_likelihood(ordered: Input, law: [f64; 4], threads: usize) -> PyResult<f64> {
    let (py, ordered) = (ordered.py(), ordered.as_slice()?);
    require(!ordered.is_empty(), "there are no values")?;
    detached(py, threads, |runtime| stable::log_likelihood(ordered, law, runtime))
}
