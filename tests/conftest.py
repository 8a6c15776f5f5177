import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

_COMMON = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow], "database": None}
settings.register_profile("repeatable", max_examples=60, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=1500, **_COMMON)
settings.load_profile("repeatable")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the cases marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    seen, kept, left_out = Counter(), [], []
    for item in items:
        mark = item.get_closest_marker("slow")
        is_slow = mark and seen[item.function] >= mark.kwargs.get("after", 0)
        seen[item.function] += 1
        (left_out if is_slow else kept).append(item)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


@pytest.fixture(scope="session")
def real_data():
    if not (folder := os.environ.get("NONGAUSS_TEST_DATA")):
        pytest.skip("NONGAUSS_TEST_DATA is unset; the real data may not be redistributed")
    return Path(folder)


@pytest.fixture(scope="session")
def real_series(real_data):
    def load(name):
        frame = pd.read_csv(real_data / "series" / f"{name}.csv", index_col=0)
        if frame.index.name == "date":
            frame.index = pd.to_datetime(frame.index)
        return frame["value"].astype(float)

    return load


@pytest.fixture
def rng():
    return np.random.default_rng(2001)
