//! What every call into the core shares.

use std::sync::{Mutex, OnceLock};

use nongauss_core::simd::Level;
use nongauss_core::{Error, Runtime};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::{PyException, PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::arrays::empty;

/// A contiguous array that the package made and never writes to again, so that it can be read
/// without the GIL. A user's own arrays are copied on entry, except in `lad`.
pub type Input<'py> = PyReadonlyArray1<'py, f64>;
pub type Output<'py> = Bound<'py, PyArray1<f64>>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

pyo3::create_exception!(
    nongauss._core,
    CoreError,
    PyException,
    "The core could not finish. The arguments are a kind, a message, and the rows or columns concerned."
);

/// Work on fewer values than this is over sooner than the GIL could change hands.
pub const FEWEST_DETACHED: usize = 4096;

/// The fastest instruction set, or the one that `NONGAUSS_SIMD` names.
pub fn level() -> PyResult<Level> {
    static CHOSEN: OnceLock<Result<Level, String>> = OnceLock::new();
    let choose = || match std::env::var("NONGAUSS_SIMD") {
        Ok(name) if !name.is_empty() => {
            Level::available().find(|level| level.name() == name).ok_or_else(|| {
                let names: Vec<_> = Level::available().map(Level::name).collect();
                format!("NONGAUSS_SIMD must be one of {names:?} on this processor; got {name:?}")
            })
        }
        _ => Ok(Level::best()),
    };
    CHOSEN.get_or_init(choose).clone().map_err(PyValueError::new_err)
}

/// Runs `work` without the GIL, taking it back now and then to let Python handle signals.
pub fn detached<T: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce(&Runtime) -> nongauss_core::Result<T> + Send,
) -> PyResult<T> {
    let (level, raised) = (level()?, Mutex::new(None));
    let wants_stop = || {
        // A daemon thread can outlive the interpreter.
        let Some(outcome) = Python::try_attach(|py| py.check_signals()) else { return true };
        outcome.is_err_and(|error| raised.lock().map(|mut raised| *raised = Some(error)).is_ok())
    };
    let outcome = py.detach(|| work(&Runtime::new(threads, level, &wants_stop)));
    match raised.into_inner() {
        Ok(Some(error)) => Err(error),
        _ => outcome.map_err(to_python),
    }
}

/// Runs `work` that is over too soon to gain from threads or to need interrupting.
pub fn attached<T>(work: impl FnOnce(&Runtime) -> nongauss_core::Result<T>) -> PyResult<T> {
    attached_with(1, work)
}

/// Runs one pass over a user's array, which the GIL keeps other Python threads away from.
pub fn attached_with<T>(
    threads: usize,
    work: impl FnOnce(&Runtime) -> nongauss_core::Result<T>,
) -> PyResult<T> {
    work(&Runtime::new(threads, level()?, &|| false)).map_err(to_python)
}

/// Runs `work` that takes a few passes over this many values.
pub fn pass<T: Send>(
    py: Python,
    values: usize,
    threads: usize,
    work: impl FnOnce(&Runtime) -> nongauss_core::Result<T> + Send,
) -> PyResult<T> {
    if values < FEWEST_DETACHED { attached(work) } else { detached(py, threads, work) }
}

/// A new array, every value of which `work` writes, and what `work` returns.
pub fn filled<T: Send>(
    py: Python<'_>,
    length: usize,
    threads: usize,
    work: impl FnOnce(&mut [f64], &Runtime) -> nongauss_core::Result<T> + Send,
) -> PyResult<(Output<'_>, T)> {
    let array = empty(py, length)?;
    let mut writable = array.try_readwrite()?;
    let values = writable.as_slice_mut()?;
    let answer = pass(py, length, threads, |runtime| work(values, runtime))?;
    Ok((array, answer))
}

/// `filled`, for work that returns nothing.
pub fn written(
    py: Python<'_>,
    length: usize,
    threads: usize,
    work: impl FnOnce(&mut [f64], &Runtime) -> nongauss_core::Result<()> + Send,
) -> PyResult<Output<'_>> {
    filled(py, length, threads, work).map(|(array, ())| array)
}

pub fn symmetric<'py>(py: Python<'py>, entries: &[f64]) -> PyResult<Matrix<'py>> {
    PyArray1::from_slice(py, entries).reshape([entries.len().isqrt(); 2])
}

fn to_python(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        Error::Collinear(columns) => CoreError::new_err(("collinear", message, columns)),
        Error::BadRow(row) => CoreError::new_err(("bad-row", message, vec![row])),
        Error::Numerical(_) => CoreError::new_err(("numerical", message, Vec::<usize>::new())),
    }
}

/// Refuses arguments that the Python layer should never have passed.
pub fn require(condition: bool, message: &'static str) -> PyResult<()> {
    if condition { Ok(()) } else { Err(PyValueError::new_err(message)) }
}

/// The name of the instruction set in use.
#[pyfunction]
pub fn simd_level() -> PyResult<&'static str> {
    Ok(level()?.name())
}

/// The number of cores that this process may use.
#[pyfunction]
pub fn cores() -> usize {
    nongauss_core::cores()
}
