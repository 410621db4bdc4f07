"""Long files that stay long, with the index (unit, time)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import eqmbayes as eb
from eqmbayes.files.reader import read_table
from eqmbayes.files.writer import filled_csv

DIARY = "id,day,mood,dose,note\n10,5,3,1,x\n2,1,4,0,y\n10,2,5,2,\n2,2,,7,z\n10,3,6,3,\n,,,,\n"
LONG = {"by": "id", "long": True}


def test_each_unit_has_its_own_rows_and_regressors_in_order(saved):
    table = read_table(saved(DIARY), column="mood", exog=["dose"], **LONG)
    assert table.y.index.tolist() == [(2, 1), (2, 2), (10, 2), (10, 3), (10, 5)]
    assert (table.y.name, table.y.index.names) == ("mood", ["id", "day"])
    assert_array_equal(table.y, [4, np.nan, 5, 6, 3])
    assert table.exog["dose"].tolist() == [0, 7, 2, 3, 1]
    both = eb.read(saved(DIARY), columns=["mood", "dose"], **LONG)
    assert both.equals(table.y.to_frame().join(table.exog))


def test_labels_that_are_not_plain_integers_stay_text(saved):
    y = eb.read(saved("id,t,y\n07,1,1.5\n7,1,2.5\n7,2,3.5\n"), **LONG)
    assert y.index.tolist() == [("07", 1), ("7", 1), ("7", 2)]


@pytest.mark.parametrize("rows", ["10.0,1,1.5\n2.0,1,2.5\n", "-,,-\n10,1,1.5\n2,1,2.5\n"])
def test_units_are_integers_however_the_file_was_saved(saved, rows):
    assert eb.read(saved("id,t,y\n" + rows), time="t", **LONG).index.tolist() == [(2, 1), (10, 1)]


@pytest.mark.parametrize(("one", "other"), [("1", "1.0"), ("Well A", "well a.")])
def test_a_unit_that_may_be_named_in_two_ways_gets_a_warning(saved, caplog, one, other):
    path = saved(f"id,t,y\n{one},1,1.5\n{one},2,2.5\n{other},3,3.5\n2,1,4.5\n")
    assert eb.read(path, time="t", **LONG).index.unique("id").size == 3
    assert f"'{one}' and '{other}' were read as two series" in caplog.text


def test_a_named_step_adds_the_rows_within_each_span(saved):
    y = eb.read(saved("id,t,y\na,0,1.5\na,2,2.5\nb,4,3.5\n"), freq=1, **LONG)
    assert y.index.tolist() == [("a", 0), ("a", 1), ("a", 2), ("b", 4)]


def test_irregular_units_need_no_table_of_units_by_times(saved):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.arange(24_000) // 2, "time": rng.permutation(24_000) ** 1.5})
    frame = frame.assign(y=rng.normal(size=len(frame))).round(3)
    path = saved(frame.sample(frac=1, random_state=0).to_csv(index=False))
    y = eb.read(path, freq=False, **LONG)
    assert y.equals(frame.set_index(["id", "time"])["y"].sort_index())
    with pytest.raises(eb.InputError, match=r"limit is 100,000,000.*long=True"):
        eb.read(path, freq=False, by="id")


def test_a_filled_file_gains_no_row_outside_a_span(saved):
    table = read_table(saved(DIARY), column="mood", **LONG)
    y = table.y.reindex([*table.y.index, (10, 4)]).sort_index()
    values = y.fillna(pd.Series({(2, 2): 2.25, (10, 4): 10.5}))
    filled = pd.DataFrame({"value": values, "sd": 1, "lower": 0, "upper": 9, "observed": y.notna()})
    rows = [line.split(",") for line in filled_csv(table, filled).splitlines()[1:]]
    assert [",".join(row[:5] + row[-1:]) for row in rows] == [
        "10,5,3,1,x,True",
        "2,1,4,0,y,True",
        "10,2,5,2,,True",
        "2,2,2.25,7,z,False",
        "10,4,10.5,,,False",
        "10,3,6,3,,True",
        ",,,,,",
    ]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (DIARY + "10,2,5,2,\n", LONG, "'10' has the time 2 twice, in line 4 and line 8"),
        (DIARY + "2,1,1,2,\n", LONG | {"freq": False}, "'2' has the time 1 twice, in line 3 and"),
        (DIARY + ",4,1,2,\n", LONG, "Line 8 has a value but nothing in column 'id'"),
        (DIARY, {"long": True}, "needs the column that names the units"),
        (DIARY + "2,15e6,1,2,\n10,15e6,1,2,\n", LONG | {"freq": 1}, "limit.*sum over the units"),
    ],
)
def test_rows_without_a_place_of_their_own_are_refused(saved, text, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.read(saved(text), column="mood", **options)
