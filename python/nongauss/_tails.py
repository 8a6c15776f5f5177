"""Estimates of the tail index."""

import numpy as np
import pandas as pd

from ._arguments import choice
from ._errors import DataError
from ._input import observe_sample
from ._types import SeriesLike

_SIZES = {"right": "positive values", "left": "negative values", "both": "nonzero absolute values"}


def hill(x: SeriesLike, tail: str = "both", *, missing: str = "raise") -> "pd.Series[float]":
    """Hill's estimates of the tail index from the k largest values, for every k.

    With y_(1) ≥ y_(2) ≥ … the sizes of the values in the chosen tail,

        H_k = 1 / mean of log(y_(i) / y_(k+1)) over i = 1, ..., k.

    If P(Y > y) falls as y^(−α), H_k tends to α as k grows and k/n shrinks: look for a level
    stretch at small k. An index below 2 means infinite variance. Sizes are measured from zero, so
    centre a series that lies far from it.

    Parameters
    ----------
    x : array_like
    tail : {"both", "right", "left"}
        Use |x|, the positive values or the negative ones.
    missing : {"raise", "drop"}
        What to do with NaN inside the series.

    Returns
    -------
    pandas.Series
        Indexed by k, from the first k at which y_(k+1) is below the maximum to the last at which
        it is above zero.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.diagnostics.hill([1, -2, 4, -8]).round(3).to_dict()
    {1: 1.443, 2: 0.962, 3: 0.721}
    """
    choice("tail", tail, _SIZES)
    values = observe_sample(x, missing).values
    sizes = np.abs(values) if tail == "both" else values if tail == "right" else -values
    logs = np.log(np.sort(sizes[sizes > 0]))[::-1]
    k = np.arange(1, len(logs))
    # A sum of spacings has no cancellation, and is exactly zero while the maxima are tied.
    excess = np.cumsum(k * -np.diff(logs))
    defined = excess > 0
    if not defined.any():
        raise DataError(
            f"Hill's estimate needs at least two distinct {_SIZES[tail]}, and the series has "
            f"{'one' if len(logs) else 'none'}: centre it, or choose another tail"
        )
    return pd.Series(
        k[defined] / excess[defined], index=pd.Index(k[defined], name="k"), name="tail_index"
    )
