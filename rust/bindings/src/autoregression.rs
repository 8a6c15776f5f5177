//! Regressions of a series on its lags.

use nongauss_core::autoregression::{self, Damping, Lagged, Power, Sandwich, Trimmed};
use nongauss_core::l1;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::call::{Input, Matrix, Output, detached, filled, pass, require, symmetric, written};

/// The series, whether there is a constant, the lags, and how many values serve only as lags.
#[derive(FromPyObject)]
pub struct Problem<'py>(Input<'py>, bool, Vec<usize>, usize);

impl Problem<'_> {
    /// `by_row` and `by_column` must hold one value for each residual and for each regressor.
    fn lagged(&self, by_row: Option<&[f64]>, by_column: Option<&[f64]>) -> PyResult<Lagged<'_>> {
        let lagged =
            Lagged { series: self.0.as_slice()?, constant: self.1, lags: &self.2, span: self.3 };
        let shapes_agree = lagged.span + lagged.size() < lagged.series.len()
            && lagged.lags.iter().all(|lag| *lag <= lagged.span)
            && by_row.is_none_or(|values| values.len() == lagged.rows())
            && by_column.is_none_or(|values| values.len() == lagged.size());
        require(shapes_agree, "the arrays have the wrong shapes").map(|()| lagged)
    }
}

#[pyfunction]
pub fn ar_lad<'py>(problem: Problem<'py>, weights: Input, threads: usize) -> PyResult<Output<'py>> {
    let (py, weights) = (problem.0.py(), weights.as_slice()?);
    let lagged = problem.lagged(Some(weights), None)?;
    require(lagged.size() > 0, "there are no regressors")?;
    let solution = pass(py, lagged.rows() * lagged.size(), threads, |runtime| {
        l1::solve(&lagged.regression(Some(weights)), runtime)
    })?;
    Ok(solution.params.into_pyarray(py))
}

/// X′X.
#[pyfunction]
pub fn ar_products<'py>(problem: Problem<'py>, threads: usize) -> PyResult<Matrix<'py>> {
    let (py, lagged) = (problem.0.py(), problem.lagged(None, None)?);
    let products =
        pass(py, lagged.rows() * lagged.size(), threads, |runtime| lagged.products(runtime))?;
    symmetric(py, products.as_slice())
}

#[pyfunction]
pub fn ar_residuals<'py>(
    problem: Problem<'py>,
    params: Input,
    threads: usize,
) -> PyResult<Output<'py>> {
    let params = params.as_slice()?;
    let lagged = problem.lagged(None, Some(params))?;
    written(problem.0.py(), lagged.rows(), threads, |out, runtime| {
        lagged.residuals(params, out, runtime)
    })
}

/// Σ and Σ⁻¹ΩΣ⁻¹, or `None` if Σ is singular.
type Moments<'py> = Option<(Matrix<'py>, Matrix<'py>)>;

fn moments(py: Python<'_>, found: Option<Sandwich>) -> PyResult<Moments<'_>> {
    found
        .map(|sandwich| Ok((symmetric(py, &sandwich.bread)?, symmetric(py, &sandwich.whole)?)))
        .transpose()
}

#[pyfunction]
pub fn ar_sandwich<'py>(
    problem: Problem<'py>,
    weights: Input,
    threads: usize,
) -> PyResult<Moments<'py>> {
    let (py, weights) = (problem.0.py(), weights.as_slice()?);
    let lagged = problem.lagged(Some(weights), None)?;
    let found = pass(py, lagged.rows() * lagged.size(), threads, |runtime| {
        lagged.sandwich(weights, runtime)
    })?;
    moments(py, found)
}

#[pyfunction]
pub fn ar_lad_with_sandwich<'py>(
    problem: Problem<'py>,
    weights: Input,
    threads: usize,
) -> PyResult<(Output<'py>, Moments<'py>)> {
    let (py, weights) = (problem.0.py(), weights.as_slice()?);
    let lagged = problem.lagged(Some(weights), None)?;
    require(lagged.size() > 0, "there are no regressors")?;
    let (solution, found) = pass(py, lagged.rows() * lagged.size(), threads, |runtime| {
        lagged.solve_with_sandwich(weights, runtime)
    })?;
    Ok((solution.params.into_pyarray(py), moments(py, found)?))
}

fn trimmed<'a>(
    lagged: Lagged<'a>,
    in_use: &'a [f64],
    count: usize,
    power: Power,
) -> PyResult<Trimmed<'a>> {
    let shapes_agree = in_use.len() == lagged.rows() && count + lagged.size() < lagged.rows();
    require(shapes_agree, "too many residuals are trimmed")?;
    Ok(Trimmed { lagged, in_use, trimmed: count, power })
}

/// The coefficients, and whether the search converged.
#[pyfunction]
pub fn ar_trimmed<'py>(
    problem: Problem<'py>,
    in_use: Input,
    count: usize,
    start: Input,
    squares: bool,
    threads: usize,
) -> PyResult<(Output<'py>, bool)> {
    let (py, start) = (problem.0.py(), start.as_slice()?);
    require(!start.is_empty(), "there are no regressors")?;
    let power = if squares { Power::Square } else { Power::Absolute };
    let trimmed = trimmed(problem.lagged(None, Some(start))?, in_use.as_slice()?, count, power)?;
    let found = detached(py, threads, |runtime| trimmed.minimize(start, runtime))?;
    Ok((found.point.into_pyarray(py), found.converged))
}

/// `in_use`, with zeros for the `count` largest residuals.
#[pyfunction]
pub fn kept_rows<'py>(
    residuals: Input<'py>,
    in_use: Input,
    count: usize,
    threads: usize,
) -> PyResult<Output<'py>> {
    let lagged = Lagged { series: residuals.as_slice()?, constant: false, lags: &[], span: 0 };
    let trimmed = trimmed(lagged, in_use.as_slice()?, count, Power::Absolute)?;
    written(residuals.py(), lagged.rows(), threads, |out, runtime| {
        trimmed.write_kept(&[], out, runtime)
    })
}

/// The weight of each row of an autoregression on lags 1 to `span`, and how many are positive.
#[pyfunction]
pub fn lag_weights<'py>(
    series: Input<'py>,
    span: usize,
    damping: &str,
    threshold: f64,
    threads: usize,
) -> PyResult<(Output<'py>, usize)> {
    let (py, series) = (series.py(), series.as_slice()?);
    require(span < series.len(), "the span is too long")?;
    let damping = match damping {
        "huber" => Damping::Huber,
        "smooth" => Damping::Smooth,
        "indicator" => Damping::Indicator,
        _ => Damping::Trimmed,
    };
    filled(py, series.len() - span, threads, |out, runtime| {
        autoregression::lag_weights(series, damping, threshold, out, runtime)
    })
}

#[pyfunction]
pub fn yule_walker<'py>(series: Input<'py>, order: usize, threads: usize) -> PyResult<Output<'py>> {
    let (py, series) = (series.py(), series.as_slice()?);
    require(order < series.len(), "the order is too high")?;
    Ok(pass(py, series.len(), threads, |runtime| {
        autoregression::yule_walker(series, order, runtime)
    })?
    .into_pyarray(py))
}

#[pyfunction]
pub fn autocovariances(series: Input, last: usize, threads: usize) -> PyResult<Vec<f64>> {
    let (py, series) = (series.py(), series.as_slice()?);
    require(last < series.len(), "the lag is too long")?;
    pass(py, series.len(), threads, |runtime| {
        autoregression::autocovariances(series, last, runtime)
    })
}
