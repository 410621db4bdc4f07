import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eqmbayes as eb
from eqmbayes.studies import run
from eqmbayes.studies.patterns import PATTERNS


def test_each_cell_holds_what_compare_gives_for_its_series(small):
    def refit(fit):
        again = eb.compare(fit.y, fit.model, ["naive", "eqm"])
        return {
            "again": again.params(fit.estimator)["sigma"],
            "again_gap": again.tree["gap"]["gap"].sel(estimator=fit.estimator),
            "through_result": fit.result.params(fit.estimator)["sigma"],
            "gaps": np.isnan(fit.y).sum(),
            "first_gap": np.isnan(fit.y).argmax(),
            "ahead": fit.future,
        }

    patterns = {"runs": "runs", "end": lambda n, share, rng: np.arange(n) >= n - round(share * n)}
    study = small(
        lengths=[40, 80],
        missing=[0.1, 0.25],
        patterns=patterns,
        repeats=1,
        holdout=2,
        measure=refit,
    )
    found = run(study, workers=0)
    assert found.gap.dims == ("repeat", "length", "missing", "pattern", "estimator")
    assert found.truth.values.tolist() == [[0.6, 2.0, 0.5]]
    assert (found.gaps == found.length * found.missing).all()
    assert (found.first_gap == found.length - found.gaps).sel(pattern="end").all()
    assert found.ahead.sizes["ahead_index"] == 2
    sigma = found.estimate.sel(parameter="sigma")
    np.testing.assert_allclose(found.again, sigma, rtol=1e-5)
    np.testing.assert_array_equal(found.through_result, sigma)
    np.testing.assert_allclose(found.again_gap, found.gap, atol=1e-5)


def test_orders_may_vary(small):
    def system(rng):
        order = int(rng.integers(1, 4))
        return eb.ARMA(order, 0, mean=False), {"ar": np.full(order, 0.2), "sigma": 1.0}

    def lags(fit):
        ar = fit.params["ar"]
        return {"ar": pd.Series(ar, pd.RangeIndex(1, len(ar) + 1, name="lag"))}

    found = run(small(system=system, repeats=20, measure=lags), workers=0)
    assert found.parameter.values.tolist() == ["ar[1]", "ar[2]", "ar[3]", "sigma"]
    assert found.truth.isnull().any()
    assert (found.estimate.isnull() == found.truth.isnull()).all()
    np.testing.assert_array_equal(found.ar, found.estimate[..., :3])


def test_numbers_follow_the_seed_and_not_the_other_settings(small):
    alone = run(small(), workers=0).estimate
    wider = run(small(lengths=[30, 60], missing=[0.1, 0.3], repeats=4), workers=0).estimate
    xr.testing.assert_equal(alone, wider.sel(length=[60], missing=[0.3], repeat=[0, 1, 2]))
    assert (run(small(seed=1), workers=0).estimate != alone).all()


@pytest.mark.parametrize("same", [True, False])
def test_same_series_varies_only_the_gaps(small, same):
    study = small(same_series=same, measure=lambda fit: {"total": fit.complete.sum()})
    found = run(study, workers=0).sel(estimator="mle")
    assert len(np.unique(found.total)) == (1 if same else 3)
    assert len(np.unique(found.loglik)) == 3


def test_failures_are_kept_with_their_reasons(small):
    study = small(
        system=(eb.ARMA(1, 0), {"ar": [0.6], "mu": 0.0, "sigma": 50.0}),
        lengths=[4, 60],
        methods={"literal": eb.EqM(level=1), "naive": "naive"},
        measure=lambda fit: {"inverse": 1 / (fit.estimator == "mle")},
    )
    with pytest.warns(eb.FitWarning, match="15 of 18 fits failed"):
        found = run(study, workers=0).squeeze()
    assert found.message.sel(length=4).str.contains("too short").all()
    long = found.sel(length=60)
    assert long.message.sel(estimator="literal").str.contains("level=1 is too low").all()
    assert long.message.sel(estimator="naive").str.contains("ZeroDivisionError").all()
    assert (long.inverse.sel(estimator="mle") == 1).all()
    assert found.truth.notnull().all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"system": eb.ARMA(1, 0)}, "model and its parameters"),
        ({"system": lambda rng: None}, "model and its parameters"),
        ({"system": (eb.ARMA(1, 0), {"ar": [1.5], "mu": 0, "sigma": 1})}, "not stationary"),
        ({"lengths": []}, "at least one"),
        ({"missing": 30}, "between 0 and 1"),
        ({"missing": [0.1, 0.1]}, "none twice"),
        ({"patterns": "bursts"}, "no gap pattern"),
        ({"patterns": lambda n, share, rng: [1, 2]}, "60 booleans"),
        ({"repeats": 0}, "repeats"),
        ({"measure": lambda fit: 1.0}, "dict"),
        ({"measure": lambda fit: {"gap": 1.0}}, "'gap' is taken"),
        ({"measure": lambda fit: {"table": np.eye(2)}}, "one-dimensional"),
    ],
)
def test_a_faulty_design_is_refused(small, changes, cause):
    with pytest.raises(eb.InputError, match=cause):
        run(small(**changes), workers=0)


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize(("n", "share"), [(1, 1.0), (50, 0.0), (97, 0.33), (200, 0.99)])
def test_patterns_remove_the_exact_share(name, n, share):
    assert PATTERNS[name](n, share, np.random.default_rng(0)).sum() == round(n * share)


def test_patterns_have_their_shapes():
    rng = np.random.default_rng(0)
    runs, periodic = (PATTERNS[name](1000, 0.3, rng) for name in ("runs", "periodic"))
    assert (np.diff(runs, prepend=0) == 1).sum() == 30
    np.testing.assert_array_equal(periodic[10:], periodic[:-10])


@pytest.mark.parametrize(("side", "sign"), [("below", -1), ("above", 1)])
def test_a_study_censors_a_share_of_each_series(small, side, sign):
    def counted(fit):
        known = ~np.isnan(fit.y)
        filled = fit.result.impute(fit.estimator)
        hidden = known & ~filled["observed"].to_numpy()
        again = eb.fit(fit.readings, fit.model).params()
        return {
            "share": hidden.sum() / known.sum(),
            "passed": (sign * (fit.complete - fit.y)[hidden] >= 0).all(),
            "again": again["sigma"],
        }

    settings = {"lengths": 50, "missing": 0.2, "methods": [], "repeats": 2, "measure": counted}
    found = run(small(censored=[0.0, 0.25], censoring=side, **settings), workers=0)
    assert (found.share == found.censored).all() and found.passed.all()
    np.testing.assert_allclose(found.again, found.estimate.sel(parameter="sigma"), rtol=1e-4)
    plain = run(small(**settings | {"measure": None}), workers=0)
    np.testing.assert_array_equal(found.estimate.sel(censored=0.0), plain.estimate)
