"""The predictive distribution of a mixed autoregression.

After the lag polynomial the series is u_t = Σ b_k (drift_{t+k} + e_{t+k}), with b the impulse
response of the leads. Its last s values are s linear constraints on the shocks yet to come, and
they are all that the past says about them.
"""

from typing import Any

import numpy as np

from .._errors import ArgumentError, ConvergenceWarning, DataError, warn
from .._filters import TwoSidedFilter, memory
from .._forecast import Forecast, checked_size, continue_autoregression
from .._polynomials import lag_polynomial
from .._twosided.problem import Problem, Solution
from .._types import FloatArray
from .outlook import Outlook
from .shocks import ENOUGH_COVERAGE, ShockSampler
from .tails import doubt_tails

_USUAL_DRAWS = 100_000
_USUAL_SHOCKS = 3 * 10**6  # The default number of draws keeps to about this many shocks in all.
_SHOCKS_PER_CHUNK = 250_000
_LONGEST_MEMORY = 20_000
_SMALL_ESS = 500
_BUBBLE = 4  # In deviations that shocks of the noise's scale would give.


def predictive(
    problem: Problem,
    solution: Solution,
    steps: int,
    draws: int | None,
    exog: Any,
    rng: np.random.Generator,
) -> Forecast:
    lag, lead, *_ = solution.polynomials
    steps = checked_size(steps, None, _USUAL_DRAWS)[0]
    # Shocks too far ahead to matter are dropped; the heavier the tails, the farther that is.
    reach = memory(
        lag_polynomial(lead), "the lead polynomial", 1e-4 ** (1 / min(max(solution.df, 0.3), 1))
    )
    if reach > _LONGEST_MEMORY:
        raise ArgumentError("the lead polynomial has a root too near the unit circle to forecast")
    known, length = len(lead), len(lead) + steps + reach
    usual = max(
        min(
            _USUAL_DRAWS, _USUAL_SHOCKS // (length + 10 * known * (known > 1) + known * known // 2)
        ),
        1000,
    )
    draws = checked_size(steps, draws, usual)[1]

    columns = np.ones((len(problem.columns), length))
    columns[:, :known] = problem.columns[:, problem.columns.shape[1] - known :]
    outlook = Outlook.of(problem.exog, problem.series, exog, steps, length - known)
    columns[problem.constant :, known:] = outlook.expected
    with np.errstate(over="ignore", invalid="ignore"):
        drift = solution.beta @ columns
    if not np.abs(np.append(drift, solution.beta)).max() < 1e100 * solution.scale:
        raise DataError("the regressors' effect is over 1e100 times the noise: check their units")
    anticipate = TwoSidedFilter(np.ones(1), lag_polynomial(lead), np.ones(1))
    # The last drift stands for all later ones.
    expected = anticipate.apply(drift - drift[-1]) + drift[-1] / (1 - lead.sum())

    values = problem.standard.values
    if known:
        observed = np.convolve(values[-known - len(lag) :], lag_polynomial(lag), "valid")
        target = (observed - expected[:known]) / solution.scale
        response = anticipate.apply(np.eye(1, length, length - 1)[0])[::-1]
        if np.abs(target).max() > _BUBBLE * np.linalg.norm(response):
            doubt_tails(problem, solution)
        slopes = solution.beta[problem.constant :] / solution.scale
        unforeseen = _unforeseen_effects(anticipate, outlook, slopes, known + steps)
        surprises, weights = _conditional_surprises(
            anticipate, unforeseen, target, solution.df, response, steps, draws, rng
        )
    else:
        surprises, weights = rng.standard_t(solution.df, (steps, draws)), np.full(draws, 1 / draws)
    drive = expected[known : known + steps, None] + solution.scale * surprises
    with np.errstate(over="ignore"):
        paths = problem.standard.location + problem.standard.unit * continue_autoregression(
            lag, values, drive
        )
    forecast = Forecast(problem.series, paths, weights)
    if forecast.ess < _SMALL_ESS:
        warn(
            ConvergenceWarning(
                f"the forecast rests on an effective sample of only {forecast.ess:.0f} paths, so"
                f" its probabilities may be off by {0.5 / forecast.ess**0.5:.2f} or more: raise"
                " draws"
            )
        )
    return forecast


def _unforeseen_effects(
    anticipate: TwoSidedFilter, outlook: Outlook, slopes: FloatArray, dates: int
) -> FloatArray:
    """What regressors beyond the given ones add to the first `dates` values of u.

    They act through the s values of u that follow, so s normal shocks, a column each, suffice.
    """
    lead, ahead = -anticipate.lead[1:], outlook.expected.shape[1]
    known, unknown = len(lead), ahead - outlook.given
    if not unknown:
        return np.empty((dates, 0))
    # The response of u to innovations on the last date. That to earlier ones is the same, shifted.
    decays = outlook.responses(ahead + known)
    drift = np.pad((decays * slopes) @ outlook.spread, ((known + ahead - 1, 0), (0, 0)))
    response = anticipate.apply(drift)
    rows = [response[date : date + unknown].ravel() for date in range(dates, dates + known)]
    variances, axes = np.linalg.eigh([[row @ other for other in rows] for row in rows])
    effects = np.vstack((np.empty((dates, known)), axes * np.sqrt(variances.clip(0))))
    for date in reversed(range(dates)):
        effects[date] = lead @ effects[date + 1 : date + 1 + known]
    return effects[:dates]


def _conditional_surprises(
    anticipate: TwoSidedFilter,
    unforeseen: FloatArray,
    target: FloatArray,
    df: float,
    response: FloatArray,
    steps: int,
    draws: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Weighted draws of Σ b_k e_{t+k} for the coming steps, given its last values."""
    known, length = len(target), len(response)
    loadings = np.array([np.pad(response, (delay, 0))[:length] for delay in range(known)])
    loadings = np.hstack((loadings, unforeseen[:known]))
    sampler = ShockSampler(loadings, target, df, unforeseen.shape[1], rng)
    if sampler.coverage < ENOUGH_COVERAGE:
        warn(
            ConvergenceWarning(
                "several huge shocks are pending at once, and the forecast leaves out about"
                f" {1 - sampler.coverage:.0%} of their timings, mostly late ones: it may overstate"
                " the chance of an early crash, whatever ess says"
            )
        )
    surprises, log_weights = np.empty((steps, draws)), np.empty(draws)
    for part in np.array_split(
        np.arange(draws), min(draws * length // _SHOCKS_PER_CHUNK + 1, draws)
    ):
        shocks, log_weights[part] = sampler.draw(len(part))
        surprises[:, part] = anticipate.apply(shocks[known:length])[:steps]
        if unforeseen.size:
            surprises[:, part] += unforeseen[known:] @ shocks[length:]
    weights = np.exp(log_weights - log_weights.max())
    return surprises, weights / weights.sum()
