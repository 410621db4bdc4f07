import json

import numpy as np
import pandas as pd
import pytest

from eqmbayes.cli.reading import ReadingFlags
from tests.command import run


@pytest.fixture
def sales(tmp_path):
    index = pd.date_range("2023", periods=60, name="date")
    frame = pd.DataFrame({"promo": index.day % 5 == 0}, index)
    noise = np.random.default_rng(0).normal(size=(2, 60))
    frame["north"] = 10 + 4 * frame["promo"] + noise[0]
    frame["south"] = 20 + noise[1]
    frame.to_csv(tmp_path / "wide.csv")
    long = frame.melt("promo", var_name="shop", value_name="sold", ignore_index=False)
    long.to_csv(tmp_path / "long.csv.gz")
    return frame


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("wide.csv", ReadingFlags(columns="all")),
        ("wide.csv", ReadingFlags(columns="north, sou")),
        ("long.csv.gz", ReadingFlags(by="shop")),
    ],
)
def test_the_flags_for_several_series_give_a_frame(sales, tmp_path, name, flags):
    table = flags.table(tmp_path / name, ["promo"])
    assert table.series.equals(sales[["north", "south"]])
    assert table.exog.equals(sales[["promo"]].astype(float))


def test_a_true_or_false_regressor_is_fitted(sales, tmp_path, capsys):
    flags = ["--column", "north", "--exog", "promo", "--order", "1,0", "--json"]
    code, out, _ = run(capsys, "fit", tmp_path / "wide.csv", *flags)
    assert code == 0
    assert json.loads(out)["methods"]["mle"]["params"]["beta"] == pytest.approx([4], abs=0.7)


def test_a_long_file_without_by_is_refused(sales, tmp_path, capsys):
    code, out, err = run(capsys, "fit", tmp_path / "long.csv.gz", "--order", "1,0")
    assert (code, out) == (2, "")
    assert "--by shop" in err
