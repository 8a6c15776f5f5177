//! Noncausal and noninvertible ARMA models. Regressors come one column after another.

use nongauss_core::twosided::{self, Data, Fit, Freedom, Noise, Shape, Start};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::call::{Input, Output, detached, filled, pass, require};

/// Shape, parameters, scale, degrees of freedom, log-likelihood, and whether the fit converged.
type Row = (Shape, Vec<f64>, f64, f64, f64, bool);

fn row(fit: Fit) -> Row {
    (fit.shape, fit.params, fit.scale, fit.df, fit.llf, fit.converged)
}

/// Infinite degrees of freedom mean normal noise, and `None` that they are estimated.
fn noise(df: Option<f64>) -> Noise {
    if df == Some(f64::INFINITY) { Noise::Gaussian } else { Noise::StudentT(df) }
}

/// The series and the regressors.
#[derive(FromPyObject)]
pub struct Arrays<'py>(Input<'py>, Input<'py>);

impl Arrays<'_> {
    /// `lengths` are those of each model's parameters, with or without the regressors'.
    fn checked(
        &self,
        mut lengths: impl Iterator<Item = (Shape, usize)>,
        with_regressors: bool,
    ) -> PyResult<(&[f64], &[f64])> {
        let (series, regressors) = (self.0.as_slice()?, self.1.as_slice()?);
        require(
            !series.is_empty() && regressors.len().is_multiple_of(series.len()),
            "the regressors have the wrong length",
        )?;
        let extra = usize::from(with_regressors) * regressors.len() / series.len();
        let is_sound = |(shape, length): (Shape, usize)| {
            length == shape.iter().sum::<usize>() + extra && shape[0] + shape[1] < series.len()
        };
        require(lengths.all(is_sound), "the parameters do not match the orders")?;
        Ok((series, regressors))
    }

    fn for_model(&self, shape: Shape, params: &[f64]) -> PyResult<(&[f64], &[f64])> {
        self.checked([(shape, params.len())].into_iter(), true)
    }

    fn for_starts(&self, starts: &[Start]) -> PyResult<(&[f64], &[f64])> {
        self.checked(starts.iter().map(|(shape, coefficients)| (*shape, coefficients.len())), false)
    }
}

#[pyfunction]
pub fn twosided_residuals(
    data: Arrays<'_>,
    shape: Shape,
    params: Vec<f64>,
    threads: usize,
) -> PyResult<Output<'_>> {
    let (series, regressors) = data.for_model(shape, &params)?;
    let (residuals, ()) =
        filled(data.0.py(), series.len() - shape[0] - shape[1], threads, |out, runtime| {
            Data::new(series, regressors, runtime)?.write_residuals(shape, &params, out, runtime)
        })?;
    Ok(residuals)
}

/// The log-likelihood, and minus its Hessian by the parameters, ln scale and ln df, flattened.
#[pyfunction]
pub fn twosided_information(
    data: Arrays<'_>,
    shape: Shape,
    params: Vec<f64>,
    scale: f64,
    df: f64,
    threads: usize,
) -> PyResult<(f64, Output<'_>)> {
    let (py, (series, regressors)) = (data.0.py(), data.for_model(shape, &params)?);
    let fit = Fit { shape, params, scale, df, llf: f64::NAN, converged: true };
    let (llf, information) = pass(py, series.len(), threads, |runtime| {
        twosided::information(Data::new(series, regressors, runtime)?, &fit, runtime)
    })?;
    Ok((llf, information.as_slice().to_vec().into_pyarray(py)))
}

/// J′J for the derivatives J of the residuals, flattened.
#[pyfunction]
pub fn twosided_derivative_products(
    data: Arrays<'_>,
    shape: Shape,
    params: Vec<f64>,
    threads: usize,
) -> PyResult<Output<'_>> {
    let (py, (series, regressors)) = (data.0.py(), data.for_model(shape, &params)?);
    let products = pass(py, series.len(), threads, |runtime| {
        twosided::derivative_products(
            Data::new(series, regressors, runtime)?,
            shape,
            &params,
            runtime,
        )
    })?;
    Ok(products.as_slice().to_vec().into_pyarray(py))
}

/// The nearest maximum of the likelihood from each start.
#[pyfunction]
pub fn twosided_refine(
    data: Arrays,
    starts: Vec<Start>,
    df: Option<f64>,
    threads: usize,
) -> PyResult<Vec<Row>> {
    let (series, regressors) = data.for_starts(&starts)?;
    let fits = detached(data.0.py(), threads, |runtime| {
        twosided::refine(Data::new(series, regressors, runtime)?, &starts, noise(df), runtime)
    })?;
    Ok(fits.into_iter().map(row).collect())
}

/// The rival placements of the roots, best first. `freedom` is (noncausal, number of leads).
#[pyfunction]
pub fn twosided_search(
    data: Arrays,
    starts: Vec<Start>,
    freedom: (bool, Option<usize>),
    df: Option<f64>,
    least_absolute: bool,
    threads: usize,
) -> PyResult<Vec<Row>> {
    let (series, regressors) = data.for_starts(&starts)?;
    let is_autoregressive = starts.iter().all(|(shape, _)| shape[2..] == [0, 0]);
    require(is_autoregressive || !least_absolute, "LAD takes no moving average")?;
    let freedom = Freedom { noncausal: freedom.0, leads: freedom.1 };
    let fits = detached(data.0.py(), threads, |runtime| {
        let data = Data::new(series, regressors, runtime)?;
        let fits = twosided::search(data, &starts, freedom, noise(df), runtime)?;
        if least_absolute { twosided::least_absolute(data, fits, runtime) } else { Ok(fits) }
    })?;
    Ok(fits.into_iter().map(row).collect())
}
