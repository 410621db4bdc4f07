"""Long gaps, late starts and exact copies, which only the other columns can fill."""

import numpy as np
import pandas as pd

import eqmbayes as eb
from eqmbayes.analysis.hiding import gap_runs, long_mask, outages
from tests.automatic.filling.series import HOURS, memory

ROWS = np.arange(len(HOURS))
WEATHER = 3 * memory(730, 0.97) + 4 * np.sin(ROWS * np.pi / 12)


def sensors(names, sd, ar=0.0):
    columns = {name: WEATHER + sd * memory(730, ar, k + 1) for k, name in enumerate(names)}
    return pd.DataFrame(columns, HOURS)


def test_a_late_sensor_follows_the_others_with_intervals_that_hold():
    truth = sensors("abc", 0.5, 0.7)
    table = truth.mask(np.random.default_rng(0).random(truth.shape) < 0.03)
    table.iloc[:600, 0] = np.nan
    filled, late = eb.impute(table), truth["a"][:600]
    guesses = filled.value["a"], truth[["b", "c"]].mean(axis=1)
    ours, plain = ((x - late).abs().mean() for x in guesses)
    assert ours < 1.25 * plain
    assert late.between(filled.lower["a"][:600], filled.upper["a"][:600]).mean() > 0.8
    assert filled.scores.index[-2:].tolist() == ["regression on neighbours", "straight lines"]
    assert "has 600 steps, but only" in " ".join(repr(filled).split())


def test_a_replaced_sensor_is_filled_from_a_day_beside_its_twin():
    truth = sensors("ab", 0.15) + np.array([0.0, 1.0])
    table = truth.mask(np.column_stack([ROWS >= 384, ROWS < 360]))
    errors = (eb.impute(table).value - truth).abs()[table.isna()].mean()
    assert errors.max() < 0.3


def test_noisy_sensors_of_one_slow_level_inform_each_other():
    noise = np.random.default_rng(2).normal(0, 1.5, (730, 2))
    truth = pd.DataFrame(5 * memory(730, 0.998, 7)[:, None] + noise, HOURS, ["a", "b"])
    table = truth.copy()
    table.iloc[250:500, 0] = np.nan
    filled = eb.impute(table)
    ours, copying = (
        (x - truth["a"])[250:500].abs().mean() for x in (filled.value["a"], truth["b"])
    )
    assert ours < 0.9 * copying


def test_a_column_in_other_units_gives_its_values_exactly():
    truth = pd.DataFrame({"celsius": WEATHER, "fahrenheit": 1.8 * WEATHER + 32}, HOURS)
    filled = eb.impute(truth.mask(np.column_stack([ROWS % 50 > 40, ROWS % 50 == 20])))
    for part in (filled.value, filled.lower, filled.upper):
        assert np.allclose(part, truth, atol=1e-4)


def test_a_late_start_is_imitated_at_an_end_in_one_run():
    gap = np.column_stack([ROWS < 400, ROWS % 20 == 0])
    late = [x for x in outages(gap) if x.length == 400]
    starts, lengths = gap_runs(long_mask(gap, late, 0, np.random.default_rng(0))[:, 0])
    assert (starts.tolist(), lengths.tolist()) == ([400], [110])
