"""`impute(y, freq=...)`: readings at any times, given on a grid."""

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.automatic.filling.series import DAYS, HOURS, memory, outages
from tests.command import printed_table

START = pd.Timestamp("2025-03-01", tz="Europe/Berlin")


def level(times):
    return 10 + 2 * np.sin((times - START) / pd.Timedelta(days=8))


@pytest.fixture(scope="module")
def well():
    """Read about four times a day for a month, and then every few days."""
    rng = np.random.default_rng(0)
    days = np.r_[rng.uniform(0, 30, 120), rng.uniform(30, 200, 70)]
    times = START + pd.to_timedelta(days, "D").round("min")
    return pd.Series(level(times) + 0.05 * rng.normal(size=190), times, name="depth")


def test_dense_readings_are_averaged_and_sparse_ones_estimated(well):
    filled, means = eb.impute(well, freq="D"), well.resample("D").mean()
    pd.testing.assert_series_equal(filled.value.where(filled.observed), means)
    gap, truth = means.isna(), level(means.index + pd.Timedelta("12h")).to_numpy()
    assert (filled.value - truth)[gap].abs().mean() < 0.12
    assert ((filled.lower <= truth) & (truth <= filled.upper))[gap].mean() > 0.8
    assert filled.scores.loc["chosen", "n"] > 100
    assert filled.scores.loc["chosen", "error"] < 0.3
    assert f"Put 190 readings on a grid of {len(means)} steps" in repr(filled)


def test_times_may_be_numbers_that_repeat():
    y = pd.Series(memory(80, 0.8), np.random.default_rng(0).uniform(0, 30, 80).round(1))
    filled = eb.impute(y, freq=0.5)
    means = y.groupby(y.index // 0.5 * 0.5).mean()
    assert np.allclose(np.diff(filled.value.index), 0.5)
    assert np.allclose(filled.value[filled.observed], means)
    assert filled.value.notna().all()


def test_a_table_has_its_times_in_a_column_and_its_angles_averaged_as_directions(well):
    table = well.rename_axis("time").reset_index()[1:]
    table["wind"] = np.where(table.index % 2, 355.0, 15.0)
    table["note"] = "fine"
    with pytest.warns(eb.FitWarning, match="Could not fill 'note'"):
        filled = eb.impute(table, freq="D", kind={"wind": "angle"})
    assert filled.value.columns.tolist() == ["depth", "wind", "note"]
    assert (np.abs((filled.value["wind"][filled.observed["wind"]] + 175) % 360 - 180) <= 10).all()
    assert filled.value["note"].iloc[0] == "fine"


def test_the_command_averages_angles_as_directions(capsys, well, tmp_path):
    wind = pd.Series(np.resize([355.0, 15.0, 8.0], 190), well.index.tz_localize(None), name="wind")
    wind.rename_axis("time").to_csv(path := tmp_path / "wind.csv")
    filled = printed_table(capsys, "impute", path, "--freq", "D", "--average", "--kind", "angle")
    assert (np.cos(np.radians(filled["wind"])) > 0.9).all()


def test_regressors_are_averaged_over_their_own_times_or_the_rows(well):
    hours = pd.date_range(START - pd.Timedelta("3D"), periods=210 * 24, freq="h")
    pump = pd.Series(memory(len(hours), 0.97), hours, name="pump")
    daily = pump.resample("D").mean()
    at_readings = daily[well.index.normalize()].to_numpy()
    y = well + 3 * at_readings
    filled = eb.impute(y, freq="D", exog=pump)
    truth = level(filled.value.index + pd.Timedelta("12h")) + 3 * daily[filled.value.index]
    assert (filled.value - truth).abs().mean(skipna=False) < 0.15
    with pytest.warns(eb.FitWarning, match="regressor is missing"):
        by_row = eb.impute(y, freq="D", exog=at_readings)
    assert by_row.value.notna().equals(by_row.observed)


def test_limits_stay_limits_and_counts_add_up_with_their_exposure(well):
    filled = eb.impute(eb.Readings(well, below=8.5), freq="W")
    is_limit = well.resample("W").min() <= 8.5
    assert not filled.observed[is_limit].any()
    assert (filled.upper <= well.clip(8.5).resample("W").mean() + 1e-9)[is_limit].all()
    counts = well.round()
    with pytest.warns(eb.FitWarning, match="exposure is missing"):
        filled = eb.impute(eb.Readings(counts, exposure=1), freq="W")
    assert filled.value.dropna().equals(counts.resample("W").sum(min_count=1).dropna())


def test_a_steep_trend_with_small_known_errors_is_filled():
    use = np.random.default_rng(0).gamma(0.6, 1, 730) * (HOURS.hour > 6)
    y = pd.Series(500 + use.cumsum(), DAYS).round(2).mask(outages(730))
    assert eb.impute(eb.Readings(y, sd=0.1), freq="W").value.notna().all()


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (np.asarray, {"freq": "D"}, "needs the time"),
        (np.round, {"freq": "D", "kind": "count"}, "average of counts"),
        (np.round, {"freq": "D", "response": eb.Poisson}, "average of counts"),
        (np.round, {"freq": "often"}, "often"),
        (np.round, {"freq": "ms"}, "longer step"),
        (np.round, {}, r"impute\(y, freq="),
    ],
)
def test_what_cannot_go_on_a_grid_is_refused(well, change, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.impute(change(well), **options)
