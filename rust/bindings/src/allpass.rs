//! All-pass models.

use nongauss_core::allpass::{self, Fit, Law, MAX_ORDER, Method, Rung, Search};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Input, Output, detached, pass, require, written};

/// Coefficients, nuisance parameters, criterion, and whether the descent converged.
type Minimum = (Vec<f64>, Vec<f64>, f64, bool);

/// `setting` holds the scores of the rank criterion, or the fixed degrees of freedom of "t".
pub fn method<'a>(
    name: &str,
    setting: &'a [f64],
    length: usize,
    order: usize,
) -> PyResult<Method<'a>> {
    require(order <= MAX_ORDER && order < length, "the order is too high")?;
    match name {
        "lad" => Ok(Method::Lad),
        "rank" if setting.len() == length - order => Ok(Method::Rank(setting)),
        "kurtosis" => Ok(Method::Kurtosis),
        _ => law(name, setting).map(Method::Likelihood),
    }
}

fn law(name: &str, setting: &[f64]) -> PyResult<Law> {
    match name {
        "t" => Ok(Law::StudentT(setting.first().copied())),
        "logistic" => Ok(Law::Logistic),
        "normal-mixture" => Ok(Law::NormalMixture),
        _ => Err(PyValueError::new_err("unknown criterion, or the wrong number of scores")),
    }
}

/// The means of ψ², zψ and ψ′, and of the products of the scores of the nuisance parameters' logs.
#[pyfunction]
pub fn likelihood_influence(
    residuals: Input,
    criterion: (String, Input),
    nuisance: Vec<f64>,
    threads: usize,
) -> PyResult<([f64; 3], [[f64; 3]; 3])> {
    let (py, residuals, law) =
        (residuals.py(), residuals.as_slice()?, law(&criterion.0, criterion.1.as_slice()?)?);
    let parameters = std::array::from_fn(|i| nuisance.get(i).copied().unwrap_or(1.0));
    let found = pass(py, residuals.len(), threads, |runtime| {
        law.influence(residuals, parameters, runtime)
    })?;
    Ok((found.means, found.score_products))
}

#[pyfunction]
pub fn allpass_residuals<'py>(
    series: Input<'py>,
    phi: Input,
    threads: usize,
) -> PyResult<Output<'py>> {
    let (py, series, phi) = (series.py(), series.as_slice()?, phi.as_slice()?);
    require(phi.len() < series.len(), "the order is too high")?;
    let count = series.len() - phi.len();
    written(py, count, threads, |out, runtime| allpass::write_residuals(series, phi, out, runtime))
}

#[pyfunction]
pub fn allpass_objective<'py>(
    py: Python<'py>,
    series: Input,
    order: usize,
    criterion: (String, Input),
    candidates: Input,
    threads: usize,
) -> PyResult<Output<'py>> {
    let (series, setting, candidates) =
        (series.as_slice()?, criterion.1.as_slice()?, candidates.as_slice()?);
    let method = method(&criterion.0, setting, series.len(), order)?;
    require(
        order > 0 && !matches!(method, Method::Likelihood(_)),
        "this criterion needs allpass_fit",
    )?;
    let values = detached(py, threads, |runtime| {
        allpass::objective(series, order, candidates, method, runtime)
    })?;
    Ok(values.into_pyarray(py))
}

/// ("surveyed", hints, effort), ("resumed", minima, effort), ("given", partial autocorrelations,
/// starts to refine) or ("held", coefficients, anything).
type Request<'py> = (String, Input<'py>, f64);

/// `starts` is room for what the search borrows.
fn search<'a>(
    request: &'a Request,
    order: usize,
    starts: &'a mut Vec<Vec<f64>>,
) -> PyResult<Search<'a>> {
    let points = request.1.as_slice()?;
    require(points.len().is_multiple_of(order), "the starts have the wrong length")?;
    Ok(match request.0.as_str() {
        "given" => Search::Given { partials: points, keep: request.2 as usize },
        "held" => Search::Held(&points[..order.min(points.len())]),
        kind => {
            *starts = points.chunks(order.max(1)).map(<[f64]>::to_vec).collect();
            match kind {
                "resumed" if !starts.is_empty() => {
                    Search::Resumed { effort: request.2, minima: starts }
                }
                _ => Search::Surveyed { effort: request.2, hints: starts },
            }
        }
    })
}

fn minimum(fit: Fit) -> Minimum {
    (fit.phi, fit.nuisance, fit.value, fit.converged)
}

#[pyfunction]
pub fn allpass_fit(
    py: Python,
    series: Input,
    order: usize,
    criterion: (String, Input),
    request: Request,
    threads: usize,
) -> PyResult<Vec<Minimum>> {
    let (series, mut starts) = (series.as_slice()?, Vec::new());
    let method = method(&criterion.0, criterion.1.as_slice()?, series.len(), order)?;
    let search = search(&request, order, &mut starts)?;
    let fits =
        detached(py, threads, |runtime| allpass::fit(series, order, method, search, runtime))?;
    Ok(fits.into_iter().map(minimum).collect())
}

type Listed = (Minimum, Vec<f64>);

/// For each order from 0 up, the minimum to use, and the coefficients of all that were found;
/// then all the minima of the highest order.
#[pyfunction]
pub fn allpass_ladder(
    series: Input,
    highest: usize,
    criterion: (String, Input),
    request: Request,
    sections: Vec<Vec<f64>>,
    margin: f64,
    threads: usize,
) -> PyResult<(Vec<Listed>, Vec<Minimum>)> {
    require(!sections.iter().any(Vec::is_empty), "a section is empty")?;
    let (py, series, mut starts) = (series.py(), series.as_slice()?, Vec::new());
    let method = method(&criterion.0, criterion.1.as_slice()?, series.len(), highest)?;
    let search = search(&request, highest, &mut starts)?;
    let rungs = detached(py, threads, |runtime| {
        allpass::ladder(series, highest, method, search, &sections, margin, runtime)
    })?;
    let listed = |Rung { best, minima }| {
        (minimum(best), minima.into_iter().flat_map(|fit| fit.phi).collect())
    };
    let top = rungs[highest].minima.iter().cloned().map(minimum).collect();
    Ok((rungs.into_iter().map(listed).collect(), top))
}
