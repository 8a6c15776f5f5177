from collections.abc import Sequence
from typing import TypeAlias

from ._types import FloatArray

__all__ = [
    "EXACT_SCALE",
    "MAX_ALLPASS_ORDER",
    "STABLE_INSIDE",
    "STABLE_LEAST_ALPHA",
    "STRAIGHT",
    "CoreError",
    "__version__",
    "allpass_fit",
    "allpass_ladder",
    "allpass_objective",
    "allpass_residuals",
    "ar_lad",
    "ar_lad_with_sandwich",
    "ar_precision",
    "ar_products",
    "ar_residuals",
    "ar_sandwich",
    "ar_trimmed",
    "autocovariances",
    "copy",
    "cores",
    "count_repeats",
    "density_at_each",
    "density_at_zero",
    "describe",
    "even_sums",
    "filter",
    "gaussian_starts",
    "inverse_if_definite",
    "inverse_roots",
    "is_stable",
    "kept_rows",
    "kernel_deviation",
    "lag_weights",
    "least_df",
    "likelihood_influence",
    "may_repeat",
    "median",
    "padded",
    "place_of_largest",
    "rank_moments",
    "ranked_size",
    "response_products",
    "rings",
    "rival_placements",
    "scale",
    "simd_level",
    "size_quantile",
    "stable_fit",
    "stable_log_likelihood",
    "stable_log_likelihoods",
    "stable_values",
    "standardize",
    "standardize_moments",
    "twosided_derivative_products",
    "twosided_information",
    "twosided_misfits",
    "twosided_orders",
    "twosided_refine",
    "twosided_residuals",
    "twosided_search",
    "twosided_starts_huge",
    "twosided_unexplained",
    "weighted_lad",
    "weighted_squares",
    "yule_walker",
]

_Data: TypeAlias = tuple[FloatArray, FloatArray, bool]
_Lagged: TypeAlias = tuple[FloatArray, bool, Sequence[int], int]
_Minimum: TypeAlias = tuple[list[float], list[float], float, bool]
_Start: TypeAlias = tuple[Sequence[int], Sequence[float]]
_Row: TypeAlias = tuple[list[int], list[float], float, float, float, bool, bool]

__version__: str
EXACT_SCALE: float
MAX_ALLPASS_ORDER: int
STABLE_INSIDE: float
STABLE_LEAST_ALPHA: float
STRAIGHT: float

class CoreError(Exception): ...

def is_stable(phi: Sequence[float], radius: float) -> bool: ...
def ar_precision(phi: Sequence[float]) -> FloatArray: ...
def inverse_roots(phi: list[float]) -> list[complex] | None: ...
def filter(
    values: FloatArray,
    width: int,
    numerator: Sequence[float],
    denominator: Sequence[float],
    backward: bool,
    threads: int,
) -> FloatArray: ...
def inverse_if_definite(matrix: FloatArray) -> FloatArray | None: ...
def cores() -> int: ...
def simd_level() -> str: ...
def describe(
    values: FloatArray, threads: int
) -> tuple[FloatArray, float, float, float, float, float, float, float, int, float]: ...
def standardize(
    values: FloatArray, center: bool, threads: int
) -> tuple[FloatArray, list[float]]: ...
def standardize_moments(
    values: FloatArray, location: float | None, reverse: bool, threads: int
) -> tuple[FloatArray, list[float]]: ...
def median(values: FloatArray, threads: int) -> float: ...
def size_quantile(values: FloatArray, level: float, threads: int) -> float: ...
def even_sums(values: FloatArray, threads: int) -> list[float]: ...
def weighted_squares(values: FloatArray, weights: FloatArray, threads: int) -> list[float]: ...
def scale(values: FloatArray, factor: float, threads: int) -> tuple[FloatArray, float]: ...
def place_of_largest(values: FloatArray, threads: int) -> int: ...
def ranked_size(values: FloatArray, rank: int, threads: int) -> float: ...
def may_repeat(values: FloatArray) -> bool: ...
def count_repeats(
    values: FloatArray, run: int, threads: int
) -> tuple[int, int, int, bool, bool, list[list[tuple[float, int]]]]: ...
def padded(values: FloatArray, zeros: int, threads: int) -> FloatArray: ...
def copy(values: FloatArray, threads: int) -> tuple[FloatArray, bool]: ...
def stable_values(points: FloatArray, threads: int) -> FloatArray: ...
def stable_fit(
    ordered: FloatArray, unit: float, threads: int
) -> tuple[list[float], bool, tuple[FloatArray, int]]: ...
def stable_log_likelihoods(
    sample: tuple[FloatArray, int], laws: Sequence[Sequence[float]], threads: int
) -> list[float]: ...
def stable_log_likelihood(ordered: FloatArray, law: Sequence[float], threads: int) -> float: ...
def kernel_deviation(name: str) -> float: ...
def density_at_zero(
    values: FloatArray,
    weights: FloatArray | None,
    name: str,
    width: float,
    fitted: int,
    threads: int,
) -> float: ...
def density_at_each(ordered: FloatArray, name: str, width: float) -> FloatArray: ...
def rank_moments(
    ordered: FloatArray, scores: FloatArray, name: str, width: float, threads: int
) -> list[float]: ...
def lag_weights(
    series: FloatArray, span: int, damping: str, threshold: float, threads: int
) -> tuple[FloatArray, int]: ...
def autocovariances(series: FloatArray, last: int, threads: int) -> list[float]: ...
def yule_walker(series: FloatArray, order: int, threads: int) -> FloatArray: ...
def ar_lad(problem: _Lagged, weights: FloatArray, threads: int) -> FloatArray: ...
def ar_lad_with_sandwich(
    problem: _Lagged, weights: FloatArray, threads: int
) -> tuple[FloatArray, tuple[FloatArray, FloatArray] | None]: ...
def ar_products(problem: _Lagged, threads: int) -> FloatArray: ...
def ar_residuals(problem: _Lagged, params: FloatArray, threads: int) -> FloatArray: ...
def ar_sandwich(
    problem: _Lagged, weights: FloatArray, threads: int
) -> tuple[FloatArray, FloatArray] | None: ...
def ar_trimmed(
    problem: _Lagged, in_use: FloatArray, count: int, start: FloatArray, squares: bool, threads: int
) -> tuple[FloatArray, bool]: ...
def kept_rows(
    residuals: FloatArray, in_use: FloatArray, count: int, threads: int
) -> FloatArray: ...
def likelihood_influence(
    residuals: FloatArray,
    criterion: tuple[str, FloatArray],
    nuisance: Sequence[float],
    threads: int,
) -> tuple[list[float], list[list[float]]]: ...
def allpass_residuals(series: FloatArray, phi: FloatArray, threads: int) -> FloatArray: ...
def allpass_objective(
    series: FloatArray,
    order: int,
    criterion: tuple[str, FloatArray],
    candidates: FloatArray,
    threads: int,
) -> FloatArray: ...
def allpass_fit(
    series: FloatArray,
    order: int,
    criterion: tuple[str, FloatArray],
    request: tuple[str, FloatArray, float],
    threads: int,
) -> list[_Minimum]: ...
def allpass_ladder(
    series: FloatArray,
    highest: int,
    criterion: tuple[str, FloatArray],
    request: tuple[str, FloatArray, float],
    sections: Sequence[Sequence[float]],
    margin: float,
    threads: int,
) -> tuple[list[tuple[_Minimum, list[float]]], list[_Minimum]]: ...
def weighted_lad(
    design: FloatArray, response: FloatArray, weights: FloatArray | None, threads: int
) -> tuple[FloatArray, float]: ...
def twosided_residuals(
    arrays: _Data,
    shape: Sequence[int],
    params: Sequence[float],
    scale: float,
    df: float,
    threads: int,
) -> FloatArray: ...
def rings(start: _Start, length: int) -> bool: ...
def twosided_starts_huge(
    arrays: _Data, shape: Sequence[int], params: Sequence[float], scale: float, threads: int
) -> bool: ...
def twosided_unexplained(arrays: _Data, unshifted: int, reach: int, threads: int) -> FloatArray: ...
def twosided_derivative_products(
    arrays: _Data, shape: Sequence[int], params: Sequence[float], threads: int
) -> FloatArray: ...
def twosided_information(
    arrays: _Data,
    shape: Sequence[int],
    params: Sequence[float],
    scale: float,
    df: float,
    threads: int,
) -> tuple[float, FloatArray]: ...
def response_products(lags: Sequence[float], leads: Sequence[float], length: int) -> FloatArray: ...
def gaussian_starts(
    series: FloatArray, ar_order: int, ma_order: int, threads: int
) -> list[_Start]: ...
def twosided_refine(
    arrays: _Data, starts: Sequence[_Start], df: float | None, threads: int
) -> list[_Row]: ...
def least_df(coefficients: int, count: int) -> float: ...
def rival_placements(start: _Start) -> list[tuple[list[int], list[float]]]: ...
def twosided_misfits(
    arrays: _Data, models: Sequence[_Start], criterion: tuple[str, FloatArray], threads: int
) -> list[list[float]]: ...
def twosided_orders(
    arrays: _Data,
    plain: FloatArray,
    max_order: int,
    df: float | None,
    least_absolute: bool,
    threads: int,
) -> tuple[int, list[_Row]]: ...
def twosided_search(
    arrays: _Data,
    starts: Sequence[_Start],
    freedom: tuple[bool, int | None],
    df: float | None,
    least_absolute: bool,
    threads: int,
) -> list[_Row]: ...
