"""Filled and clipped values warn, and series that only resemble them do not."""

import numpy as np
import pandas as pd
import pytest

import nongauss as ng
from support import quiet

N = 3000


def interpolated(y, rng):
    return pd.Series(y).mask(abs(np.arange(N) - 1000) < 50).interpolate()


def stale(y, rng):
    return pd.Series(y).mask(rng.random(N) < 0.1).ffill()


def messages(y):
    with quiet():
        return " ".join(map(str, ng.HeavyTailAR(y, 1).fit().warnings))


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (interpolated, "straight line for 101 values from position 950"),
        (stale, "filled forward"),
        (lambda y, rng: stale(y.round(2), rng), "filled forward"),
        (lambda y, rng: y.clip(max=np.sort(y)[-150]), "largest value occurs 150 times"),
        (lambda y, rng: y.round(2).clip(min=-2), "smallest value occurs"),
    ],
)
@pytest.mark.parametrize("unit", [1.0, 1e-300, 1e300])
def test_each_artefact_is_named(spoil, expected, unit, rng):
    y = spoil(ng.simulate.ar([0.6], N, rng=rng), rng)
    assert expected in messages(y * unit)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.poisson(0.3, N),
        lambda rng: rng.integers(1, 7, N),
        lambda rng: ng.simulate.ar([0.95], N, rng=rng).round(),
        lambda rng: np.maximum(ng.simulate.ar([0.5], N, rng=rng) - 0.5, 0),
        lambda rng: np.arange(N) + 1e-3 * rng.standard_normal(N),
        lambda rng: rng.standard_normal(N) * (rng.random(N) < 0.5),
        lambda rng: np.log1p(rng.poisson(3, N)),
    ],
    ids=["counts", "dice", "ticks", "rain", "trend", "spikes", "logged counts"],
)
def test_series_that_only_resemble_them_pass(make, rng):
    assert " as i" not in messages(make(rng))  # "as if", "as in"
