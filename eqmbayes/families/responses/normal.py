"""Readings of the series itself: with known errors, with unknown noise, or cut off at limits."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.interface.sampler_view import SIGMA_PRIOR
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.readings.response import Expected, OwnParameter, Response
from eqmbayes.families.responses.model import ResponseModel
from eqmbayes.kernels.sites import tables as at
from eqmbayes.series.details import Details
from eqmbayes.series.differences import step_sd
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

# A site's variance is at least this share of that of a step, or rounding would hide its cavity.
_LEAST_NOISE = 1e-9


class NormalResponse(Response):
    kind = at.NORMAL
    takes = ("sd",)

    def __init__(self, series: Standardised, latent: Standardised) -> None:
        super().__init__(series, latent)
        sd = series.data.details.sd
        self.known = np.zeros(len(self.sides)) if sd is None else (sd.ravel() / series.scale) ** 2
        steps = np.array([step_sd(x) or 1.0 for x in latent.guessed.reshape(-1, series.width).T])
        step_variances = self.own_at(self.cells, steps) ** 2
        self.readings[:, at.KNOWN_VARIANCE] = self.known[self.cells]
        self.readings[:, at.LEAST_VARIANCE] = _LEAST_NOISE * step_variances
        self.readings[:, at.GUESS_PRECISION] = 0.2 / step_variances
        if self.own is not None:
            self.first_own = 0.5 * steps

    @classmethod
    def behind(cls, data: Observations) -> Observations:
        return replace(data, details=Details(), rough=~data.gap if cls.own else data.is_vague)

    @classmethod
    def joined(cls, data: Observations, latent: Standardised) -> Self:
        return cls(replace(latent, data=data), latent)

    def _noise(self, cells: Any, own: Floats) -> Floats:
        return self.known[cells] + self.own_at(cells, own) ** 2

    def gives_value(self, own: Floats) -> Any:
        return self._noise(slice(None), own) == 0

    def marginals(self, x: Normals, cells: Ints, own: Floats) -> Normals:
        return Normals(x.mean, np.sqrt(x.sd**2 + self._noise(cells, own)))

    def draw(self, x: Floats, cells: Any, own: Floats, rng: np.random.Generator) -> Floats:
        return x + np.sqrt(self._noise(cells, own)) * rng.standard_normal(x.shape)


class NoisyResponse(NormalResponse):
    own = OwnParameter("sigma_obs", SIGMA_PRIOR, True, 0.0, "The model fits as well without Noisy.")

    def expected(self, own: Floats, sites: Floats) -> Expected:
        """With each reading's error missing too. Fisher's identity gives its expected square."""
        cells, series = self.cells, self.cells % len(own)
        noise = self._noise(cells, own)
        squares = noise + noise**2 * sites[at.OWN_SLOPE, cells] / np.maximum(own, 1e-300)[series]

        def at_own(trial: Floats) -> tuple[float, Floats]:
            variances = self._noise(cells, trial)
            slopes = np.bincount(series, (squares / variances - 1) / variances, len(own))
            return -0.5 * float(np.sum(np.log(variances) + squares / variances)), slopes * trial

        return at_own


class Noisy(ResponseModel):
    """A model whose readings have normal noise added, with the sd `sigma_obs`.

    The noise is on the transformed scale, and its variance adds to that of any known `sd`.

    Parameters
    ----------
    model : ARMA, AR, VAR, CARMA, Pooled, StateSpace or Gaussian
        For the series without its noise, which `Result.smooth` gives.
    """

    _response = NoisyResponse
