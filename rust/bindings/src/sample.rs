//! Summaries of one sample.

use nongauss_core::kernel::Kernel;
use nongauss_core::{repeats, sample, sort};
use numpy::PyArrayMethods;
use pyo3::prelude::*;

use crate::arrays::empty;
use crate::call::{Input, Output, attached_with, filled, pass, require, written};

/// The sorted values, then the fields of `Description` in their order.
type Fields<'py> = (Output<'py>, f64, f64, f64, f64, f64, f64, f64, usize, f64);

fn some<'a>(values: &'a Input, fewest: usize) -> PyResult<&'a [f64]> {
    let values = values.as_slice()?;
    require(values.len() >= fewest, "too few values").map(|()| values)
}

#[pyfunction]
pub fn describe(values: Input<'_>, threads: usize) -> PyResult<Fields<'_>> {
    let (py, values) = (values.py(), some(&values, 4)?);
    let (ordered, it) = filled(py, values.len(), threads, |ordered, runtime| {
        sort::sort_into(values, ordered, runtime)?;
        sample::describe(ordered, runtime)
    })?;
    Ok((
        ordered,
        it.mean,
        it.mean_size,
        it.variance,
        it.skewness,
        it.kurtosis,
        it.quartile_range,
        it.tail_index,
        it.extremes,
        it.sixth_moment,
    ))
}

/// The standardised values, with their location, their unit and the largest of them in size.
#[pyfunction]
pub fn standardize(
    values: Input<'_>,
    center: bool,
    threads: usize,
) -> PyResult<(Output<'_>, [f64; 3])> {
    let (py, values) = (values.py(), some(&values, 1)?);
    filled(py, values.len(), threads, |out, runtime| {
        sample::standardize(values, center, out, runtime)
    })
}

/// The standardised values, with their location and unit.
#[pyfunction]
pub fn standardize_moments(
    values: Input<'_>,
    location: Option<f64>,
    reverse: bool,
    threads: usize,
) -> PyResult<(Output<'_>, [f64; 2])> {
    let (py, values) = (values.py(), some(&values, 1)?);
    filled(py, values.len(), threads, |out, runtime| {
        sample::standardize_moments(values, location, reverse, out, runtime)
    })
}

#[pyfunction]
pub fn median(values: Input, threads: usize) -> PyResult<f64> {
    let (py, values) = (values.py(), some(&values, 1)?);
    pass(py, values.len(), threads, |runtime| sample::median(values, runtime))
}

#[pyfunction]
pub fn size_quantile(values: Input, level: f64, threads: usize) -> PyResult<f64> {
    require((0.0..=1.0).contains(&level), "the level is out of range")?;
    let (py, values) = (values.py(), some(&values, 1)?);
    pass(py, values.len(), threads, |runtime| sample::size_quantile(values, level, runtime))
}

/// The absolute value that is `rank`-th from the top, counting from 1.
#[pyfunction]
pub fn ranked_size(values: Input, rank: usize, threads: usize) -> PyResult<f64> {
    require(rank > 0, "ranks count from 1")?;
    let (py, values) = (values.py(), some(&values, rank)?);
    pass(py, values.len(), threads, |runtime| sample::ranked_size(values, rank, runtime))
}

#[pyfunction]
pub fn place_of_largest(values: Input, threads: usize) -> PyResult<usize> {
    let (py, values) = (values.py(), some(&values, 1)?);
    pass(py, values.len(), threads, |runtime| sample::place_of_largest(values, runtime))
}

#[pyfunction]
pub fn even_sums(values: Input, threads: usize) -> PyResult<[f64; 2]> {
    let (py, values) = (values.py(), values.as_slice()?);
    pass(py, values.len(), threads, |runtime| sample::even_sums(values, runtime))
}

#[pyfunction]
pub fn weighted_squares(values: Input, weights: Input, threads: usize) -> PyResult<[f64; 2]> {
    let (py, values, weights) = (values.py(), values.as_slice()?, weights.as_slice()?);
    require(weights.len() == values.len(), "the lengths differ")?;
    pass(py, values.len(), threads, |runtime| sample::weighted_squares(values, weights, runtime))
}

/// The values times `factor`, and the largest of them in size before that.
#[pyfunction]
pub fn scale(values: Input<'_>, factor: f64, threads: usize) -> PyResult<(Output<'_>, f64)> {
    let (py, values) = (values.py(), values.as_slice()?);
    filled(py, values.len(), threads, |out, runtime| sample::scale(values, factor, out, runtime))
}

#[pyfunction]
pub fn may_repeat(values: Input) -> PyResult<bool> {
    Ok(repeats::may_repeat(values.as_slice()?))
}

type RepeatFields = (usize, usize, usize, bool, bool, [[repeats::Extreme; 2]; 2]);

/// The fields of [`repeats::Repeats`].
#[pyfunction]
pub fn count_repeats(values: Input<'_>, run: usize, threads: usize) -> PyResult<RepeatFields> {
    let (py, values) = (values.py(), values.as_slice()?);
    let it =
        pass(py, values.len(), threads, |runtime| repeats::count(values, run.max(4), runtime))?;
    Ok((it.flats, it.flat_zeros, it.returns, it.may_stall, it.may_ramp, it.extremes))
}

/// The values, followed by so many zeros.
#[pyfunction]
pub fn padded(values: Input<'_>, zeros: usize, threads: usize) -> PyResult<Output<'_>> {
    let (py, values) = (values.py(), values.as_slice()?);
    written(py, values.len() + zeros, threads, |out, runtime| {
        out[values.len()..].fill(0.0);
        sample::scale(values, 1.0, &mut out[..values.len()], runtime).map(drop)
    })
}

/// A copy of a user's values, and whether they are all finite.
#[pyfunction]
pub fn copy(values: Input<'_>, threads: usize) -> PyResult<(Output<'_>, bool)> {
    let (py, values) = (values.py(), values.as_slice()?);
    let copy = empty(py, values.len())?;
    let mut writable = copy.try_readwrite()?;
    let slots = writable.as_slice_mut()?;
    let largest = attached_with(threads, |runtime| sample::scale(values, 1.0, slots, runtime))?;
    Ok((copy, largest.is_finite()))
}

fn kernel(name: &str) -> Kernel {
    match name {
        "logistic" => Kernel::Logistic,
        "epanechnikov" => Kernel::Epanechnikov,
        _ => Kernel::Gaussian,
    }
}

#[pyfunction]
pub fn kernel_deviation(name: &str) -> f64 {
    kernel(name).deviation()
}

#[pyfunction]
pub fn density_at_zero(
    values: Input,
    weights: Option<Input>,
    name: &str,
    width: f64,
    fitted: usize,
    threads: usize,
) -> PyResult<f64> {
    let (py, values) = (values.py(), some(&values, 1)?);
    let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
    require(weights.is_none_or(|weights| weights.len() == values.len()), "the lengths differ")?;
    pass(py, values.len(), threads, |runtime| {
        kernel(name).at_zero(values, weights, width, fitted, runtime)
    })
}

#[pyfunction]
pub fn density_at_each<'py>(ordered: Input<'py>, name: &str, width: f64) -> PyResult<Output<'py>> {
    let (py, ordered) = (ordered.py(), some(&ordered, 1)?);
    written(py, ordered.len(), 1, |out, runtime| {
        kernel(name).at_each(ordered, width, out, runtime.simd);
        Ok(())
    })
}

/// For the scores λ of the `ordered` values z: the means of λ² and λz, and ∫ f dλ.
#[pyfunction]
pub fn rank_moments(
    ordered: Input,
    scores: Input,
    name: &str,
    width: f64,
    threads: usize,
) -> PyResult<[f64; 3]> {
    let (py, ordered, scores) = (ordered.py(), some(&ordered, 1)?, scores.as_slice()?);
    require(scores.len() == ordered.len(), "the lengths differ")?;
    pass(py, ordered.len(), threads, |runtime| {
        Ok(kernel(name).rank_moments(ordered, scores, width, runtime.simd))
    })
}
