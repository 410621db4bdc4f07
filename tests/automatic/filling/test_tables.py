"""`impute` on tables: which columns inform which, failures, clusters and resuming."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import eqmbayes as eb
from eqmbayes.automatic.filling import jobs, related


def independent(steps, count, seed=0):
    return lfilter([1], [1, -0.6], np.random.default_rng(seed).normal(size=(steps, count)), axis=0)


def network(steps, count, seed=0):
    common, *own = independent(steps, count + 1, seed).T
    return pd.DataFrame(common[:, None] + 0.2 * np.array(own).T)


def with_gaps(truth, share=0.15):
    return truth.mask(np.random.default_rng(1).random(truth.shape) < share)


def ratios(filled, y, truth):
    """By column, the error over that of straight lines."""
    lines = y.interpolate(limit_direction="both")
    return (filled.value[truth.columns] - truth).abs().sum() / (lines - truth).abs().sum()


def test_related_columns_share_one_model_and_keep_their_labels():
    truth = network(400, 4).set_axis([10, 20, 30, 40], axis=1)
    y = with_gaps(truth)
    y.loc[100:160, 20] = np.nan
    filled = eb.impute(y)
    pd.testing.assert_frame_equal(filled.value.where(filled.observed), y)
    assert (ratios(filled, y, truth) < 0.45).all()
    held = ((filled.lower <= truth) & (truth <= filled.upper)).to_numpy()[y.isna()]
    assert held.mean() == pytest.approx(0.9, abs=0.06)
    assert isinstance(filled.result.model, eb.VAR)
    assert filled.draws(3)[2].where(filled.observed).equals(y)


def test_columns_that_share_only_a_season_and_a_trend_get_their_own_models():
    days = pd.date_range("2024", periods=280)
    shared = 0.05 * np.arange(280) + 3.0 * (days.day_of_week > 4)
    y = with_gaps(pd.DataFrame(independent(280, 3) + shared[:, None], days, list("abc")))
    filled = eb.impute(y)
    assert list(filled.result) == list("abc")
    assert filled.value["b"].equals(eb.impute(y["b"]).value)


def test_a_table_too_wide_for_one_model_is_filled_from_each_column_s_relatives(monkeypatch):
    monkeypatch.setattr(related, "MOST_TOGETHER", 3)
    monkeypatch.setattr(related, "MOST_RELATED", 2)
    truth = pd.concat([network(250, 4), network(250, 2, seed=9)], axis=1, ignore_index=True)
    y = with_gaps(truth)
    filled = eb.impute(y, workers=0)
    assert filled.summary()["others"].tolist() == [2, 2, 2, 2, 1, 1]
    assert set(filled.result[0].tree["observed_data"]["series"].to_numpy()) <= set("0123")
    assert (ratios(filled, y, truth) < 0.7).all()


def test_a_column_sampled_now_and_then_is_filled_from_a_continuous_one():
    truth = network(900, 3)
    y = truth.copy()
    y.loc[np.arange(900) % 10 > 0, 0] = np.nan
    assert ratios(eb.impute(y), y, truth[[0]])[0] < 0.3


def test_bad_columns_are_named_and_spoil_no_other():
    good = with_gaps(network(200, 2)).set_axis(["a", "b"], axis=1)
    y = good.assign(site="north", empty=np.nan, broken=np.r_[np.inf, np.ones(199)])
    with pytest.warns(eb.FitWarning, match="Could not fill 'site', 'empty', 'broken'"):
        filled = eb.impute(y.assign(twin=2 * good["a"] + 1))
    assert filled.value[["a", "b"]].equals(eb.impute(good).value)
    assert filled.value[["site", "empty", "broken"]].equals(y[["site", "empty", "broken"]])
    assert filled.value["twin"].notna().all()
    messages = filled.summary()["message"]
    assert "all gaps" in messages["empty"]
    assert "infinite" in messages["broken"]


def test_when_a_group_fails_its_columns_are_filled_alone(monkeypatch):
    y, real = with_gaps(network(200, 3)), jobs.fill_group

    def failing(data, *rest):
        if "1" in (*data.series_names, data.name):
            raise ArithmeticError("no luck")
        return real(data, *rest)

    monkeypatch.setattr(jobs, "fill_group", failing)
    with pytest.warns(eb.FitWarning, match="Could not fill '1'.*no luck"):
        filled = eb.impute(y)
    assert filled.value[1].equals(y[1])
    assert filled.value[0].equals(eb.impute(y[0]).value)


def test_a_cluster_and_a_resumed_run_give_the_same_fill(client, tmp_path, monkeypatch):
    y, real, calls = with_gaps(pd.DataFrame(independent(120, 3))), jobs.fill_group, []
    expected = eb.impute(y, outliers=True, workers=0).to_frame()
    assert eb.impute(y, outliers=True, client=client).to_frame().equals(expected)

    def interrupted_once(data, *rest):
        calls.append(data.name)
        if calls == ["0", "1"]:
            raise KeyboardInterrupt
        return real(data, *rest)

    monkeypatch.setattr(jobs, "fill_group", interrupted_once)
    options = {"outliers": True, "workers": 0, "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        eb.impute(y, **options)
    assert eb.impute(y, **options).to_frame().equals(expected)
    assert calls == ["0", "1", "1", "2"]
    with pytest.raises(eb.InputError, match="other settings: y"):
        eb.impute(y + 1, **options)


def test_names_stay_text_in_the_page_and_the_plot(tmp_path):
    y = with_gaps(network(150, 2)).set_axis(["<script>a", "$b$"], axis=1)
    y.iloc[70, 0] = 50
    filled = eb.impute(y, outliers=True)
    filled.report(tmp_path / "fill.html")
    for page in ((tmp_path / "fill.html").read_text(), filled._repr_html_()):
        assert "<script>" not in page
        assert "&lt;script&gt;a" in page
    (axes,) = filled.plot(series="<script>a", start=60, end=80).axes
    drawn = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert drawn["outlier"] == [[70, 50]]
    assert [70, filled.value.iloc[70, 0]] in drawn["filled"]
