"""What several test files share."""

import math
import warnings
from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import nongauss as ng

seeds = st.integers(0, 2**32 - 1)


class Contaminated:
    def rvs(self, size, random_state):
        return random_state.standard_normal(size) * np.where(random_state.random(size) < 0.2, 3, 1)


class Spikes:
    """Rare large shocks over a faint background, as in a seismic reflectivity."""

    def rvs(self, size, random_state):
        return random_state.standard_normal(size) * np.where(random_state.random(size) < 0.1, 50, 1)


@contextmanager
def quiet():
    """Ignores our own warnings only, so that NumPy's still fail a test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ng.NongaussWarning)
        yield


def share_error(share, count):
    return math.sqrt(share * (1 - share) / count)


def assert_covers(simulate, fit, truth, replicates=400):
    """95% intervals cover within 3.5 Monte Carlo errors, and 0.01 for the finite sample."""
    study = ng.monte_carlo(simulate, fit, replicates, truth, rng=1, n_jobs=1)
    assert not study.failures
    coverage = study.table.loc[list(truth), "coverage"]
    assert np.abs(coverage - 0.95).max() < 3.5 * share_error(0.95, replicates) + 0.01, coverage


def highs_objective(design, response, weights):
    """The minimum of Σ w|y − Xb|, from the dual linear programme."""
    design, response, weights = map(np.asarray, (design, response, weights))
    bounds = np.column_stack((-weights, weights))
    fit = linprog(-response, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=bounds)
    return weights @ np.abs(response + design @ fit.eqlin.marginals)


def from_pairs(*pairs, real=()):
    """φ of the polynomial whose inverse roots are `real` and the (modulus, angle) `pairs`."""
    values = [r * np.exp(1j * sign * angle) for r, angle in pairs for sign in (1, -1)]
    return -np.poly([*real, *values]).real[1:]
