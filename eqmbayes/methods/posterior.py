"""The posterior of the parameters, with the gaps integrated out."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.methods.base import Method, Run, Sample
from eqmbayes.methods.optimising.search import search
from eqmbayes.support.checks import number, one_of, whole_number
from eqmbayes.support.progress import clock, compiling
from eqmbayes.support.types import Floats


@dataclass(frozen=True)
class Posterior(Method):
    """Draws from the posterior by NUTS.

    Parameters
    ----------
    draws, tune : int
        The kept and the warm-up draws of each chain.
    chains : int
    priors : dict, optional
        PyMC ``.dist()`` objects, in the units of the transformed series, for any of `sigma`, `mu`,
        `drift`, `beta`, `fourier`, `ar_pacf`, `ma_pacf`, `seasonal_ar_pacf` and
        `seasonal_ma_pacf`; in other families, for any parameter. Each is cut to the valid range.
    sampler : {"nutpie", "pymc"}
    target_accept : float
        Raise it towards 1 if there are divergences.
    log_likelihood : bool, optional
        Whether the tree holds leave-one-out log-likelihoods. By default yes, up to 50 million.
    """

    draws: int = 1000
    _: KW_ONLY
    tune: int = 500
    chains: int = 4
    priors: dict[str, Any] | None = None
    sampler: str = "nutpie"
    target_accept: float = 0.9
    log_likelihood: bool | None = None
    _name = "posterior"

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 1), ("chains", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        number("target_accept", self.target_accept, 0.1, 0.9999)
        one_of("sampler", self.sampler, "nutpie", "pymc")
        one_of("log_likelihood", self.log_likelihood, None, True, False)
        if self.priors is not None and not isinstance(self.priors, dict):
            raise InputError("priors must be a dict from names to PyMC .dist() objects.")

    def _run(self, run: Run) -> Sample:
        with compiling():
            from eqmbayes.methods.sampling import samplers as sampling
            from eqmbayes.methods.sampling.priors import Priors

        began, problem = clock(), run.problem
        priors, near_peak = Priors(problem, self.priors), _starter(run)
        draw = sampling.sample_nutpie if self.sampler == "nutpie" else sampling.sample_pymc
        seed = int(run.rng("posterior").integers(2**31))
        values, stats = draw(priors, lambda rng: priors.values(near_peak(rng)[None])[0], self, seed)
        thetas = priors.thetas(values.reshape(-1, problem.layout.size)).reshape(values.shape)
        doubts = _doubts(thetas, stats, problem.layout.labels())
        sample = Sample(thetas, stats, priors.log_density, self.log_likelihood, not doubts)
        sample.warnings, sample.seconds = doubts + problem.blind_spots(), clock() - began
        return sample


def _starter(run: Run) -> Callable[[np.random.Generator], Floats]:
    """Start chains near the likelihood's peaks, each as often as its height and reach suggest.

    A chain started at random can stay in a peak of no weight. Starting all at the highest would
    instead hide a real rival from R-hat.
    """
    problem = run.problem
    climbs = search(problem, problem.objective(), run.rng("mle"), most=16)
    weights = np.exp([climb.value - climbs[0].value for climb in climbs])

    def near_peak(rng: np.random.Generator) -> Floats:
        point = climbs[rng.choice(len(climbs), p=weights / weights.sum())].point
        return problem.natural(problem.nearby(point, rng))

    return near_peak


def _doubts(thetas: Floats, stats: dict[str, Any], labels: list[str]) -> list[str]:
    from arviz_stats.base import array_stats

    doubts, chains = [], len(thetas)
    if diverged := int(stats["diverging"].sum()):
        doubts.append(
            f"{diverged} of {stats['diverging'].size} draws diverged. "
            "Raise target_accept, or choose a smaller model."
        )
    if chains > 1:
        rhat = np.nan_to_num(array_stats.rhat(thetas, chain_axis=0, draw_axis=1), nan=np.inf)
        if rhat.max() > 1.01:
            doubts.append(
                f"The chains disagree: R-hat is {rhat.max():.3f} for {labels[rhat.argmax()]}. "
                "Take more draws; if it stays high, the posterior has several peaks."
            )
    ess = array_stats.ess(thetas, chain_axis=0, draw_axis=1)
    if ess.min() < 100:
        doubts.append(
            f"{labels[ess.argmin()]} has only {ess.min():.0f} effective draws. Take more."
        )
    return doubts
