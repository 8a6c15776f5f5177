//! The extension module `nongauss._core`: it checks arrays, releases the GIL and maps errors.

mod algebra;
mod allpass;
mod arrays;
mod autoregression;
mod call;
mod lad;
mod sample;
mod stable;
mod twosided;

use pyo3::prelude::*;

// `lad` counts on the GIL to keep writers away from a user's arrays.
#[pymodule(gil_used = true)]
mod _core {
    use super::*;

    #[pymodule_export]
    use algebra::{ar_precision, filter, inverse_if_definite, inverse_roots, is_stable};
    #[pymodule_export]
    use allpass::{
        allpass_fit, allpass_ladder, allpass_objective, allpass_residuals, likelihood_influence,
    };
    #[pymodule_export]
    use autoregression::{
        ar_lad, ar_lad_with_sandwich, ar_products, ar_residuals, ar_sandwich, ar_trimmed,
        autocovariances, kept_rows, lag_weights, yule_walker,
    };
    #[pymodule_export]
    use call::{CoreError, cores, simd_level};
    #[pymodule_export]
    use lad::weighted_lad;
    #[pymodule_export]
    use sample::{
        copy, count_repeats, density_at_each, density_at_zero, describe, even_sums,
        kernel_deviation, may_repeat, median, padded, place_of_largest, rank_moments, ranked_size,
        scale, size_quantile, standardize, standardize_moments, weighted_squares,
    };
    #[pymodule_export]
    use stable::{stable_fit, stable_log_likelihood, stable_log_likelihoods, stable_values};
    #[pymodule_export]
    use twosided::{
        gaussian_starts, least_df, response_products, rings, rival_placements,
        twosided_derivative_products, twosided_information, twosided_misfits, twosided_orders,
        twosided_refine, twosided_residuals, twosided_search, twosided_starts_huge,
        twosided_unexplained,
    };

    #[pymodule_export]
    const EXACT_SCALE: f64 = nongauss_core::twosided::EXACT_SCALE;
    #[pymodule_export]
    const MAX_ALLPASS_ORDER: usize = nongauss_core::allpass::MAX_ORDER;
    #[pymodule_export]
    const STABLE_LEAST_ALPHA: f64 = nongauss_core::stable::LEAST_ALPHA;
    #[pymodule_export]
    const STABLE_INSIDE: f64 = nongauss_core::stable::INSIDE;
    #[pymodule_export]
    const STRAIGHT: f64 = nongauss_core::repeats::STRAIGHT;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
