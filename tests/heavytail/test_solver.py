"""`weighted_lad` against HiGHS and against its optimality conditions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal
from scipy.optimize import lsq_linear

import nongauss as ng
from support import highs_objective, seeds


@st.composite
def problems(draw, rows=(8, 120), columns=(1, 6)):
    rng, n, k = (
        np.random.default_rng(draw(seeds)),
        draw(st.integers(*rows)),
        draw(st.integers(*columns)),
    )
    shape = draw(st.sampled_from([lambda v: v, np.round, np.sign, lambda v: np.round(v) * (v > 1)]))
    design, response = shape(rng.standard_t(2, (n, k))), shape(rng.standard_t(2, n))
    if draw(st.booleans()):
        design[:, 0] = 1
        response += design @ rng.integers(-2, 3, k)
    weights = draw(
        st.sampled_from([np.ones(n), rng.exponential(size=n), 1.0 * rng.integers(0, 3, n)])
    )
    assume(np.linalg.matrix_rank(design[weights > 0]) == k if weights.any() else False)
    return design, response, weights


def assert_optimal(design, response, weights, solution):
    """Multipliers in [−1, 1] for the rows fitted exactly must balance the signs of the others."""
    residuals, rows = response - design @ solution.params, design * weights[:, None]
    exact = np.abs(residuals) < 1e-9 * (1 + np.abs(response))
    pull = np.sign(residuals[~exact]) @ rows[~exact]
    assert exact.sum() >= design.shape[1]
    assert lsq_linear(rows[exact].T, pull, bounds=(-1, 1), method="bvls", tol=1e-14).cost < 1e-12
    assert solution.objective == pytest.approx(weights @ np.abs(residuals), rel=1e-10, abs=1e-10)


@given(problems())
def test_small_problems_are_solved_exactly(problem):
    solution = ng.weighted_lad(*problem)
    assert solution.objective <= highs_objective(*problem) * (1 + 1e-9) + 1e-10
    assert_optimal(*problem, solution)


@given(problems(rows=(3000, 6000)))
def test_the_subsample_shortcut_is_exact_too(problem):
    solution = ng.weighted_lad(*problem)
    assert solution.objective <= highs_objective(*problem) * (1 + 1e-9)
    assert (solution.params == ng.weighted_lad(*problem, n_jobs=1).params).all()


@settings(max_examples=settings().max_examples // 3)
@given(problems(rows=(100, 2500), columns=(8, 24)) | problems(rows=(48, 500), columns=(48, 70)))
def test_wide_problems_are_solved_exactly(problem):
    solution = ng.weighted_lad(*problem)
    assert solution.objective <= highs_objective(*problem) * (1 + 1e-9) + 1e-10
    assert (solution.params == ng.weighted_lad(*problem, n_jobs=1).params).all()


@pytest.mark.parametrize("df", [1, 3, 30])  # Leverage decides whether the gradient is followed.
@pytest.mark.parametrize(
    ("n", "k"), [(900, 8), (3000, 12), (6000, 30), (40_000, 16), (2000, 101), (20_000, 50)]
)
def test_wide_problems_meet_the_conditions_of_a_minimum(n, k, df, rng):
    design = np.column_stack((np.ones(n), rng.standard_t(df, (n, k - 1))))
    response, weights = design.sum(axis=1) + rng.standard_t(2, n), rng.exponential(size=n)
    assert_optimal(design, response, weights, ng.weighted_lad(design, response, weights))


@pytest.mark.parametrize(("n", "k"), [(400, 149), (700, 203)])
def test_threads_that_share_a_basis_find_the_same_minimum(n, k, rng):
    design, response, weights = rng.standard_t(3, (n, k)), rng.standard_t(2, n), rng.random(n)
    solution = ng.weighted_lad(design, response, weights)
    assert_optimal(design, response, weights, solution)
    assert (solution.params == ng.weighted_lad(design, response, weights, n_jobs=1).params).all()


UNEVEN = {
    "skewed": lambda draws: draws**12,
    "mostly zero": lambda draws: 1.0 * (draws > 0.9),
    "few that matter": lambda draws: np.where(draws > 0.995, 1.0, 1e-6),
    "constraints": lambda draws: np.where(np.arange(len(draws)) % 9000 == 5, 1e4, draws**3),
}


@pytest.mark.parametrize("absorbed", [False, True])  # Then the solver cannot see the weights.
@pytest.mark.parametrize("shape", UNEVEN)
@pytest.mark.parametrize(("n", "k"), [(20_000, 10), (24_000, 50)])
def test_very_uneven_weights_still_give_the_minimum(n, k, shape, absorbed, rng):
    design, response = rng.standard_t(5, (n, k)), rng.standard_t(2, n)
    weights = UNEVEN[shape](rng.random(n))
    rows = (design * weights[:, None], response * weights)
    arguments = rows if absorbed else (design, response, weights)
    solution = ng.weighted_lad(*arguments)
    assert_optimal(design, response, weights, solution)
    assert (solution.params == ng.weighted_lad(*arguments, n_jobs=1).params).all()


@pytest.mark.parametrize("wild", [1e9, 1e30, 1e300])
def test_wild_responses_do_not_mislead_a_wide_fit(wild, rng):
    design, response = rng.standard_normal((900, 60)), rng.standard_t(2, 900)
    response[::100] = 1e4
    moderate = ng.weighted_lad(design, response)
    assert_optimal(design, response, np.ones(900), moderate)
    response[::100] = wild
    assert_allclose(ng.weighted_lad(design, response).params, moderate.params, atol=1e-10)


@pytest.mark.parametrize("k", [14, 22, 30, 50])
def test_columns_that_are_each_sound_but_nearly_collinear_together(k, rng):
    # Each column has a part of its own, but the condition number doubles with each.
    axes, response = rng.standard_normal((400, k)), rng.standard_t(2, 400)
    mixing = np.eye(k) - np.triu(np.ones((k, k)), 1) * min(1, 20 / k)
    minimum = highs_objective(axes, response, np.ones(400))
    assert ng.weighted_lad(axes @ mixing, response).objective == pytest.approx(minimum, rel=1e-7)


@pytest.mark.parametrize("k", [14, 50])
def test_collinear_columns_are_named_among_many(k, rng):
    design = rng.standard_normal((400, k))
    design[:, 9] = design[:, 2] - 3 * design[:, 7]
    with pytest.raises(ng.DataError, match="column 2, column 7 and column 9 are collinear"):
        ng.weighted_lad(design, rng.standard_normal(400))


@given(problems(), seeds)
def test_columns_may_span_many_orders_of_magnitude(problem, seed):
    design, response, weights = problem
    units = 10.0 ** np.random.default_rng(seed).integers(-100, 100, design.shape[1])
    scaled = ng.weighted_lad(design * units, response * 1e50, weights * 1e-200)
    assert scaled.objective * 1e150 == pytest.approx(
        ng.weighted_lad(*problem).objective, rel=1e-9, abs=1e-9
    )


def test_a_large_problem_with_a_rare_column_and_leverage(rng):
    design = np.column_stack(
        (np.ones(200_000), rng.standard_cauchy((200_000, 2)), np.zeros(200_000))
    )
    design[[17, 90_001, 150_000], 3] = 1
    response, weights = design @ [1, 2, 3, 4] + rng.standard_cauchy(200_000), np.ones(200_000)
    for columns in (design, design[:, :3]):
        assert_optimal(columns, response, weights, ng.weighted_lad(columns, response))


def test_one_huge_row_is_not_mistaken_for_collinearity(rng):
    design, response = rng.standard_normal((60, 2)), rng.standard_normal(60)
    design[0], response[0] = 1e10, 0.0  # This forces the coefficients to cancel.
    slope = ng.weighted_lad(design[1:, 0] - design[1:, 1], response[1:]).params[0]
    assert_allclose(ng.weighted_lad(design, response).params, [slope, -slope], atol=1e-5)


@pytest.mark.parametrize("n", [200, 20_000])
def test_the_size_of_a_wild_response_does_not_matter(n, rng):
    design = np.column_stack((np.ones(n), rng.standard_normal((n, 2))))
    response = design @ [1, 2, 3] + rng.standard_t(2, n)
    response[::100] = 1e4
    moderate = ng.weighted_lad(design, response)
    assert_optimal(design, response, np.ones(n), moderate)
    for power in range(5, 302):
        response[::100] = 10.0**power
        assert_allclose(ng.weighted_lad(design, response).params, moderate.params, rtol=1e-10)


def test_memory_layout_and_type_do_not_matter(rng):
    design, response = rng.integers(-50, 50, (100, 6)), rng.standard_normal(200)[::2]
    expected = ng.weighted_lad(design[:, ::2].astype(float), response.copy()).params
    for form in (
        design[:, ::2],
        np.asfortranarray(design[:, ::2], float),
        pd.DataFrame(design[:, ::2]),
        design[:, ::2].astype(">f8"),
        np.frombuffer(b" " + design[:, ::2].astype(float).tobytes(), offset=1).reshape(100, 3),
    ):
        assert (ng.weighted_lad(form, response).params == expected).all()


@pytest.mark.parametrize("n", [50, 20_000])
def test_collinear_columns_are_named(n, rng):
    frame = pd.DataFrame(rng.standard_normal((n, 3)), columns=["a", "b", "c"])
    with pytest.raises(ng.DataError, match="column 'a', column 'c' and column 'd' are collinear"):
        ng.weighted_lad(frame.assign(d=frame.a - 1e-6 * frame.c), frame.b)
    with pytest.raises(ng.DataError, match="column 1 is zero"):
        ng.weighted_lad(frame.to_numpy() * [1, 0, 1], frame.b)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan, 3], [1, 2, 3]), "X is NaN or infinite in row 1"),
        (([1, 2, 3], [1, 2, np.inf]), "y is NaN or infinite in row 2"),
        (([1, 2, 3], [1, 2, 3], [1, -1, 1]), "row 1 has -1"),
        (([1, 2, 3], [1, 2, 3], [0, 0, 0]), "only 0 rows have positive weight"),
        (([1, 2, 3], [1, 2]), "one value for each of X's 3 rows"),
        (([[1, 2, 3]], [1]), "too short"),
        (
            (np.ones((3, 1)), np.ma.masked_equal([1.0, 2.0, 3.0], 2)),
            "y is NaN or infinite in row 1",
        ),
        ((np.ones((3, 1)), np.ones(2)), "one value for each of X's 3 rows"),
        ((np.ones((1025, 1025)), np.ones(1025)), "1 to 1024 columns"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(ng.DataError, match=message):
        ng.weighted_lad(*arguments)


@pytest.mark.parametrize("df", [0.6, 1, 1.5])
@pytest.mark.parametrize("order", [1, 4])  # Too low, and too high.
def test_huge_rows_that_a_sample_misses_still_decide_the_fit(order, df, rng):
    for _ in range(4):
        series = signal.lfilter([1], [1, -0.6, 0.2], rng.standard_t(df, 100_000))
        windows = np.lib.stride_tricks.sliding_window_view(series, order + 1)
        design, response = np.column_stack((np.ones(len(windows)), windows[:, :-1])), windows[:, -1]
        params = ng.weighted_lad(design, response).params
        assert (params == ng.weighted_lad(design, response, n_jobs=1).params).all()
        residuals = response - design @ params
        sizes = np.abs(response) + np.abs(design) @ np.abs(params)
        basis, others = np.split(np.argsort(np.abs(residuals) / sizes), [order + 1])
        pull = np.sign(residuals[others]) @ design[others]
        assert np.abs(np.linalg.solve(design[basis].T, pull)).max() < 1 + 1e-6
