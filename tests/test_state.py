"""Results and the process stay as they were, whatever their callers do."""

import gc
import threading
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import nongauss as ng
from nongauss._batch import blas
from nongauss._lazy import lazy

Y = ng.simulate.noncausal_ar([0.3], [0.7], 500, rng=1)


def test_threads_that_compute_an_attribute_at_once_get_the_same_object():
    both = threading.Barrier(2, timeout=60)

    class Owner:
        @lazy
        def value(self):
            return [both.wait()]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda it: it.value, [Owner()] * 2)
    assert first is second


def test_the_last_of_overlapping_batches_gives_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    with threadpool_limits(2):
        before, first, second = threads(), blas.on_one_thread(), blas.on_one_thread()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() <= {1}
        assert threads() == before


def test_a_warning_raised_as_an_error_keeps_nothing_of_its_caller():
    result = ng.HeavyTailAR(Y, 1).fix([1e3, 0.5])

    def request():
        held = np.ones(3)
        with warnings.catch_warnings(action="error"), pytest.raises(ng.NongaussWarning):
            _ = result.bse
        return weakref.ref(held)

    reference = request()
    gc.collect()
    assert reference() is None


def test_harmless_underflows_pass_when_numpy_raises():
    y = ng.simulate.noncausal_ar([0.3], [0.8], 5000, ng.noise.stable(1.0), rng=1)
    with np.errstate(all="raise"), warnings.catch_warnings(action="ignore"):
        result = ng.NoncausalAR(y, (1, 1)).fit()
        assert result.candidates["weight"].min() == 0
        assert ng.NoncausalAR(Y, (1, 1)).fit().forecast(3, rng=0, draws=2000).ess > 1
        assert ng.diagnostics.acf(y, 5)["upper"].iloc[0] > 0


def test_a_result_keeps_its_own_dates():
    dates = pd.date_range("2020", periods=500).to_numpy().copy()
    series = pd.Series(Y, pd.DatetimeIndex(dates, copy=False))
    result = ng.HeavyTailAR(series, 1).fit()
    dates += np.timedelta64(30, "D")
    series.index.name = "later"
    assert (result.resid.index[0], result.resid.index.name) == (pd.Timestamp("2020-01-02"), None)
