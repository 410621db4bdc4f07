"""Holds the error of `impute` on the embedded real data, so that a worse fill is noticed."""

import numpy as np
import pytest

import eqmbayes as eb

CO2 = eb.datasets.co2().iloc[:, 0]


@pytest.mark.parametrize(
    ("y", "run", "repeats", "measured"),
    [
        pytest.param(CO2, 1, 1, 0.944, id="scattered"),
        pytest.param(CO2, 12, 1, 0.559, id="outages"),
        pytest.param(CO2.reset_index(drop=True), 12, 1, 0.578, id="outages without dates"),
        pytest.param(eb.datasets.ozone().astype(float), 2, 3, 0.945, id="a table"),
    ],
)
def test_the_error_stays_this_share_of_that_of_straight_lines(y, run, repeats, measured):
    errors, held = [], []
    for seed in range(repeats):
        runs = np.random.default_rng(seed).random((len(y) // run + 1, *y.shape[1:])) < 0.15
        hidden = np.repeat(runs, run, axis=0)[: len(y)] & y.notna().to_numpy()
        filled, lines = (
            eb.impute(y.mask(hidden)),
            y.mask(hidden).interpolate(limit_direction="both"),
        )
        errors.append([((x - y).abs() / y.std()).to_numpy()[hidden] for x in (filled.value, lines)])
        held.append(((filled.lower <= y) & (y <= filled.upper)).to_numpy()[hidden])
    ours, straight = np.hstack(errors).mean(axis=1)
    assert ours / straight < 1.025 * measured
    assert 0.87 < np.concatenate(held).mean() < 0.95
