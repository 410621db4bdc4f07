"""Flags that make no sense together are refused before the file is read."""

import re

import pytest

from eqmbayes.cli.by_column import by_column, parsed_bounds
from tests.command import run


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit --pooled", "--pooled needs --by"),
        ("fit --by id --varying none", "--varying needs --pooled"),
        ("fit --order 1,0 --effects e.csv", "--effects needs --pooled"),
        ("fit --order 1,0 --states s.csv", "--states needs --structural or --factors"),
        ("impute --states s.csv", "--states needs"),
        ("fit --slope", "--slope needs --structural"),
        ("fit --factors 1", "--factors needs --columns"),
        ("fit --structural --order 1,0", "cannot go with --order"),
        ("fit --structural --drift", "add --slope"),
        ("fit --structural --pooled --by id", "--pooled cannot go with --structural"),
        ("fit --columns all --factors 1 --no-mean", "cannot go with --no-mean"),
        ("fit --continuous --lags 2", "cannot go with --lags"),
        ("fit --continuous --fourier 12:2", "use --calendar"),
        ("fit --continuous --freq D", "only in impute"),
        ("impute --continuous --freq D --average", "cannot go with --average"),
        ("impute --continuous --freq D --exog x", "regressors are not known"),
        ("impute --continuous --freq D --bounds 0,", "estimates every row"),
        ("impute --average", "needs a step"),
        ("impute --kind count --order 1,0", "--kind.*automatic"),
        ("impute --bounds 0, --bounds a=0,1", "'0,' does not go with the rest"),
        ("impute --kind a=count,a=real", "once for each"),
        ("forecast --steps 2 --step 6h", "--step needs --continuous"),
        ("fit --structural --states data.csv", "--states would destroy"),
        ("impute --structural --states data.csv --overwrite", "--states would destroy"),
        ("impute --structural --states a.csv --out a.csv", "both write"),
        ("fit --structural --states s.xlsx", "not a .xlsx file"),
    ],
)
def test_the_refusal_gives_the_reason(capsys, tmp_path, monkeypatch, line, cause):
    monkeypatch.chdir(tmp_path)
    code, out, err = run(capsys, *line.split(), "data.csv")
    assert (code, out) == (2, "")
    assert re.search(cause, err)


def test_bounds_are_split_by_column():
    given = ["rain=0,,wet bulb=,100", "a=b=none"]
    expected = {"rain": (0, None), "wet bulb": (None, 100), "a=b": None}
    assert by_column("--bounds", given, parsed_bounds) == expected
