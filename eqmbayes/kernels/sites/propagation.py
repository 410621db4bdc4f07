"""The loop of expectation propagation, with the smoothing left to a family, which runs::

    state = begin(y, readings, own, settings)
    while True:
        smooth(state.sites)  # from Y and NOISE, write MEAN and VARIANCE
        if not refine(state):
            break
    correction, own_bar = finish(state)

The log-likelihood is then the family's own for the sites, plus `correction`. At rest its gradient
for the family's parameters is that of the first term with the sites held, and `own_bar` is that for
the response's. docs/methods.md has the mathematics.
"""

from typing import NamedTuple

import numpy as np

from eqmbayes.kernels.compiling.kernel import borrowing, inner
from eqmbayes.kernels.compiling.memory import long_zeros
from eqmbayes.kernels.linalg import is_finite
from eqmbayes.kernels.sites import tables as at
from eqmbayes.kernels.sites.counts import count_of
from eqmbayes.kernels.sites.normal import log_normal, noise_of, tilted_normal
from eqmbayes.kernels.sites.quadrature import tilted_count
from eqmbayes.kernels.sites.tables import Tilted
from eqmbayes.support.types import Floats, Ints

MOST_SWEEPS = 300
# Rounding can hold the sites short of the digits that were asked for. They have settled all the
# same if they have this many, and so many sweeps in a row have not bettered that.
_ENOUGH_DIGITS, _PATIENCE = 5, 4
# Steps are whole while each sweep leaves less than this share of the last one's change.
_BRISK, _LEAST_STEP = 0.3, 0.05
# The columns of `moves`: the site that each reading asks for, and how far that was, last sweep.
_LOCATION, _PRECISION, _MEAN_CHANGE, _VARIANCE_CHANGE = range(4)
# The entries of `progress`.
_SWEEPS, _STEP, _LEAST_CHANGE, _IDLE, _SETTLED, _RULE_DIGITS = range(6)


class Propagation(NamedTuple):
    sites: Floats
    readings: Floats
    own: Floats
    settings: Ints
    moves: Floats
    progress: Floats


@borrowing
def _own(state: Propagation, i: int) -> float:
    return state.own[int(state.readings[i, at.OWN])] if len(state.own) else 0.0


@inner
def begin(y: Floats, readings: Floats, own: Floats, settings: Ints) -> Propagation:
    """`y` is flat, and NaN wherever it is not exact."""
    sites, moves = long_zeros((at.ROWS, len(y))), long_zeros((len(readings), 4))
    state = Propagation(sites, readings, own, settings, moves, np.zeros(6))
    state.progress[_STEP], state.progress[_LEAST_CHANGE] = 1.0, np.inf
    is_exact = settings[at.KIND] == at.NORMAL  # and so needs no quadrature
    state.progress[_RULE_DIGITS] = settings[at.DIGITS] if is_exact else 1.0
    for u in range(len(y)):
        sites[at.Y, u] = y[u]
    for i in range(len(readings)):
        u, noise = int(readings[i, at.CELL]), 1.0 / readings[i, at.GUESS_PRECISION]
        if settings[at.KIND] == at.NORMAL and readings[i, at.SIDE] == 0.0:
            noise = noise_of(readings, i, _own(state, i))
        sites[at.Y, u], sites[at.NOISE, u] = readings[i, at.GUESS], noise
    return state


@borrowing
def _tilted(state: Propagation, i: int, mean: float, variance: float, start: float) -> Tilted:
    readings, kind = state.readings, state.settings[at.KIND]
    if kind == at.NORMAL:
        return tilted_normal(readings, i, _own(state, i), mean, variance)
    offset, scale = readings[i, at.OFFSET], readings[i, at.SCALE]
    count = count_of(readings, i, kind, _own(state, i))
    depth = 2.3 * state.progress[_RULE_DIGITS] + 4.5
    link = tilted_count(
        count, offset + scale * mean, scale * scale * variance, offset + scale * start, depth
    )
    location = (link.location - offset) / scale
    return Tilted(link.log_mass, location, link.precision * scale * scale, link.own_slope)


@borrowing
def _propose(state: Propagation) -> tuple[float, float]:
    """Find the site that each reading asks for, given the others.

    Returns the root mean square of the changes, in sds and in shares of the variance, and the share
    of them to make, by Aitken's rule: in a long censored run, whole steps would swing for ever.
    """
    sites, readings, moves = state.sites, state.readings, state.moves
    squares, along, turns = 0.0, 0.0, 0.0
    for i in range(len(readings)):
        u = int(readings[i, at.CELL])
        mean, variance = sites[at.MEAN, u], sites[at.VARIANCE, u]
        precision = 1.0 / sites[at.NOISE, u]
        pull = precision * (sites[at.Y, u] - mean)
        # The only reading of a diffuse level has a flat cavity.
        cavity_variance = variance / max(1.0 - precision * variance, 1e-13)
        cavity_mean = mean - pull * cavity_variance
        tilted = _tilted(state, i, cavity_mean, cavity_variance, mean)
        sites[at.CAVITY_MEAN, u], sites[at.CAVITY_VARIANCE, u] = cavity_mean, cavity_variance
        sites[at.LOG_MASS, u], sites[at.OWN_SLOPE, u] = tilted.log_mass, tilted.own_slope

        wanted = max(tilted.precision, 1e-30 * readings[i, at.GUESS_PRECISION])
        # The gradient needs the sites even where the series is too sure for them to move it.
        unit = max(variance, 0.1 / (precision + readings[i, at.GUESS_PRECISION]))
        mean_change = (wanted * (tilted.location - mean) - pull) * np.sqrt(unit)
        variance_change = (wanted - precision) * unit
        mean_turn = mean_change - moves[i, _MEAN_CHANGE]
        variance_turn = variance_change - moves[i, _VARIANCE_CHANGE]
        squares += mean_change**2 + variance_change**2
        along -= moves[i, _MEAN_CHANGE] * mean_turn + moves[i, _VARIANCE_CHANGE] * variance_turn
        turns += mean_turn**2 + variance_turn**2
        moves[i, _LOCATION], moves[i, _PRECISION] = tilted.location, wanted
        moves[i, _MEAN_CHANGE], moves[i, _VARIANCE_CHANGE] = mean_change, variance_change
    step = state.progress[_STEP] * along / turns if along > 0.0 else 1.0
    return np.sqrt(squares / max(len(readings), 1)), min(max(step, _LEAST_STEP), 1.0)


@inner
def refine(state: Propagation) -> bool:
    """Move the sites, and tell whether they need smoothing again. If not, they have not moved."""
    sites, moves, progress = state.sites, state.moves, state.progress
    change, step = _propose(state)
    digits, least = state.settings[at.DIGITS], progress[_LEAST_CHANGE]
    step = 1.0 if progress[_STEP] == 1.0 and change < _BRISK * least else step
    progress[_SWEEPS] += 1
    progress[_IDLE] = 0.0 if change < least else progress[_IDLE] + 1
    progress[_STEP], progress[_LEAST_CHANGE] = step, min(change, least)
    is_spent = progress[_SWEEPS] >= MOST_SWEEPS
    is_stuck = is_spent or progress[_IDLE] >= _PATIENCE
    is_close = change < 0.1**digits or (is_stuck and change < 0.1**_ENOUGH_DIGITS)
    progress[_SETTLED] = is_close and progress[_RULE_DIGITS] >= digits
    # Quadrature need only stay ahead of the sites.
    progress[_RULE_DIGITS] = min(max(progress[_RULE_DIGITS] + 0.5, 1.5 - np.log10(change)), digits)
    if progress[_SETTLED] or is_spent or not is_finite(change):
        return False
    for i in range(len(moves)):
        u = int(state.readings[i, at.CELL])
        kept, added = (1.0 - step) / sites[at.NOISE, u], step * moves[i, _PRECISION]
        sites[at.NOISE, u] = noise = 1.0 / (kept + added)
        sites[at.Y, u] = moves[i, _LOCATION] + kept * noise * (sites[at.Y, u] - moves[i, _LOCATION])
    return True


@inner
def finish(state: Propagation) -> tuple[Floats, Floats]:
    """The correction, which is NaN unless the sites have settled, and the gradient for `own`."""
    sites, readings = state.sites, state.readings
    total, own_bar = 0.0, np.zeros(len(state.own))
    for i in range(len(readings)):
        u = int(readings[i, at.CELL])
        error = sites[at.Y, u] - sites[at.CAVITY_MEAN, u]
        variance = sites[at.CAVITY_VARIANCE, u] + sites[at.NOISE, u]
        total += sites[at.LOG_MASS, u] - log_normal(error, variance)
        if len(own_bar):
            own_bar[int(readings[i, at.OWN])] += sites[at.OWN_SLOPE, u]
    return np.full((), total if state.progress[_SETTLED] else np.nan), own_bar
