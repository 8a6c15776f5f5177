"""Predictive distributions of noncausal autoregressions."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.signal import lfilter

import nongauss as ng
from support import quiet


def fixed(y, lag, lead, df, **options):
    return ng.NoncausalAR(y, (len(lag), len(lead)), "n", **options).fix([*lag, *lead, 1, df])


@pytest.mark.parametrize(("lead", "last"), [(0.3, 2.0), (0.5, 130.0), (0.8, -400.0), (0.9, 1e5)])
@pytest.mark.slow(after=2)
def test_cauchy_probabilities_are_the_exact_ones(lead, last, rng):
    """p(v | u) = g(u − ψv) l(v) / l(u), with l Cauchy of scale 1 / (1 − ψ)."""
    stationary, size = stats.cauchy(scale=1 / (1 - lead)), abs(last)

    def density(v):
        return stats.cauchy.pdf(size - lead * v) * stationary.pdf(v) / stationary.pdf(size)

    # Substituting v = tan(angle) keeps both the peak at zero and the far tail within reach.
    exact = integrate.quad(
        lambda a: density(np.tan(a)) / np.cos(a) ** 2, -np.pi / 2, np.arctan(0.75 * size)
    )[0]
    forecast = fixed(np.append(rng.standard_cauchy(50), last), [], [lead], 1).forecast(1, rng=rng)
    assert forecast.ess > 10_000
    assert forecast.crash_probability(0.25).iloc[0] == pytest.approx(
        exact, abs=2 / forecast.ess**0.5
    )


def test_a_cauchy_bubble_survives_each_step_with_chance_lead(rng):
    forecast = fixed(np.append(rng.standard_cauchy(50), 1e7), [], [0.8], 1).forecast(4, rng=rng)
    assert_allclose(
        forecast.crash_probability(0.5), 1 - 0.8 ** np.arange(1, 5), atol=2 / forecast.ess**0.5
    )


def test_nearly_gaussian_noise_forecasts_like_the_causal_model(rng):
    y = ng.simulate.noncausal_ar([0.4], [0.9, -0.4], 100, stats.norm(), rng=rng)
    forecast = fixed(y, [0.4], [0.9, -0.4], 1e5).forecast(1, rng=rng)
    mean = -np.convolve([1, -0.4], [1, -0.9, 0.4])[1:] @ y[:-4:-1]
    assert_allclose(forecast.cdf(mean + 1), stats.norm.cdf(1), atol=2 / forecast.ess**0.5)


@pytest.mark.parametrize(
    ("lag", "lead", "df"),
    [([0.3], [0.8], 1.5), ([0.4], [0.9, -0.4], 1), ([], [0.3, 0.2, 0.3], 3), ([0.7], [], 2)],
)
@pytest.mark.slow(after=1)
def test_forecasts_are_calibrated(lag, lead, df, rng):
    """Half of the forecasts start at the first large value, which the past alone determines."""
    levels = []
    for i in range(80):
        y = ng.simulate.noncausal_ar(lag, lead, 400, stats.t(df), rng=rng)
        large = np.flatnonzero(np.abs(y[100:390]) > np.abs(y[:100]).max())
        end = 101 + large[0] if i % 2 and len(large) else 390
        with quiet():
            forecast = fixed(y[:end], lag, lead, df).forecast(3, rng=rng, draws=2000)
        levels.append(forecast.cdf(y[end : end + 3]))
    assert min(stats.kstest(step, "uniform").pvalue for step in np.transpose(levels)) > 0.001


def test_future_regressors_shift_the_forecast_as_the_model_says(rng):
    """With y = u + ȳ, ȳ_t = 2 Σ 0.5^k x_{t+k}, the forecast is that of u plus the future ȳ."""
    x = rng.standard_normal(160)
    effect = 2 * np.correlate(x, 0.5 ** np.arange(50))
    u = ng.simulate.noncausal_ar([], [0.5], 100, rng=rng)
    model = ng.NoncausalAR(u + effect[:100], (0, 1), "n", exog=x[:100])
    res = model.fix({"lead.1": 0.5, "x1": 2, "scale": 1, "df": 3})
    plain = fixed(u, [], [0.5], 3).forecast(3, rng=1)
    assert_allclose(
        res.forecast(3, rng=1, exog=x[100:]).median, plain.median + effect[100:103], atol=0.05
    )
    with pytest.raises(ValueError, match="next 3 values of x1"):
        res.forecast(3)


@pytest.mark.parametrize(
    "pattern",
    [
        lambda t: t + 1990.0,
        lambda t: np.column_stack((t, t * t / 300)),
        lambda t: np.column_stack((np.sin(t / 2), np.cos(t / 2))) * 9,
        lambda t: 9 * (t[:, None] % 12 == np.arange(1, 12)),
    ],
    ids=["trend", "parabola", "wave", "months"],
)
def test_a_regressor_with_a_pattern_is_continued_exactly(pattern, rng):
    x = pattern(np.arange(400)).reshape(400, -1)
    drive = x.sum(axis=1) + rng.standard_t(3, 400)
    y = lfilter([1], [1, -0.8], drive[::-1])[::-1][:200]
    res = ng.NoncausalAR(y, (0, 1), "n", exog=x[:200]).fix([0.8, *np.ones(x.shape[1]), 1, 3])
    few, many = (res.forecast(3, rng=rng, exog=x[200:end], draws=20_000) for end in (203, 400))
    for level in (0.1, 0.5, 0.9):
        assert_allclose(few.cdf(many.quantile(level)), level, atol=3 / few.ess**0.5)


def test_a_jump_in_the_last_given_row_is_no_new_slope(rng):
    x = np.maximum(np.arange(400.0) - 100, 0) / 50
    y = lfilter([1], [1, -0.8], (x + rng.standard_t(3, 400))[::-1])[::-1][:200]
    res = ng.NoncausalAR(y, (0, 1), "n", exog=x[:200]).fix([0.8, 1, 1, 3])
    x[202:] += 1
    few, many = (res.forecast(3, rng=rng, exog=x[200:end], draws=20_000) for end in (203, 400))
    # As a slope the jump would add 20. The kink leaves the ramp itself a little unsure.
    assert_allclose(few.median, many.median, atol=0.5)


@pytest.mark.parametrize("given", [2, 5])
@pytest.mark.parametrize("lead", [[0.8], [0.9, -0.4]], ids=str)
def test_regressors_beyond_the_given_rows_are_uncertain(lead, given, rng):
    """With nearly normal noise the answer is a conditional normal law."""
    n, far, s = 20_000, 80, len(lead)
    persistence, slopes = np.array([0.7, -0.3]), np.array([3.0, 2.0])
    root = np.array([[1, 0], [0.6, 0.8]])
    innovations = root @ rng.standard_normal((2, n))
    x = np.array([lfilter([1], [1, -r], w) for r, w in zip(persistence, innovations, strict=True)])
    x -= x.mean(axis=1, keepdims=True)
    x[:, -s:], y = 0, np.append(rng.standard_normal(n - s), np.full(s, 3.0))
    res = ng.NoncausalAR(y, (0, s), "n", exog=x.T).fix([*lead, *slopes, 1, 200])
    forecast = res.forecast(2, rng=rng, exog=np.zeros((given, 2)))

    lags = np.subtract.outer(np.arange(far), np.arange(far))
    drift = sum(
        np.kron(slope * row, np.tril(r ** np.abs(lags))[:, s + given :])
        for slope, row, r in zip(slopes, root, persistence, strict=True)
    )
    leads = np.eye(far) - sum(value * (lags == -k) for k, value in enumerate(lead, 1))
    loadings = np.linalg.solve(leads, np.hstack((np.eye(far) * (200 / 198) ** 0.5, drift)))
    joint = (loadings @ loadings.T)[: s + 2, : s + 2]
    gain = np.linalg.solve(joint[:s, :s], joint[:s, s:]).T
    mean, sd = gain @ y[-s:], np.sqrt(np.diag(joint[s:, s:] - gain @ joint[:s, s:]))
    # A quantile has a Monte Carlo error of 0.01 sd, and the regressors' fitted law adds as much.
    for level in (0.1, 0.9):
        found = np.asarray(forecast.quantile(level))
        assert np.abs((found - mean) / sd - stats.norm.ppf(level)).max() < 0.05


def test_future_regressors_that_would_overflow_are_refused(rng):
    y, x = rng.standard_t(3, (2, 100))
    with pytest.raises(ng.DataError, match="1e100 times the noise"):
        ng.NoncausalAR(y, (0, 1), "n", exog=x).fix([0.8, 1, 1, 3]).forecast(1, exog=[1e200])


def test_a_small_effective_sample_is_reported(rng):
    with pytest.warns(ng.ConvergenceWarning, match="effective sample"):
        forecast = fixed(rng.standard_cauchy(50), [], [0.8], 1).forecast(2, rng=rng, draws=200)
    assert forecast.ess <= 200


def test_skewed_residuals_draw_a_warning(rng):
    res = ng.NoncausalAR(ng.simulate.noncausal_ar([], [0.7], 500, stats.lognorm(1), rng=rng), 1)
    with pytest.warns(ng.DataWarning, match="skewed.*symmetric"):
        res.fit().forecast(rng=0, draws=5000)


def interleaved_bubbles(heights, lead, draws):
    """With one lead at that distance, the series is so many independent Cauchy chains."""
    y, count = np.append(np.sin(np.arange(60) ** 2), heights), len(heights)
    fixed = ng.NoncausalAR(y, (0, count)).fix([0] * count + [lead, 1, 1])
    return fixed.forecast(count, rng=0, draws=draws)


def test_several_pending_bubbles_each_crash_as_one_alone_would():
    heights = np.array([3000, 2000, 1000])
    forecast = interleaved_bubbles(heights, 0.5, 8000)
    tolerance = 4 * 0.5 / forecast.ess**0.5
    assert np.abs(forecast.cdf(0.75 * heights) - 0.5).max() < tolerance  # In the limit, 1 − lead.


def test_more_pending_bubbles_than_can_be_traced_are_reported():
    with pytest.warns(ng.ConvergenceWarning, match="several huge shocks are pending"):
        interleaved_bubbles([300, 200, 100, 400], 0.7, 3000)


def before_the_peak(noise, rng):
    y = ng.simulate.noncausal_ar([], [0.8], 10_000, noise, rng=rng)
    return y[: 5000 + np.abs(y[5000:]).argmax()]


def test_stable_noise_in_a_bubble_is_pointed_out_with_the_df_that_suits_it(rng):
    """A large bubble lives on with chance lead^α, so it halves with chance 1 − lead^α."""
    rising = before_the_peak(ng.noise.stable(1.7), rng)
    model = ng.NoncausalAR(np.append(rising, 300), (0, 1))
    params = ng.NoncausalAR(rising, (0, 1)).fit().params
    with pytest.warns(ng.DataWarning, match="overstate the chance of a crash") as caught:
        assert model.fix(params).forecast(rng=rng).crash_probability(0.5).iloc[0] > 0.45
    df = float(str(caught[0].message).rpartition("df=")[2])
    held = model.fix(ng.NoncausalAR(rising, (0, 1)).fit(df=df).params, df=df)
    # Four standard errors of α and of the lead move that chance by 0.03.
    chance = held.forecast(rng=rng).crash_probability(0.5).iloc[0]
    assert chance == pytest.approx(1 - 0.8**1.7, abs=0.04)
    calm = ng.NoncausalAR(np.append(rising, 0), (0, 1)).fix(params)
    assert abs(calm.forecast(rng=rng, draws=2000).median.iloc[0]) < 1  # With no warning.


def test_student_noise_in_a_bubble_draws_no_warning(rng):
    rising = before_the_peak(stats.t(3), rng)
    forecast = ng.NoncausalAR(rising, (0, 1)).fit().forecast(rng=rng, draws=5000)
    assert forecast.crash_probability(0.5).iloc[0] > 0.1


def test_a_skew_alone_does_not_pass_for_stable_tails(rng):
    fit = ng.NoncausalAR(before_the_peak(stats.nct(5, 1), rng), (0, 1)).fit()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit.forecast(rng=rng, draws=2000)
    assert not any("stable law" in str(it.message) for it in caught)
