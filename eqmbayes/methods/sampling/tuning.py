"""Sets NUTS up according to how close the posterior is to normal."""

from typing import Any, NamedTuple

import numpy as np

from eqmbayes.methods.sampling.draws import WARM_UP
from eqmbayes.methods.sampling.frame import (
    Frame,
    departure_from_normal,
    frame_at_mode,
    heaviest_tail,
)
from eqmbayes.methods.sampling.priors import Density
from eqmbayes.support.fallbacks import report_fallback
from eqmbayes.support.types import Floats

# From this many observations one set of correlations holds over most of the posterior. Learning
# them in warm-up then gives up to several times the effective draws a gradient.
_LEAST_FOR_CORRELATIONS = 100
# From this many, the curvature at the mode is a good first guess at them.
_LEAST_FOR_A_FRAME = 250
# The curvature takes two gradients a parameter, and the frame the square of their number.
_MOST_FOR_A_FRAME = 1000
# Within these departures the frame leaves little to learn, and an integrator that is exact for a
# normal density takes half the steps. Beyond them, that integrator sticks in the tails.
_MOST_DEPARTURE, _HEAVIEST_TAIL = 0.3, 4.5
# It has stuck if under this share of the draws is effective in a tail. Over half usually are, but
# only so many draws can tell.
_LEAST_IN_TAILS, _ENOUGH_DRAWS = 0.3, 2000
_SHORT_WARM_UP = 150
# It would accept steps of any length, but three of these make half an orbit, which is enough.
_EXACT_FOR_NORMAL = {"exact_normal_trajectory": True, "max_step_size": 1.1}


class Tuning(NamedTuple):
    frame: Frame
    #: The warm-up draws, unless the user has given their number.
    warm_up: int
    #: Further arguments of `nutpie.sample`.
    settings: dict[str, Any]


def tuning_for(density: Density, start: Floats, count: int, seed: int) -> Tuning:
    """For `count` observations. `start` is a point near the mode."""
    frame = Frame.plain(len(start))
    if count < _LEAST_FOR_CORRELATIONS:
        return Tuning(frame, WARM_UP, {"adaptation": "diag"})
    if count >= _LEAST_FOR_A_FRAME and len(start) <= _MOST_FOR_A_FRAME:
        frame = frame_at_mode(density, start, count)
    if len(frame.root) and _is_nearly_normal(density, frame, np.random.default_rng(seed)):
        return Tuning(frame, _SHORT_WARM_UP, {"adaptation": "diag", **_exact_for_normal()})
    return for_any_shape(frame)


def for_any_shape(frame: Frame) -> Tuning:
    return Tuning(frame, WARM_UP, {"adaptation": "low_rank"})


def _is_nearly_normal(density: Density, frame: Frame, rng: np.random.Generator) -> bool:
    is_close = departure_from_normal(density, frame, rng) < _MOST_DEPARTURE
    return is_close and heaviest_tail(density, frame, rng) < _HEAVIEST_TAIL


def has_stuck(tuning: Tuning, thetas: Floats) -> bool:
    """Whether these draws, by chain, come from the integrator for a normal and show its fault."""
    from arviz_stats.base import array_stats

    count = thetas[..., 0].size
    if not _EXACT_FOR_NORMAL.keys() <= tuning.settings.keys() or count < _ENOUGH_DRAWS:
        return False
    effective = array_stats.ess(thetas, 0, 1, method="tail", prob=(0.05, 0.95))
    return bool(effective.min() < _LEAST_IN_TAILS * count)


def _exact_for_normal() -> dict[str, Any]:
    """nutpie does not document these settings, so they are tried before they are used."""
    try:
        from nutpie._lib import PyNutsSettings

        PyNutsSettings.Diag(0).update(_EXACT_FOR_NORMAL)
    except Exception as error:
        report_fallback("nutpie", error)
        return {}
    return _EXACT_FOR_NORMAL
