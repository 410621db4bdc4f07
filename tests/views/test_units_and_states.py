"""The pictures of panels, of irregular times, and of states."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb

OVER_TIME = ["series", "smooth", "forecast", "diagnostics"]


def at_the_truth(model, params, n, **options):
    return eb.apply(eb.simulate(model, params, n, missing=0.2, **options), model, params)


@pytest.fixture(scope="module")
def panel():
    model = eb.Pooled(eb.ARMA(1, 0, drift=True), varying=["mu", "drift"])
    effects = {"sigma_unit": [1.0, 0.1], "unit_correlation": [0.3]}
    params = {"ar": [0.5], "mu": 3.0, "drift": 0.1, "sigma": 1.0} | effects
    return at_the_truth(model, params, 12, units=1000)


@pytest.fixture(scope="module")
def staggered():
    """Three units, each of which starts as the one before ends."""
    index = pd.MultiIndex.from_arrays([np.repeat(list("abc"), 10), range(30)], names=["well", "t"])
    params = {"ar": [0.5], "mu": 3.0, "sigma": 1.0, "sigma_unit": [2.0]}
    return at_the_truth(eb.Pooled(eb.ARMA(1, 0)), params, 30, index=index)


@pytest.fixture(scope="module")
def irregular():
    hours = np.sort(np.random.default_rng(0).choice(2000, 60, replace=False))
    times = pd.Timestamp("2025-03-01", tz="Europe/Oslo") + pd.to_timedelta(hours, "h")
    return at_the_truth(eb.CARMA(1), {"ar": [0.2], "mu": 5.0, "sigma": 1.0}, 60, index=times)


@pytest.mark.parametrize("kind", [*OVER_TIME, "effects"])
def test_a_thousand_units_are_legible(panel, kind, legible_text):
    text = legible_text(panel.plot(kind))
    assert "varying=['mu', 'drift']" in text
    if kind not in ("diagnostics", "effects"):
        assert "unit 7" in text
        assert "the first 8 of 1,000" in text


def test_a_few_units_are_named_in_the_order_of_their_effects(staggered, drawn):
    (axes,) = staggered.plot("effects").axes
    effects = staggered.effects()["value"]["mu"].sort_values()
    assert [label.get_text() for label in axes.get_xticklabels()] == list(effects.index)
    assert_allclose(drawn(axes, "effect").get_ydata(), effects)


@pytest.mark.parametrize("kind", ["series", "smooth"])
def test_a_unit_with_no_row_in_the_stretch_has_an_empty_panel(staggered, kind):
    panels = staggered.plot(kind, start=12, end=25).axes
    assert [bool(axes.lines) for axes in panels] == [False, True, True]
    with pytest.raises(eb.InputError, match="None of the units 'a' has a row"):
        staggered.plot(kind, start=12, series="a")


@pytest.mark.parametrize("kind", OVER_TIME)
def test_irregular_times_are_legible(irregular, kind, legible_text):
    assert "Europe/Oslo" in legible_text(irregular.plot(kind))


def test_the_sd_of_a_transformed_series_is_said_to_be_so(irregular):
    assert "the series has a time scale of 5 days" in repr(irregular)
    logs = at_the_truth(eb.CARMA(1, transform="log"), irregular.params(), 20)
    assert "the transformed series has a time scale of 5," in repr(logs)


def test_the_curve_fills_the_stretch_that_is_asked_for(drawn):
    index = pd.MultiIndex.from_arrays([list("aaaabb"), [0.0, 10.0, 20.5, 30.0, 40.0, 50.0]])
    params = {"ar": [0.2], "mu": 5.0, "sigma": 1.0, "sigma_unit": [1.0]}
    result = at_the_truth(eb.Pooled(eb.CARMA(1)), params, 6, index=index)
    first, second = result.plot("smooth", start=5, end=25).axes
    assert_allclose(drawn(first, "smoothed").get_xdata()[[0, -1]], [5, 25], atol=0.1)
    assert not second.lines


def test_off_a_grid_each_fill_has_its_own_interval(irregular, drawn):
    (axes,) = irregular.plot("series").axes
    bars = np.array(drawn(axes, "interval").get_segments())
    assert_allclose(bars[:, :, 1], irregular.impute().query("not observed")[["lower", "upper"]])


def test_off_a_grid_the_residuals_are_not_joined_and_the_lags_are_times(irregular, drawn):
    in_time, by_lag, _ = irregular.plot("diagnostics").axes
    assert drawn(in_time, "residuals").get_linestyle() == "None"
    assert by_lag.get_xlabel() == "lag (days)"


def test_many_loadings_have_a_row_for_each_factor(legible_text, drawn):
    loadings = np.tril(np.linspace(0.5, 2.0, 24).reshape(12, 2))
    params = {"loadings": loadings, "ar": [0.5 * np.eye(2)]}
    params |= {"mu": np.zeros(12), "sigma_obs": np.ones(12)}
    result = at_the_truth(eb.StateSpace.factors(2), params, 40)
    figure = result.plot()
    legible_text(figure)
    (second,) = [axes for axes in figure.axes if axes.get_title("left") == "loadings on factor 2"]
    assert_allclose(drawn(second, "given").get_ydata(), loadings[1:, 1])
    assert "factor 2" in legible_text(result.plot("states"))


def test_a_variance_at_zero_is_printed_to_the_digits_of_its_error():
    y = np.random.default_rng(1).normal(size=61)
    with pytest.warns(eb.FitWarning, match="sigma_level is on its boundary"):
        result = eb.fit(np.diff(y), eb.StateSpace.structural())
    (row,) = [line for line in repr(result).splitlines() if line.startswith("sigma_level")]
    assert row.split()[1].strip("0") == "."
