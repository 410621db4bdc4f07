"""Pictures of many series and of long lags."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
LAGS = [*range(1, 13), *range(20, 50), 167, 168]


@pytest.fixture(scope="module")
def network():
    apart = np.abs(np.subtract.outer(range(12), range(12)))
    params = {"ar": [0.5 * np.eye(12) + 0.3 * np.eye(12, k=1)], "mu": np.arange(12.0)}
    params |= {"sigma": np.ones(12), "correlation": 0.6 ** apart[np.triu_indices(12, 1)]}
    index = pd.date_range("2024", periods=300, freq="h")
    y = eb.simulate(eb.VAR(1), params, 300, index=index, missing=0.1)
    return eb.compare(y.add_prefix("station "), eb.VAR(1), ["naive", "eqm_balanced"])


@pytest.fixture(scope="module")
def weekly():
    y = eb.simulate(eb.AR([1, 168]), {"ar": [0.5, 0.3], "mu": 0, "sigma": 1}, 900, missing=0.1)
    return eb.compare(y, eb.AR(LAGS), ["naive"])


def by_title(figure):
    return {axes.get_title("left"): axes for axes in figure.axes}


def test_the_matrices_of_many_series_are_maps(network, legible_text, drawn):
    figure, params = network.plot(methods="mle"), network.params()
    assert "The maps are of mle" in legible_text(figure)
    panels = by_title(figure)
    assert_allclose(panels["ar at lag 1"].images[0].get_array(), params["ar"][0])
    pairs = network.summary().loc["mle"]
    matrix = panels["correlation"].images[0].get_array()
    assert matrix[2, 7] == matrix[7, 2] == pairs["correlation[station y3:station y8]"]
    assert_allclose(drawn(panels["mu"], "mle").get_ydata(), params["mu"])


def test_long_lags_share_a_row_with_their_intervals(weekly, legible_text, drawn):
    figure = weekly.plot(prob=0.95)
    assert "168" in legible_text(figure).splitlines()
    row = by_title(figure)["ar"]
    assert_allclose(drawn(row, "naive").get_ydata(), weekly.params("naive")["ar"])
    ends = np.array(drawn(row, "interval").get_segments())[..., 1]
    assert_allclose(np.ptp(ends, axis=1), 3.92 * weekly.tree["standard_errors"]["ar"], rtol=1e-4)
    assert list(by_title(weekly.plot(params=["ar[168]", "mu"]))) == ["ar[168]", "mu"]


def test_the_gap_of_a_large_model_is_spread_over_its_parameters(network, legible_text):
    figure = network.plot("gap")
    assert "each of the 234 parameters" in legible_text(figure)
    assert [line.get_xdata()[0] for line in figure.axes[0].lines[-2:]] == [234 / 8, 234 / 2]


def test_the_diagnostics_of_many_series_take_a_row_each(network, legible_text):
    figure = network.plot("diagnostics", series=[f"station y{k}" for k in range(1, 5)])
    assert "residuals of station y4" in legible_text(figure)
    assert figure.get_figheight() < figure.get_figwidth()
