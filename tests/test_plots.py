import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import nongauss as ng

X = pd.Series(
    ng.simulate.allpass([0.3, 0.4], 400, rng=0), pd.period_range("1990-01", periods=400, freq="M")
)
PLOTS = {
    "series": (4, lambda **where: ng.plot.series(X, **where)),
    "diagnostics": (6, lambda **where: ng.AllPass(X, 2).fit().plot_diagnostics(**where)),
    "order": (2, lambda **where: ng.select_allpass_order(X, 3).plot(**where)),
    "AR order": (2, lambda **where: ng.select_ar_order(X, 3).plot(**where)),
    "forecast": (2, lambda **where: ng.HeavyTailAR(X, 1).fit().forecast(5, rng=0).plot(**where)),
    "curve": (1, lambda **where: ng.AllPass(X, 1).plot_objective("ml", **where)),
    "surface": (1, lambda **where: ng.AllPass(X, 2).plot_objective(**where)),
    "acf": (1, lambda **where: ng.plot.acf(X, partial=True, tail_index=1.4, **where)),
    "hill": (1, lambda **where: ng.plot.hill(X, **where)),
    "roots": (1, lambda **where: ng.AllPass(X, 2).fit().plot_roots(**where)),
    "response": (
        1,
        lambda **where: ng.plot.impulse_response(
            ng.AllPass(X, 2).fit().impulse_response(), **where
        ),
    ),
}


@pytest.fixture(autouse=True)
def _headless():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_makes_its_figure_or_draws_on_the_given_axes(name):
    count, draw = PLOTS[name]
    keyword, figure = "ax" if count == 1 else "axes", Figure()
    axes = figure.subplots(1, count)
    assert draw(**{keyword: axes}) is figure
    assert all(ax.has_data() and ax.get_title() for ax in np.ravel(axes))
    assert not plt.get_fignums()
    draw().canvas.draw()
    assert len(plt.get_fignums()) == 1
    with pytest.raises(ValueError, match=f"needs {count} matplotlib axes"):
        draw(**{keyword: Figure().subplots(1, count + 1)})


def test_the_curve_is_the_criterion():
    model = ng.AllPass(X, 1)
    phis, values = model.plot_objective("lad").axes[0].lines[0].get_data()
    assert_allclose(values[::50], [model.objective([phi], "lad") for phi in phis[::50]])


def test_the_acf_panels_show_the_series_its_squares_and_its_sizes():
    centred = X - X.median()
    for ax, values in zip(
        ng.plot.series(X, nlags=5).axes[1:], (X, centred**2, centred.abs()), strict=True
    ):
        assert_allclose(
            ax.lines[1].get_ydata(), ng.diagnostics.acf(values, 5)["acf"][1:], atol=1e-12
        )


def test_a_far_root_leaves_the_circle_visible():
    (ax,) = ng.plot.roots([-60, 0.5]).axes
    assert_allclose(ax.lines[1].get_xdata(), [-4, 0.5])
    assert [text.get_text() for text in ax.texts] == ["|z| = 60"]


def test_tied_values_get_no_density():
    spikes = np.where(np.arange(400) % 10, 0, X)
    assert ng.plot.residuals(spikes).axes[2].get_title().startswith("No density")


def test_an_impulse_response_is_drawn_by_step_even_if_it_has_dates():
    weights = pd.Series([1.0, 0.5, 0.25], pd.date_range("2020", periods=3))
    assert ng.plot.impulse_response(weights).axes[0].lines[-1].get_xdata().tolist() == [0, 1, 2]
