"""A family written against the interface alone."""

import numpy as np
import pytest

import eqmbayes as eb
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.parts.bounded import BoundedParameters
from eqmbayes.families.parts.dense import DenseConditional


class WhiteNoise(Model):
    def _problem(self, data):
        params = {"mu": eb.Param(15.0), "sigma": eb.Param(1.0, lower=0)}
        return WhiteNoiseProblem(self, Standardised.unchanged(data), BoundedParameters(params))


class WhiteNoiseProblem(Problem):
    def evaluate(self, theta, completion):
        mu, sigma = theta
        errors = (self.series.values if completion is None else completion.values) - mu
        count, squares = np.isfinite(errors).sum(), np.nansum(errors**2)
        if completion is not None and completion.deviations is not None:
            squares += (completion.deviations**2).sum()
        value = -0.5 * (count * np.log(2 * np.pi * sigma**2) + squares / sigma**2)
        return value, np.array([np.nansum(errors) / sigma**2, squares / sigma**3 - count / sigma])

    def conditional(self, theta):
        n = len(self.series.values)
        return DenseConditional(self.series, np.full(n, theta[0]), theta[1] ** 2 * np.eye(n))

    def simulate(self, theta, rng):
        return rng.normal(*theta, len(self.series.values))


def test_a_new_family_runs_every_point_method(ar1):
    result = eb.compare(ar1, WhiteNoise(), ["naive", "eqm", "eqm_balanced", "em", "ppa"])
    assert not result.warnings
    exact = {"mu": np.nanmean(ar1), "sigma": np.nanstd(ar1)}
    for label in ("mle", "em", "ppa", "eqm_balanced"):
        assert result.params(label) == pytest.approx(exact, abs=1e-5)
    for label in ("naive", "eqm"):
        assert result.params(label)["sigma"] == pytest.approx(exact["sigma"] * 0.85**0.5)
    assert result.summary().loc["naive", "gap"] > 0.1
    assert result.forecast(1)["sd"].item() == pytest.approx(exact["sigma"], abs=1e-5)
    assert "WhiteNoise on y" in repr(result)
    with pytest.raises(eb.InputError, match="WhiteNoise has no graph to sample"):
        eb.fit(ar1, WhiteNoise(), "posterior")
