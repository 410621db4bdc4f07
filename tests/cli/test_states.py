"""Structural and factor models, and the file of their states."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb
from tests.command import output, run


@pytest.fixture
def path(tmp_path):
    rng = np.random.default_rng(0)
    common = np.cumsum(rng.normal(size=60)) + 2 * np.sin(np.arange(60) * np.pi / 3)
    frame = pd.DataFrame(common[:, None] + rng.normal(size=(60, 3)), columns=list("abc"))
    frame.mask(rng.random((60, 3)) < 0.1).round(3).to_csv(tmp_path / "data.csv", index_label="t")
    return tmp_path / "data.csv"


@pytest.mark.parametrize(
    ("line", "reading", "model"),
    [
        (
            "fit --column a --structural --slope --fourier 6:1 --lags 1",
            {"column": "a"},
            eb.StateSpace.structural(slope=True, seasons={6: 1}, lags=1),
        ),
        ("impute --columns all --factors 1", {"columns": "all"}, eb.StateSpace.factors(1)),
    ],
)
def test_the_states_are_those_of_the_model(capsys, path, line, reading, model):
    output(capsys, *line.split(), path, "--states", path.with_name("states.csv"))
    written = pd.read_csv(path.with_name("states.csv"), index_col="t")
    expected = eb.fit(eb.read(path, **reading), model).states()
    assert written.shape == expected.shape
    for state in expected["value"]:
        assert_allclose(written[str(state)], expected["value"][state], atol=1e-6)
        assert_allclose(written[f"{state}_upper"], expected["upper"][state], atol=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit --columns all --structural", "--structural takes one series, not 3"),
        ("fit --column a --structural --lags 1,6", "--lags takes a count"),
        ("select --column a --structural", "Use --structural with fit"),
    ],
)
def test_what_the_model_cannot_take_is_refused(capsys, path, line, cause):
    code, _, err = run(capsys, *line.split(), path)
    assert code == 2
    assert cause in err
