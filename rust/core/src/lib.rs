//! The numerical core of nongauss. It works on `f64` slices and knows nothing of Python.
//!
//! The Python layer validates and standardises the data. A slice of the wrong length is therefore
//! a bug in the caller, and panics.

#![warn(missing_docs)]

pub mod allpass;
pub mod autoregression;
mod buffer;
mod cholesky;
mod elementary;
mod error;
pub mod filter;
mod forgetting;
pub mod gram;
pub mod kernel;
pub mod l1;
mod math;
pub mod polynomial;
pub mod repeats;
mod runtime;
pub mod sample;
pub mod search;
mod select;
pub mod simd;
pub mod sort;
pub mod stable;
mod student;
pub mod twosided;

pub use error::{Error, Result};
pub use nalgebra::DMatrix;
pub use runtime::{Runtime, Tasks, cores};
