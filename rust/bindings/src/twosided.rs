//! Noncausal and noninvertible ARMA models. Regressors come one column after another.

use nongauss_core::allpass::MAX_ORDER;
use nongauss_core::twosided::{self, Data, Fit, Freedom, Noise, Orders, Shape, Start};
use pyo3::prelude::*;

use crate::allpass::method;
use crate::call::{
    Input, Matrix, Output, attached, detached, level, pass, require, symmetric, written,
};

/// The fields of a `Fit`, in their order.
type Row = (Shape, Vec<f64>, f64, f64, f64, bool, bool);

fn row(fit: Fit) -> Row {
    (fit.shape, fit.params, fit.scale, fit.df, fit.llf, fit.converged, fit.is_held)
}

fn given(shape: Shape, params: Vec<f64>, scale: f64, df: f64) -> Fit {
    Fit { shape, params, scale, df, llf: f64::NAN, converged: true, is_held: false }
}

/// Infinite degrees of freedom mean normal noise, and `None` that they are estimated.
fn noise(df: Option<f64>) -> Noise {
    if df == Some(f64::INFINITY) { Noise::Gaussian } else { Noise::StudentT(df) }
}

/// The series, the regressors, and whether the ends are open.
#[derive(FromPyObject)]
pub struct Arrays<'py>(Input<'py>, Input<'py>, bool);

impl Arrays<'_> {
    /// `lengths` are those of each model's parameters, with or without the regressors'.
    fn checked(
        &self,
        mut lengths: impl Iterator<Item = (Shape, usize)>,
        with_regressors: bool,
    ) -> PyResult<Data<'_>> {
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
        Ok(Data::new(series, regressors).with_open_ends(self.2))
    }

    fn for_model(&self, shape: Shape, params: &[f64]) -> PyResult<Data<'_>> {
        self.checked([(shape, params.len())].into_iter(), true)
    }

    fn for_starts(&self, starts: &[Start]) -> PyResult<Data<'_>> {
        self.checked(starts.iter().map(|(shape, coefficients)| (*shape, coefficients.len())), false)
    }
}

#[pyfunction]
pub fn twosided_residuals(
    arrays: Arrays<'_>,
    shape: Shape,
    params: Vec<f64>,
    scale: f64,
    df: f64,
    threads: usize,
) -> PyResult<Output<'_>> {
    let (py, data) = (arrays.0.py(), arrays.for_model(shape, &params)?);
    let fit = given(shape, params, scale, df);
    written(py, data.count(shape), threads, |out, runtime| data.write_shocks(&fit, out, runtime))
}

/// Whether a series of this length needs open ends.
#[pyfunction]
pub fn rings(start: Start, length: usize) -> PyResult<bool> {
    require(start.0.iter().sum::<usize>() == start.1.len(), "the orders do not match")?;
    Ok(twosided::rings(start.0, &start.1, length, level()?))
}

/// Whether an early shock is so huge that a Gaussian fit needs closed ones.
#[pyfunction]
pub fn twosided_starts_huge(
    arrays: Arrays,
    shape: Shape,
    params: Vec<f64>,
    scale: f64,
    threads: usize,
) -> PyResult<bool> {
    let (py, data) = (arrays.0.py(), arrays.for_model(shape, &params)?);
    let fit = given(shape, params, scale, f64::INFINITY);
    pass(py, data.count(shape), threads, |runtime| data.starts_huge(&fit, runtime))
}

/// For models with equally many residuals: an all-pass criterion of those once they are
/// standardised, and their standard deviation.
#[pyfunction]
pub fn twosided_misfits(
    arrays: Arrays,
    models: Vec<(Shape, Vec<f64>)>,
    criterion: (String, Input),
    threads: usize,
) -> PyResult<Vec<[f64; 2]>> {
    let lengths = models.iter().map(|(shape, params)| (*shape, params.len()));
    let (py, data) = (arrays.0.py(), arrays.checked(lengths, true)?);
    let count = models.first().map_or(1, |(shape, _)| data.count(*shape));
    require(models.iter().all(|(shape, _)| data.count(*shape) == count), "the orders differ")?;
    let method = method(&criterion.0, criterion.1.as_slice()?, count, 0)?;
    detached(py, threads, |runtime| twosided::misfits(data, &models, method, runtime))
}

/// The series less its regression on the regressors, all but the first `unshifted` of them at up to
/// `reach` lags and leads.
#[pyfunction]
pub fn twosided_unexplained(
    arrays: Arrays<'_>,
    unshifted: usize,
    reach: usize,
    threads: usize,
) -> PyResult<Output<'_>> {
    let (py, data) = (arrays.0.py(), arrays.for_starts(&[])?);
    let length = data.count([0; 4]);
    require(reach <= length / 4, "the lags and leads reach too far")?;
    written(py, length, threads, |out, runtime| {
        twosided::write_unexplained(data, unshifted, reach, out, runtime)
    })
}

/// The log-likelihood, and minus its Hessian by the parameters, ln scale and ln df.
#[pyfunction]
pub fn twosided_information(
    arrays: Arrays<'_>,
    shape: Shape,
    params: Vec<f64>,
    scale: f64,
    df: f64,
    threads: usize,
) -> PyResult<(f64, Matrix<'_>)> {
    let (py, data) = (arrays.0.py(), arrays.for_model(shape, &params)?);
    let fit = given(shape, params, scale, df);
    let (llf, information) =
        pass(py, data.count(shape), threads, |runtime| twosided::information(data, &fit, runtime))?;
    Ok((llf, symmetric(py, information.as_slice())?))
}

/// J′J for the derivatives J of the residuals.
#[pyfunction]
pub fn twosided_derivative_products(
    arrays: Arrays<'_>,
    shape: Shape,
    params: Vec<f64>,
    threads: usize,
) -> PyResult<Matrix<'_>> {
    let (py, data) = (arrays.0.py(), arrays.for_model(shape, &params)?);
    let products = pass(py, data.count(shape), threads, |runtime| {
        twosided::derivative_products(data, shape, &params, runtime)
    })?;
    symmetric(py, products.as_slice())
}

/// The Gram matrix of the delayed impulse responses of the lag and lead filters.
#[pyfunction]
pub fn response_products(
    py: Python<'_>,
    lags: Vec<f64>,
    leads: Vec<f64>,
    length: usize,
) -> PyResult<Matrix<'_>> {
    let products = attached(|runtime| twosided::response_products(&lags, &leads, length, runtime))?;
    symmetric(py, products.as_slice())
}

#[pyfunction]
pub fn gaussian_starts(
    series: Input,
    ar_order: usize,
    ma_order: usize,
    threads: usize,
) -> PyResult<Vec<Start>> {
    let (py, series) = (series.py(), series.as_slice()?);
    let order = ar_order.max(ma_order);
    require(order <= MAX_ORDER && 2 * order < series.len(), "the orders are too high")?;
    pass(py, series.len(), threads, |runtime| {
        twosided::gaussian_starts(series, ar_order, ma_order, runtime)
    })
}

#[pyfunction]
pub fn rival_placements(start: Start) -> PyResult<Vec<Start>> {
    require(
        start.1.len() == start.0.iter().sum::<usize>(),
        "the parameters do not match the orders",
    )?;
    Ok(twosided::rival_placements(&start))
}

/// The maxima of the likelihood that are nearest to the starts.
#[pyfunction]
pub fn twosided_refine(
    arrays: Arrays,
    starts: Vec<Start>,
    df: Option<f64>,
    threads: usize,
) -> PyResult<Vec<Row>> {
    let (py, data) = (arrays.0.py(), arrays.for_starts(&starts)?);
    let fits =
        detached(py, threads, |runtime| twosided::refine(data, &starts, noise(df), runtime))?;
    Ok(fits.into_iter().map(row).collect())
}

/// The rival placements of the roots, best first. `freedom` is (noncausal, number of leads).
#[pyfunction]
pub fn twosided_search(
    arrays: Arrays,
    starts: Vec<Start>,
    freedom: (bool, Option<usize>),
    df: Option<f64>,
    least_absolute: bool,
    threads: usize,
) -> PyResult<Vec<Row>> {
    let (py, data) = (arrays.0.py(), arrays.for_starts(&starts)?);
    let is_autoregressive = starts.iter().all(|(shape, _)| shape[2..] == [0, 0]);
    require(is_autoregressive || !least_absolute, "LAD takes no moving average")?;
    let freedom = Freedom { noncausal: freedom.0, leads: freedom.1 };
    let fits = detached(py, threads, |runtime| {
        let fits = twosided::search(data, &starts, freedom, noise(df), runtime)?;
        if least_absolute { twosided::least_absolute(data, fits, runtime) } else { Ok(fits) }
    })?;
    Ok(fits.into_iter().map(row).collect())
}

/// The number of shocks that all total orders share, and each order's best fit, scored on those.
/// `plain` is the series less the effect of its regressors.
#[pyfunction]
pub fn twosided_orders(
    arrays: Arrays,
    plain: Input,
    max_order: usize,
    df: Option<f64>,
    least_absolute: bool,
    threads: usize,
) -> PyResult<(usize, Vec<Row>)> {
    let (py, data, plain) = (arrays.0.py(), arrays.for_starts(&[])?, plain.as_slice()?);
    require(plain.len() == data.count([0; 4]), "the series differ in length")?;
    require(max_order <= MAX_ORDER && 2 * max_order < plain.len(), "the order is too high")?;
    let orders = Orders { data, plain, max_order, noise: noise(df), least_absolute };
    let fits = detached(py, threads, |runtime| orders.compare(runtime))?;
    Ok((orders.shared_count(), fits.into_iter().map(row).collect()))
}

#[pyfunction]
pub fn least_df(coefficients: usize, count: usize) -> f64 {
    twosided::least_df(coefficients, count)
}
