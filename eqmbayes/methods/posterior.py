"""The posterior of the parameters, with the gaps integrated out."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.methods.base import Method, Run, Sample
from eqmbayes.methods.optimising.search import search
from eqmbayes.methods.sampling.draws import Draws, Request, warnings_about
from eqmbayes.support.checks import MOST_ROWS, count_up_to, number, one_of, row_count
from eqmbayes.support.progress import clock, compiling
from eqmbayes.support.types import Floats

_COUNTS = {"draws": (4, MOST_ROWS), "tune": (1, MOST_ROWS), "chains": (1, 10_000)}


@dataclass(frozen=True)
class Posterior(Method):
    """Draws from the posterior by NUTS.

    Parameters
    ----------
    draws : int
        The kept draws of each chain.
    tune : int, optional
        The warm-up draws of each chain. By default 500, or 150 if the posterior is nearly normal.
    chains : int
    priors : dict, optional
        PyMC ``.dist()`` objects, in the units of the transformed series, for any of `sigma`, `mu`,
        `drift`, `beta`, `fourier`, `calendar`, `ar_pacf`, `ma_pacf`, `seasonal_ar_pacf` and
        `seasonal_ma_pacf`; in other families, for any parameter. Each is cut to the valid range.
    sampler : {"nutpie", "pymc"}
    target_accept : float
        Raise it towards 1 if there are divergences.
    log_likelihood : bool, optional
        Whether the tree holds leave-one-out log-likelihoods. By default yes, up to 50 million.
    """

    draws: int = 1000
    _: KW_ONLY
    tune: int | None = None
    chains: int = 4
    priors: dict[str, Any] | None = None
    sampler: str = "nutpie"
    target_accept: float = 0.9
    log_likelihood: bool | None = None
    _name = "posterior"

    def __post_init__(self) -> None:
        for name, (least, most) in _COUNTS.items():
            if name != "tune" or self.tune is not None:
                object.__setattr__(self, name, count_up_to(name, getattr(self, name), least, most))
        count_up_to("chains times draws", self.chains * self.draws, 1, MOST_ROWS)
        number("target_accept", self.target_accept, 0.1, 0.9999)
        one_of("sampler", self.sampler, "nutpie", "pymc")
        one_of("log_likelihood", self.log_likelihood, None, True, False)
        if self.priors is not None and not isinstance(self.priors, dict):
            raise InputError("priors must be a dict from names to PyMC .dist() objects.")

    def _run(self, run: Run) -> Sample:
        problem, layout = run.problem, run.problem.parameters.layout
        row_count("chains times draws", self.chains * self.draws, layout.size)
        with compiling("Loading the sampler"):
            priors, sample = self._priors(problem), self._sampler()
        began, seed = clock(), int(run.rng("posterior").integers(2**31))
        request = Request(
            self.draws, self.tune, self.chains, self.target_accept, seed, _starter(run)
        )
        draws = sample(priors, request)
        cautions = warnings_about(draws, layout.labels())
        found = cautions + problem.checks.about_times()
        return Sample(*draws, priors, self.log_likelihood, not cautions, found, clock() - began)

    def _priors(self, problem: Problem) -> Any:
        if self.sampler == "nutpie" and not self.priors and problem.sampler_view.general_graph:
            from eqmbayes.methods.sampling.priors import DefaultPriors

            return DefaultPriors(problem)
        from eqmbayes.methods.sampling.pymc_priors import PyMCPriors

        return PyMCPriors(problem, self.priors)

    def _sampler(self) -> Callable[[Any, Request], Draws]:
        if self.sampler == "pymc":
            from eqmbayes.methods.sampling.pymc_sampler import sample_pymc

            return sample_pymc
        from eqmbayes.methods.sampling.nutpie_sampler import sample_nutpie

        return sample_nutpie


def _starter(run: Run) -> Callable[[np.random.Generator], Floats]:
    """Start chains near the likelihood's peaks, each as often as its height and its basin suggest.

    A chain started at random can stay in a peak of no weight. Starting all at the highest would
    instead hide a real rival from R-hat.
    """
    problem = run.problem
    climbs = search(problem, problem.objective(), run.rng("mle"), most=16)
    weights = np.exp([climb.value - climbs[0].value for climb in climbs])

    def near_peak(rng: np.random.Generator) -> Floats:
        point = climbs[rng.choice(len(climbs), p=weights / weights.sum())].point
        return problem.parameters.natural(problem.hints.jittered(point, rng))

    return near_peak
