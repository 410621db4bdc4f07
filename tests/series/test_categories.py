import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import eqmbayes as eb
from eqmbayes.series.observations import observe

DAYS = pd.date_range("2021-01-04", periods=36)
CODES = np.resize([0, 1, 2], 36)
EFFECTS = np.array([5.0, 17, 2])
Y = pd.Series(EFFECTS[CODES] + np.random.default_rng(0).normal(size=36), DAYS)
MEANS = Y[:30].groupby(CODES[:30]).mean().to_numpy()
SHIFTS = np.array(["early", "late", "night"])[CODES]
WHITE = eb.ARMA(0, 0)


@pytest.mark.parametrize(
    "exog",
    [
        pd.DataFrame({"shift": pd.Categorical(CODES)}, DAYS),
        pd.DataFrame({"shift": pd.Categorical(SHIFTS, ["night", "off", "late", "early"])}, DAYS),
        pd.DataFrame({"late": CODES == 1, "shift": np.where(CODES == 2, "night", "day")}, DAYS),
        pd.Series(SHIFTS, DAYS),
        pd.Categorical(CODES),
        SHIFTS,
        SHIFTS.tolist(),
    ],
)
def test_each_category_gets_its_own_mean_also_after_saving(exog, tmp_path):
    result = eb.fit(Y[:30], WHITE, exog=exog[:30])
    assert_allclose(result.forecast(6, exog=exog[30:]).value, MEANS[CODES[30:]], atol=1e-6)
    result.save(tmp_path / "fit.nc")
    later = eb.load(tmp_path / "fit.nc").append(Y[30:32], exog=exog[30:32])
    assert_allclose(later.forecast(1, exog=exog[32:33]).value, MEANS[2], atol=1e-6)


def test_a_new_category_is_refused_by_name():
    data = observe(Y, {"shift": pd.Series(pd.Categorical(CODES, [0, 1, 2, 7]), DAYS)})
    assert data.exog_names == ("shift=1", "shift=2")
    assert_array_equal(data.extended(2, [2.0, 0]).exog[-2:], [[0, 1], [0, 0]])
    with pytest.raises(eb.InputError, match="'shift' has the new category '7'"):
        data.extended(1, [7])
    with pytest.raises(eb.InputError, match="fitted as a number, but now holds 'late'"):
        observe(Y, CODES).appended([1.0], ["late"])


def test_a_category_seen_only_in_gaps_leaves_them_empty(caplog):
    result = eb.fit(Y.mask(CODES == 0), WHITE, exog=SHIFTS)
    assert "never observed where 'x1' is 'early'" in caplog.text
    with pytest.warns(eb.FitWarning, match="12 of the gaps stay empty"):
        assert_array_equal(result.impute().value.isna(), CODES == 0)


def test_given_parameters_may_know_categories_that_the_rows_lack():
    shifts, params = pd.Categorical(SHIFTS), {"mu": 5.0, "beta": [12.0, -3.0], "sigma": 1e-9}
    assert_allclose(eb.simulate(WHITE, params, 2, exog=shifts[1:3]), [17, 2], atol=1e-6)
    applied = eb.apply([17.0, np.nan], WHITE, params, exog=shifts[1:3])
    assert_allclose(applied.impute().value, [17, 2], atol=1e-6)


def test_many_series_share_the_categories():
    fits = eb.fit_many(pd.DataFrame({"a": Y, "b": 2 * Y})[:30], WHITE, exog=SHIFTS[:30], workers=1)
    assert_allclose(fits["beta"].sel(series="b"), 2 * (MEANS[1:] - MEANS[0]), atol=1e-5)


@pytest.mark.parametrize(
    ("exog", "cause"),
    [
        (["same"] * 36, r"x1=same\] is constant"),
        (["1.5"] * 35 + ["n/a"], "row 36 .*'n/a'"),
        ([None, *SHIFTS[1:]], "missing in row 1"),
    ],
)
def test_refusals(exog, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.fit(Y, WHITE, exog=exog)
