"""The analysis takes a conditional's own distribution, normal or not."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import eqmbayes as eb
from eqmbayes.analysis import mixture
from eqmbayes.families.arma.conditional import ARMAConditional
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.interface.marginals import Marginals, Normals, stacked


@dataclass(frozen=True, eq=False)
class Laplaces(Marginals):
    mean: np.ndarray
    sd: np.ndarray

    def _frozen(self):
        return stats.laplace(self.mean, self.sd / 2**0.5)

    def at(self, z):
        return self._frozen().ppf(stats.norm.cdf(z))

    def score(self, values):
        return stats.norm.ppf(self._frozen().cdf(values))

    def log_density(self, values):
        return self._frozen().logpdf(values)


def test_intervals_and_densities_follow_the_conditional(ar1, monkeypatch):
    result = eb.fit(ar1, eb.ARMA(1, 0), eb.Posterior(500))
    point = eb.apply(ar1, eb.ARMA(1, 0), result.params())
    normal = point.impute()[np.isnan(ar1)]
    monkeypatch.delattr(ARMAProblem, "left_out")  # a shortcut that is for normal values
    for name in ("marginals", "left_out"):
        usual = getattr(ARMAConditional, name)
        monkeypatch.setattr(
            ARMAConditional, name, lambda x, usual=usual: Laplaces(**vars(usual(x)))
        )

    upper = point.impute(prob=0.99)["upper"][np.isnan(ar1)]
    assert_allclose(upper, normal["value"] + normal["sd"] * np.log(100) / 2**0.5)
    at = np.flatnonzero(~np.isnan(ar1))[25]
    first = {name: x[0, 0].to_numpy() for name, x in result.tree["posterior"].data_vars.items()}
    left_out = eb.apply(np.where(np.arange(60) == at, np.nan, ar1), eb.ARMA(1, 0), first).impute()
    expected = stats.laplace(left_out["value"][at], left_out["sd"][at] / 2**0.5).logpdf(ar1[at])
    assert result.tree["log_likelihood"]["y"].sel(time=at)[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "peer"), [(Normals, stats.norm), (Laplaces, stats.laplace)])
def test_a_mixture_s_quantile_has_its_probability(kind, peer):
    rng = np.random.default_rng(0)
    means, sds = rng.normal(size=(6, 4)), rng.gamma(3, size=(6, 4))
    parts = stacked([kind(*pair) for pair in zip(means, sds, strict=True)])
    held = peer(means, sds / peer.std()).cdf(mixture.quantile(parts, 0.97)).mean(axis=0)
    assert_allclose(held, 0.97, atol=1e-8)
