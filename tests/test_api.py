import ast
import copy
import importlib
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eqmbayes as eb

AR1, PARAMS = eb.ARMA(1, 0), {"ar": [0.5], "mu": 20.0, "sigma": 1.0}


def test_every_kind_of_input_gives_one_answer_and_is_left_alone(ar1):
    dated = pd.Series(ar1, pd.date_range("2024-01-01", periods=60, tz="Europe/Oslo"))
    inputs = [
        [None if np.isnan(x) else x for x in ar1],
        np.ma.array(np.nan_to_num(ar1), mask=np.isnan(ar1)),
        pd.Series(ar1).astype("Float64"),
        dated.dropna()[::-1],
        xr.DataArray(ar1, dims="time"),
    ]
    for y in inputs:
        before = copy.deepcopy(y)
        assert eb.fit(y, AR1).params()["ar"] == pytest.approx(
            eb.fit(ar1, AR1).params()["ar"], abs=1e-7
        )
        assert repr(y) == repr(before)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda y: eb.fit([], AR1), "no rows"),
        (lambda y: eb.fit(y * np.nan, AR1), "all gaps"),
        (lambda y: eb.fit(0 * y + 4, AR1), "constant"),
        (lambda y: eb.fit(np.r_[1, np.inf, y], AR1), "row 2"),
        (lambda y: eb.fit([1, "two", *y], AR1), "row 2"),
        (lambda y: eb.fit(np.r_[1, 0, y], eb.ARMA(1, 0, transform="log")), "logarithm.*row 2"),
        (lambda y: eb.fit([1, 2, 4, 3], AR1), "at least 5 observed values, and it has 4"),
        (lambda y: eb.fit(np.arange(30.0), eb.ARMA(1, 0, d=1)), "differenced series is constant"),
        (lambda y: eb.fit(y, AR1, exog=2 * np.nan_to_num(y)), "exactly a combination"),
        (
            lambda y: eb.fit(y, AR1, exog=pd.DataFrame({"a": range(60), "b": range(0, 120, 2)})),
            r"beta\[b\] repeats beta\[a\]",
        ),
        (lambda y: eb.fit(y, AR1, exog=pd.DataFrame({"one": np.ones(60)})), r"beta\[one\].*mean"),
        (lambda y: eb.fit(y, eb.ARMA(1, 0, d=1), exog=np.ones(60)), "removed by the differencing"),
        (
            lambda y: eb.fit(
                np.where(np.arange(60) % 4 == 1, np.nan, y), eb.ARMA(0, 0, seasonal=(0, 1, 0, 4))
            ),
            "level of the season",
        ),
        (lambda y: eb.fit(y, (1, 0)), "model must be"),
        (lambda y: eb.fit(y, AR1, "newton"), "no method 'newton'"),
        (lambda y: eb.fit(y, AR1, seed=-1), "seed"),
        (lambda y: eb.fit(y, AR1, eb.EM(start=PARAMS | {"ar": [1.01]})), "not stationary"),
        (lambda y: eb.fit(y, eb.ARMA(1, 1), eb.MLE(start=PARAMS | {"ma": [2]})), "not invertible"),
        (lambda y: eb.fit(y, eb.ARMA(1, 0, d=1), "em_state_space"), "differencing"),
        (lambda y: eb.loglik(y, AR1, PARAMS | {"sigma": 0}), "sigma must be positive"),
        (lambda y: eb.loglik(y, AR1, PARAMS | {"ar": [0.1, 0.1]}), r"shape \(1,\)"),
        (lambda y: eb.loglik(y, AR1, PARAMS | {"phi": 0.1}), "no parameter 'phi'"),
        (lambda y: eb.score(y, AR1, {"ar": [0.1]}), "'mu' is missing"),
        (lambda y: eb.simulate(AR1, PARAMS, 10, missing=1.5), "missing"),
        (lambda y: eb.compare(y, AR1, ["em", eb.EM(max_iter=3)]), "listed twice"),
        (lambda y: eb.compare(y, AR1, {"mle": "em"}), "label 'mle'"),
        (lambda y: eb.BalancedEqM(patterns=6), "power of two"),
        (lambda y: eb.EqM(direction="last"), "direction"),
        (lambda y: eb.MLE(starts=0), "starts"),
        (lambda y: eb.PPA(beta=-1), "beta"),
        (lambda y: eb.EM(stop="time"), "stop"),
    ],
)
def test_bad_input_names_its_cause(ar1, attempt, cause):
    with pytest.raises(eb.InputError, match=cause):
        attempt(ar1)


def test_a_regressor_may_be_missing_only_where_y_is(ar1):
    x, gap = pd.Series(np.cos(np.arange(60.0)), name="heat"), int(np.isnan(ar1).argmax())
    lacking = x.mask(x.index == gap)
    result = eb.compare(ar1, AR1, ["em"], exog=lacking)
    assert result.params("em")["beta"] == pytest.approx(
        eb.fit(ar1, AR1, exog=x).params()["beta"], abs=1e-5
    )
    with pytest.warns(eb.FitWarning, match=f"regressor is missing.*row {gap + 1}"):
        assert np.flatnonzero(result.impute()["value"].isna()).tolist() == [gap]

    lacking = x.mask(x.index == np.isnan(ar1).argmin())
    with pytest.raises(eb.InputError, match=r"heat.*--exog-gaps skip"):
        eb.fit(ar1, AR1, exog=lacking)
    skipped = eb.fit(ar1, AR1, exog=lacking, exog_gaps="skip")
    assert skipped.diagnose().n == np.isfinite(ar1).sum() - 1


def test_one_failing_method_loses_no_other(ar1, tmp_path):
    methods = {"literal": eb.EqM(level=1), "em": "em", "bayes": eb.Posterior(priors={"nu": 1})}
    with pytest.warns(eb.FitWarning, match="It failed") as caught:
        eb.compare(100 * ar1, AR1, methods).save(tmp_path / "part.nc")
    assert caught[0].filename == __file__
    result = eb.load(tmp_path / "part.nc")
    assert result.methods == ("literal", "em", "bayes", "mle")
    assert result.summary()["converged"].to_dict() == {"literal": False, "em": True, "mle": True}
    assert "too low" in result.tree["estimates"]["message"].values[0]
    assert "no prior 'nu'" in repr(result)
    assert result.impute().equals(result.impute("mle"))
    with pytest.raises(eb.InputError, match="too low"):
        result.impute("literal")


def test_a_method_s_answer_does_not_depend_on_its_company(ar1):
    alone, together = eb.fit(ar1, AR1, "eqm_balanced"), eb.compare(ar1, AR1, ["em", "eqm_balanced"])
    assert alone.params()["sigma"] == together.params("eqm_balanced")["sigma"]


def test_white_noise_has_the_textbook_answer(ar1):
    with warnings.catch_warnings(action="error"):
        result = eb.compare(ar1, eb.ARMA(0, 0), ["eqm", "eqm_balanced", "em", "ppa"])
    assert result.params("em") == pytest.approx(
        {"mu": np.nanmean(ar1), "sigma": np.nanstd(ar1)}, abs=1e-5
    )
    assert result.tree["gap"]["missing_information"].item() == pytest.approx(
        np.isnan(ar1).mean(), abs=1e-6
    )


def test_a_point_fit_imports_no_sampler_or_plotting_library():
    script = (
        "import sys, eqmbayes as eb; eb.fit;"
        "assert not {'xarray', 'scipy.signal', 'scipy.stats'} & set(sys.modules);"
        "print(eb.fit(eb.datasets.ozone().ozone, eb.ARMA(1, 1)));"
        "print(sorted({'pymc', 'nutpie', 'arviz', 'matplotlib', 'distributed'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize(("exponent", "unit"), [(-2, 1e7), (2, 1e-8), (3, 1e120)])
def test_units_that_would_spoil_a_box_cox_fit_are_refused(ar1, exponent, unit):
    model = eb.ARMA(1, 0, transform=exponent)
    with pytest.raises(eb.InputError, match="Change the units"):
        eb.fit(ar1 * unit, model)
    assert eb.fit(ar1 * 5, model).params()["ar"] == pytest.approx(eb.fit(ar1, model).params()["ar"])


def test_a_public_name_loads_only_what_it_needs():
    program = (
        "import sys, eqmbayes as eb; eb.fit, eb.ARMA;"
        "print({'eqmbayes.automatic', 'eqmbayes.files.reader'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_editors_see_the_same_public_names():
    stub = ast.parse(Path(eb.__file__).with_suffix(".pyi").read_text())
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    homes = {name.name: line.module for line in imports for name in line.names}
    assert sorted(homes) == eb.__all__
    for name, module in homes.items():
        assert getattr(eb, name) is getattr(importlib.import_module(module), name)
