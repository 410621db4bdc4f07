"""The plots that compare the methods."""

import arviz as az
import numpy as np
import pytest

import eqmbayes as eb
from eqmbayes.views.plots.style import method_style, method_styles

POINTS = ["naive", "eqm", "eqm_balanced", "em", "mle"]


def test_methods_differ_in_both_colour_and_marker():
    labels = [*POINTS, "ppa", "em_state_space", "posterior", "eqm_first", "eqm_level1", "a", "b"]
    styles = method_styles(labels)
    assert all(styles[label] == method_style(label) for label in POINTS)
    for key in ("color", "marker"):
        assert len({style[key] for style in styles.values()}) == len(labels)


def test_posterior_marks_each_estimate_in_its_own_lane(compared, drawn):
    table, figure = compared.summary(), compared.plot(prob=0.8)
    assert [axes.get_title("left") for axes in figure.axes] == ["ar[1]", "ma[1]", "mu", "sigma"]
    for axes in figure.axes:
        lanes = dict(zip(axes.get_yticks(), ["posterior", *POINTS], strict=True))
        for lane, label in lanes.items():
            mark = drawn(axes, label)
            assert mark.get_xydata()[0] == pytest.approx(
                [table[axes.get_title("left")][label], lane]
            )
            assert mark.get_marker() == method_style(label)["marker"]
    interval = az.hdi(compared.tree["posterior"]["sigma"], prob=0.8)
    assert drawn(figure.axes[-1], "interval").get_xdata() == pytest.approx(interval.to_numpy())


def test_normal_approximation_says_what_it_is(fitted, drawn, legible_text):
    figure = fitted.plot(params="mu", prob=0.95)
    half = 1.959964 * fitted.tree["standard_errors"]["mu"].item()
    expected = fitted.params()["mu"] + np.array([-half, half])
    assert drawn(figure.axes[0], "interval").get_xdata() == pytest.approx(expected)
    assert "Not a posterior" in legible_text(figure)


def test_far_and_failed_estimates_leave_the_panels_alone(compared, tmp_path, drawn, legible_text):
    compared.save(tmp_path / "copy.nc")
    result = eb.load(tmp_path / "copy.nc")
    estimates = result.tree["estimates"]
    estimates["sigma"].loc["naive"], estimates["sigma"].loc["eqm"] = 500.0, np.nan
    figure = result.plot(params="sigma")
    assert figure.axes[0].get_xlim()[1] < 1.5
    assert drawn(figure.axes[0], "naive").get_markerfacecolor() == "white"
    text = legible_text(figure).replace("\n", " ")
    assert "500 →" in text and "No parameters to show for eqm." in text
    figure = result.plot("pair", params=["mu", "sigma"])
    assert figure.axes[0].get_ylim()[1] < 1.5
    assert "hollow" in legible_text(figure)


def test_pair_follows_the_iterations_and_nests_equal_estimates(compared, drawn):
    (axes,) = compared.plot("pair", params=["sigma", "ar"]).axes
    steps = compared.tree["iterations"].to_dataset().sel(estimator="eqm").dropna("iteration")
    expected = np.column_stack([steps["sigma"], steps["ar"]])
    assert drawn(axes, "eqm path").get_xydata() == pytest.approx(expected)
    assert drawn(axes, "eqm").get_xydata()[0] == pytest.approx(expected[-1])
    assert drawn(axes, "em").get_markersize() < drawn(axes, "eqm_balanced").get_markersize()


def test_iterations_end_at_the_loglik_and_the_gap(compared, drawn):
    table, (left, right) = compared.summary(), compared.plot("iterations").axes
    assert drawn(left, "maximum").get_ydata()[0] == table["loglik"]["mle"]
    for label in ("eqm", "em"):
        assert len(drawn(left, label).get_ydata()) == table["iterations"][label] + 1
        assert drawn(left, label).get_ydata()[-1] == table["loglik"][label]
        assert drawn(right, label).get_ydata()[-1] == pytest.approx(table["gap"][label], abs=1e-6)


def test_gap_bars_are_the_summary(compared):
    table, (axes,) = compared.summary(), compared.plot("gap", methods=["eqm", "naive"]).axes
    bars = {bar.get_label(): bar[0].get_width() for bar in axes.containers}
    columns = ("gap", "gap_scale", "gap_predicted")
    assert bars == {f"{x} {name}": table[name][x] for x in ("eqm", "naive") for name in columns}


def test_seventeen_parameters_stay_legible(legible_text):
    model, truth = eb.ARMA(15, 0), {"ar": np.r_[0.5, np.zeros(14)], "mu": 1.0, "sigma": 1.0}
    result = eb.compare(eb.simulate(model, truth, 300, missing=0.3), model, ["naive"])
    assert "ar[15]" in legible_text(result.plot())
    assert len(result.plot("pair").axes) == 3
    with pytest.raises(eb.InputError, match="2 to 6 parameters, not 15"):
        result.plot("pair", params="ar")
