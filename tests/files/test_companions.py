"""Errors, exposures and trials in the columns beside a series."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table

CASES = "year,cases,size\n2001,3,10\n2002,0,12\n2003,,15\n2005,7,11\n"


@pytest.mark.parametrize("keyword", ["sd", "exposure", "trials"])
def test_a_column_or_one_number(saved, keyword):
    readings = read(saved(CASES), **{keyword: "size"})
    assert_array_equal(readings.values, [3, 0, np.nan, np.nan, 7])
    assert_array_equal(getattr(readings, keyword), [10, 12, 15, np.nan, 11])
    assert readings.below is None
    for number in (20, "20"):
        readings = read(saved(CASES), column="cases", **{keyword: number})
        assert_array_equal(getattr(readings, keyword), [20] * 5)


def test_a_number_is_a_name_only_if_it_is_a_whole_heading(saved):
    path = saved("t,x,10 m wind,20\n1,3,4,5\n2,4,5,6\n")
    assert_array_equal(read(path, column="x", sd="10").sd, [10, 10])
    assert_array_equal(read(path, column="x", sd="20").sd, [5, 6])


def test_several_series_share_a_column_or_have_their_own(saved):
    path = saved("t,a,b,na,nb\n1,1,2,5,6\n2,3,4,7,8\n")
    assert_array_equal(read(path, columns="a,b", trials="na").trials, [[5, 5], [7, 7]])
    assert_array_equal(read(path, columns="all", trials="na,nb").trials, [[5, 6], [7, 8]])
    long = saved("s,t,x,n\na,1,1,5\na,2,3,7\nb,1,2,6\nb,2,4,8\n")
    assert_array_equal(read(long, by="s", trials="n").trials, [[5, 6], [7, 8]])


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("2002,0,-1", {"sd": "size"}, "sd is -1 in line 3.*negative"),
        ("2002,0,", {"sd": "size"}, "sd is missing in line 3"),
        ("2002,13,12", {"trials": "size"}, r"more successes \(13\) than trials \(12\) in line 3"),
        ("2002,1,2.5", {"trials": "size"}, "trials is 2.5 in line 3"),
        ("2002,1,0", {"exposure": "size"}, "exposure is 0 in line 3"),
        ("2002,1,many", {"exposure": "size"}, "'many' in line 3, column 'size'"),
        ("2002,-1,12", {"exposure": "size"}, "-1 in line 3.*not a count"),
        ("2002,0.5,12", {"column": "cases", "counts": True}, "0.5 in line 3.*not a count"),
        ("2002,0,12\n2002,0,13", {"trials": "size"}, "12 in line 3 and 13 in line 4.*trials"),
        ("2002,0,12", {"sd": "error"}, r"Set sd \(--sd\) to one of"),
        ("2002,0,12", {"sd": True}, "a column, or one number"),
        ("2002,0,12", {"column": "cases", "sd": "0,5"}, "2 items.*1 column"),
        ("2002,0,12", {"column": "cases", "censored": "cases"}, "holds the values"),
        ("2002,0,12", {"censored": 0.05}, "takes True or a column's name"),
    ],
)
def test_bad_input_is_refused(saved, row, options, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(CASES.replace("2002,0,12", row)), **options)


def test_a_censored_value_needs_no_sd(saved):
    readings = read(saved("t,x,se\n1,2.5,0.1\n2,>9,\n3,<1,\n4,3,0.2\n"), censored=True, sd="se")
    assert_array_equal(readings.sd, [0.1, np.nan, np.nan, 0.2])


def test_a_count_that_is_less_than_five_is_at_most_four(saved):
    path = saved("t,cases\n1,<5\n2,≤5\n3,7\n4,>20\n5,>=20\n6,<2.5\n")
    assert_array_equal(read(path, censored=True, exposure=1).values, [4, 5, 7, 21, 20, 2])
    assert_array_equal(read(path, censored=True).values, [5, 5, 7, 20, 20, 2.5])
