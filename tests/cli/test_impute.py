import io

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.command import printed_table, run


@pytest.fixture
def file(tmp_path):
    frame = eb.datasets.ozone()
    frame.loc["1973-07-20", "temp"] = 400
    frame.to_csv(tmp_path / "air.csv")
    return tmp_path / "air.csv"


def written(capsys, *arguments):
    code, out, err = run(capsys, "impute", *arguments)
    assert code == 0, err
    return pd.read_csv(io.StringIO(out), index_col="date"), err


def test_without_a_model_the_fill_is_that_of_impute(capsys, file, ozone):
    flags = ["--column", "ozone", "--prob", 0.8, "--bounds", ",90", "--max-gap", "5D", "--seed", 2]
    table, err = written(capsys, file, *flags)
    expected = eb.impute(ozone, prob=0.8, bounds=(None, 90), max_gap=5, seed=2)
    assert np.allclose(table["ozone"], expected.value, equal_nan=True)
    assert np.allclose(table["ozone_upper"], expected.upper, equal_nan=True)
    assert table["ozone"].isna().sum() == 16
    assert "hidden values" in err


def test_several_columns_are_filled_and_an_outlier_s_own_value_is_kept(capsys, file):
    page = file.with_suffix(".html")
    table, _ = written(capsys, file, "--columns", "ozone,temp", "--outliers", "--report", page)
    assert table["ozone"].notna().all()
    assert table.loc["1973-07-20", "temp_original"] == 400
    assert 70 < table.loc["1973-07-20", "temp"] < 100
    assert table["solar"].isna().sum() == 7
    assert "Scores on hidden values" in page.read_text()


@pytest.mark.parametrize("flags", [["--method", "mle"], ["--transform", "auto"]])
def test_a_flag_for_a_method_or_a_model_selects_one_model(capsys, file, ozone, flags):
    table, err = written(capsys, file, "--column", "ozone", *flags)
    expected = eb.select(ozone, transform="auto").result.impute()
    assert np.allclose(table["ozone"], expected["value"], rtol=1e-3)
    assert "Selected ARMA(" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--bounds", "5"], "LOW,HIGH"), (["--outliers", "--order", "1,0"], "for the automatic fill")],
)
def test_bad_flags_are_refused(capsys, file, flags, cause):
    code, _, err = run(capsys, "impute", file, "--column", "ozone", *flags)
    assert code == 2
    assert cause in " ".join(err.split())


def test_kinds_and_bounds_go_to_their_columns(capsys, tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"visits": rng.poisson(3, 80), "level": rng.normal(size=80).round(2)})
    table.mask(rng.random((80, 2)) < 0.15).to_csv(tmp_path / "data.csv", index_label="t")
    flags = ["--columns", "all", "--kind", "visits=real", "--bounds", "level=-0.5,0.5", "--mean"]
    filled = printed_table(capsys, "impute", tmp_path / "data.csv", *flags, index_col="t")
    y = eb.read(tmp_path / "data.csv", columns="all")
    expected = eb.impute(y, kind={"visits": "real"}, bounds={"level": (-0.5, 0.5)})
    assert (filled["visits"] % 1).any()
    assert filled["level_upper"][y["level"].isna()].max() == 0.5
    assert np.allclose(filled[["visits_mean", "level_mean"]], expected.mean)
