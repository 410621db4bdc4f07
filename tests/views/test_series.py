"""The plots against time."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num

import eqmbayes as eb


def band_at(band, times):
    """The lower and upper edge of a band at each time."""
    x, y = np.vstack([path.vertices for path in band.get_paths()]).T
    return np.array([(y[x == at].min(), y[x == at].max()) for at in date2num(times)])


def test_series_shows_what_impute_returns(compared, drawn):
    (axes,) = compared.plot("series", method="em", prob=0.8).axes
    gaps = compared.impute("em", 0.8).query("not observed")
    assert drawn(axes, "filled").get_ydata() == pytest.approx(gaps["value"].to_numpy())
    edges = band_at(drawn(axes, "interval"), gaps.index)
    assert edges == pytest.approx(gaps[["lower", "upper"]].to_numpy())


def test_series_between_two_labels(fitted, ozone, drawn):
    (axes,) = fitted.plot("series", start="1973-06", end="1973-07-04").axes
    np.testing.assert_array_equal(
        drawn(axes, "observed").get_ydata(), ozone["1973-06":"1973-07-04"]
    )


def test_forecast_shows_what_forecast_returns(fitted, drawn):
    (axes,) = fitted.plot("forecast", steps=7, prob=0.5, history=20).axes
    future = fitted.forecast(7, prob=0.5)
    assert len(drawn(axes, "observed").get_ydata()) == 20
    assert drawn(axes, "forecast").get_ydata()[1:] == pytest.approx(future["value"].to_numpy())
    edges = band_at(drawn(axes, "interval"), future.index)
    assert edges == pytest.approx(future[["lower", "upper"]].to_numpy())


def test_future_regressors_set_the_steps(hostile, drawn):
    (axes,) = hostile.plot("forecast", exog=np.full((3, 1), 9.0)).axes
    assert len(drawn(axes, "forecast").get_ydata()[1:]) == 3


def test_diagnostics_show_what_diagnose_returns(fitted, drawn):
    found, panels = fitted.diagnose(lags=6), fitted.plot("diagnostics", lags=6).axes
    np.testing.assert_array_equal(drawn(panels[0], "residuals").get_ydata(), found.residuals)
    np.testing.assert_array_equal(drawn(panels[1], "acf").get_ydata(), found.autocorrelation["acf"])
    ordered = found.residuals.dropna().sort_values()
    np.testing.assert_array_equal(drawn(panels[2], "quantiles").get_ydata(), ordered)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.date_range("2024-03-05 09:00", periods=153, freq="min", tz="Asia/Tokyo"), "10:00"),
        (pd.period_range("1950Q1", periods=153, freq="Q"), "1970"),
        (pd.timedelta_range(0, periods=153, freq="min"), "time (minutes)"),
        (pd.RangeIndex(1_000_000, 1_000_153), "1000100"),
    ],
)
def test_time_axis_is_the_users_index(ozone, index, expected, legible_text):
    result = eb.fit(ozone.set_axis(index), eb.ARMA(1, 0))
    assert expected in legible_text(result.plot("forecast", history=153)).splitlines()


def test_long_series_is_thinned_but_keeps_its_extremes(drawn):
    model = eb.ARMA(1, 0)
    y = eb.simulate(model, {"ar": [0.9], "mu": 0.0, "sigma": 1.0}, 20_000, missing=0.3)
    shown = drawn(eb.fit(y, model).plot("series").axes[0], "observed").get_ydata()
    assert len(shown) <= 4000
    assert (np.nanmin(shown), np.nanmax(shown)) == (y.min(), y.max())


def test_several_series_have_a_panel_each(drawn, legible_text):
    y = eb.datasets.ozone()[["wind", "ozone"]]
    result = eb.fit(y, eb.StateSpace.var(1))
    wind, ozone = result.plot("series").axes
    filled = result.impute()["value", "ozone"][y["ozone"].isna()]
    assert drawn(ozone, "filled").get_ydata() == pytest.approx(filled.to_numpy())
    assert not len(drawn(wind, "filled").get_ydata())
    (axes,) = result.plot("forecast", steps=4, series="ozone").axes
    future = result.forecast(4)["value", "ozone"]
    assert drawn(axes, "forecast").get_ydata()[1:] == pytest.approx(future.to_numpy())
    assert "residuals of wind" in legible_text(result.plot("diagnostics"))
    assert "ar[1, wind, ozone]" in legible_text(result.plot())
