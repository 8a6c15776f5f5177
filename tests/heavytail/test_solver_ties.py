"""`weighted_lad` on long problems whose minimum fits many rows, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nongauss as ng

TRUTH = np.array([0.3, 0.0, -0.7, 1.1])


def mostly_exact(rng, n=30_000, df=30):
    """Four errors in five are zero, which holds the minimum at the truth."""
    design = np.column_stack((np.ones(n), rng.standard_t(df, (n, 3))))
    return design, rng.standard_t(2, n) * (rng.random(n) < 0.2)


@pytest.mark.parametrize("k", [3, 12, 50])
def test_long_counts_with_tied_residuals_are_solved_exactly(k, rng):
    design = np.column_stack((np.ones(12_000), rng.integers(-3, 4, (12_000, k - 1))))
    truth, errors = rng.integers(-2, 3, k) / 10, np.round(0.6 * rng.standard_t(3, 12_000))
    # Over half of the errors are zero, which holds the minimum at the truth.
    solution = ng.weighted_lad(design, design @ truth + errors)
    assert_allclose(solution.params, truth, atol=1e-12)
    assert solution.objective == pytest.approx(np.abs(errors).sum(), rel=1e-12)


# Beside a large level, ties cannot be told from rounding, and every row stays in the problem.
@pytest.mark.parametrize("level", [0, 1e5])
@pytest.mark.parametrize("df", [1, 30])
def test_a_tall_problem_ends_at_the_truth_on_any_threads(df, level, rng):
    (design, errors), truth = mostly_exact(rng, 150_000, df), TRUTH + level * np.eye(4)[0]
    one, two = (ng.weighted_lad(design, design @ truth + errors, n_jobs=k) for k in (1, 2))
    assert_allclose(one.params, truth, atol=1e-11 * (1 + level))
    assert (one.params == two.params).all()
    assert one.objective == pytest.approx(np.abs(errors).sum(), rel=1e-12 * (1 + level))


@pytest.mark.parametrize("k", [4, 12])
def test_uneven_weights_leave_the_minimum_at_the_truth(k, rng):
    design, errors = mostly_exact(rng)
    design = np.column_stack((design, rng.standard_normal((len(design), k - 4))))
    truth, weights = np.r_[TRUTH, np.zeros(k - 4)], rng.random(len(design)) ** 4
    weights[::7] = 0
    solution = ng.weighted_lad(design, design @ truth + errors, weights)
    assert_allclose(solution.params, truth, atol=1e-12)
    assert solution.objective == pytest.approx(weights @ np.abs(errors), rel=1e-12)


def test_a_mostly_zero_response_gives_coefficients_of_exactly_zero(rng):
    assert not ng.weighted_lad(*mostly_exact(rng)).params.any()


@pytest.mark.parametrize("above", [14_000, 14_999, 15_000, 15_001, 15_002, 15_100])
def test_one_row_decides_whether_the_tied_value_is_the_median(above, rng):
    values = np.r_[1 + rng.random(above), np.zeros(9000), -rng.random(21_001 - above)] + 0.1
    for _ in range(8):
        found = ng.weighted_lad(np.ones(len(values)), rng.permutation(values)).params[0]
        assert found == pytest.approx(np.median(values), abs=1e-14)


@pytest.mark.parametrize("huge", [1e12, 1e40, 1e150])
@pytest.mark.parametrize("column", [1, 2])
def test_a_huge_entry_pins_its_coefficient(column, huge, rng):
    design, errors = mostly_exact(rng)
    response = design @ TRUTH + errors
    without = ng.weighted_lad(np.delete(design, column, 1)[1:], response[1:]).objective
    design[0, column], response[0] = huge, 5.0
    solution = ng.weighted_lad(design, response)
    assert design[0] @ solution.params == pytest.approx(5.0, abs=1e-9)
    assert solution.objective == pytest.approx(without, rel=1e-9)


@pytest.mark.parametrize("blur", [1e-7, 1e-10])
@pytest.mark.parametrize("wild", [1e3, 1e30])
def test_tiny_errors_are_not_taken_for_ties(blur, wild, rng):
    design, errors = mostly_exact(rng)
    errors = np.where(errors == 0, rng.standard_normal(len(errors)), wild * np.sign(errors))
    # The fit scales with the small errors, and only the signs of the wild ones matter.
    expected = ng.weighted_lad(design, errors.clip(-1e3, 1e3)).params
    errors[np.abs(errors) < wild] *= blur
    found = ng.weighted_lad(design, design @ TRUTH + errors).params
    assert_allclose(found - TRUTH, blur * expected, atol=5e-14)


def test_a_tied_median_is_one_of_the_values(rng):
    for _ in range(10):
        values = 5.0 + rng.integers(-1, 2, 10_000)
        assert ng.weighted_lad(np.ones(10_000), values).params[0] == pytest.approx(5, abs=1e-15)


def test_a_small_residual_of_a_huge_row_is_not_taken_for_rounding(rng):
    design = rng.standard_normal(10_000)
    errors = 1.0 * rng.integers(-1, 2, 10_000)
    design[5], errors[5] = 1e14, 9
    solution = ng.weighted_lad(design, design + errors)
    assert solution.params[0] - 1 == pytest.approx(9e-14, abs=1e-15)
    assert solution.objective == pytest.approx(np.abs(errors).sum() - 9, abs=0.1)
