import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb
from eqmbayes.series.observations import observe

FIGURES = json.loads((Path(__file__).parent / "figures.json").read_text())
METHODS = {"naive": "naive", "eqm": "eqm", "eqm_first": eb.EqM(direction="first"), "em": "em"}


def set_up(name, request):
    if name in FIGURES:
        entry = FIGURES[name]
        frame = getattr(eb.datasets, entry["file"].removesuffix(".csv"))()
        y, exog = frame[entry["column"]], frame[entry["exog"]] if "exog" in entry else None
    else:
        folder = request.getfixturevalue("outside")
        entry, exog = json.loads((folder / "reference.json").read_text())[name], None
        y = eb.read(folder / entry["file"], column=entry["column"])
    model = eb.ARMA(entry["p"], entry["q"], d=entry["d"], seasonal=entry.get("seasonal"))
    return entry, np.log(y) if entry.get("log") else y, model, exog


every_entry = pytest.mark.parametrize("name", [*FIGURES, "airgap_airline"])


@every_entry
def test_the_mle_is_that_of_r(name, request):
    entry, y, model, exog = set_up(name, request)
    result = eb.fit(y, model, exog=exog)
    assert result.params().keys() == entry["params"].keys()
    for key, value in entry["params"].items():
        assert_allclose(result.params()[key], value, rtol=0, atol=1e-3)
    for key, value in entry["standard_errors"].items():
        assert_allclose(result.tree["standard_errors"][key], value, rtol=0.02)
    assert result.summary()["loglik"].item() == pytest.approx(entry["loglik_r"], abs=1e-4)


@every_entry
def test_likelihood_gaps_and_forecasts_are_those_of_dense_algebra(name, request):
    entry, y, model, exog = set_up(name, request)
    assert eb.loglik(y, model, entry["params"], exog=exog) == pytest.approx(
        entry["loglik"], abs=1e-7
    )
    data = observe(y, exog)
    problem = model._problem(data.extended(6) if "forecast_mean" in entry else data)
    gaps = problem.conditional(problem.parameters.checked(entry["params"]))
    mean, sd = (entry[f"gap_{x}"] + entry.get(f"forecast_{x}", []) for x in ("mean", "sd"))
    assert_allclose(problem.series.centre + problem.series.scale * gaps.mean, mean, rtol=1e-6)
    assert_allclose(problem.series.scale * np.sqrt(gaps.variance()), sd, rtol=1e-6)


@every_entry
def test_impute_and_forecast_give_those_figures_at_the_mle(name, request):
    entry, y, model, exog = set_up(name, request)
    result = eb.fit(y, model, exog=exog)
    tables = {"gap": result.impute().query("not observed")}
    if "forecast_mean" in entry:
        tables["forecast"] = result.forecast(6)
    for kind, table in tables.items():
        assert_allclose(table["value"], entry[f"{kind}_mean"], rtol=1e-4)
        assert_allclose(table["sd"], entry[f"{kind}_sd"], rtol=1e-4)


@pytest.mark.parametrize("name", [name for name in FIGURES if "em" in FIGURES[name]])
def test_first_steps_and_limits(name, request):
    entry, y, model, _ = set_up(name, request)
    tree = eb.compare(y, model, METHODS).tree
    checks = [(tree["estimates"].sel(estimator="naive"), entry["naive"])]
    for label in ("eqm", "eqm_first", "em"):
        checks.append((tree["iterations"].sel(estimator=label, iteration=0), entry["naive"]))
        checks.append(
            (tree["iterations"].sel(estimator=label, iteration=1), entry[label]["first_step"])
        )
        checks.append((tree["estimates"].sel(estimator=label), entry[label]["limit"]))
    for found, expected in checks:
        for key, value in expected.items():
            assert_allclose(found[key], value, rtol=0, atol=1e-4)


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
@pytest.mark.parametrize(
    ("file", "column", "na_interp"), [("airgap.csv", "passengers", 5.87), ("nh4.csv", "nh4", 2.15)]
)
def test_a_selected_model_fills_better_than_na_interp(outside, file, column, na_interp):
    filled = eb.select(eb.read(outside / file, column=column), transform="auto").result.impute()
    errors = (filled["value"] - eb.read(outside / file, column="truth"))[~filled["observed"]]
    assert np.sqrt((errors**2).mean()) < na_interp
