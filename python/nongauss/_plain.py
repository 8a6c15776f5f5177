"""The dictionaries that results are stored as."""

import math
from typing import Any

import numpy as np

DICT_FORMAT = 1


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
