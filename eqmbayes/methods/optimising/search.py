"""The search for the highest of an objective's peaks, from several starts."""

import itertools
from collections.abc import Sequence

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.interface.objective import Objective
from eqmbayes.methods.optimising.climb import Climb, climb, off_the_edge
from eqmbayes.series.differences import interpolated
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.types import Floats

# Tolerances in nats: to rank the peaks, and, for each observation, to settle on the best.
_ROUGH, _FINE = 1e-4, 1e-15
_SAME_PEAK = 0.02
# Starts come in rounds of a fixed size, so that stopping does not depend on the cores.
_ROUND = 4
_SPARSE_STARTS = 12
# In the units of `SearchHints.cost`: above the first, a search takes fewer starts; above the
# second, an evaluation is long enough for threads to pay.
_AFFORDABLE, _HEAVY = 20_000, 200_000


def is_heavy(problem: Problem) -> bool:
    return problem.hints.threads and problem.hints.cost > _HEAVY


def _settled(climbs: list[Climb], count: int) -> bool:
    """Whether the starts so far make a higher peak unlikely.

    A peak that chance has made is worth a few nats. So the search is over once enough starts have
    reached the best peak and every other that it has seen is far below.
    """
    drops = max(c.value for c in climbs) - np.array([c.value for c in climbs])
    agreeing = int((drops < _SAME_PEAK).sum())
    rivals = ((drops >= _SAME_PEAK) & (drops < 10.0)).any()
    return not rivals and agreeing >= (4 if count >= 500 else 12)


def _fit_to_straight_lines(problem: Problem) -> Floats:
    """A start with a long memory, for any family."""
    guessed = problem.latent.guessed.reshape(problem.latent.table.shape)
    lines = np.column_stack([interpolated(column) for column in guessed.T])
    objective = problem.objective(Completion(lines.ravel()))
    first = next(problem.hints.starts(np.random.default_rng(0)))
    return climb(objective, first, problem.series.count, 1.0, relative=1e-3).point


def likeliest_start(problem: Problem, given: Floats, rng: np.random.Generator) -> Floats:
    """`given` or, on a sparse series, the likeliest of it and a search's starts, unclimbed."""
    if not problem.hints.is_sparse:
        return given
    objective = problem.objective()
    starts = itertools.islice(problem.hints.starts(rng), _SPARSE_STARTS)
    points = [x[: objective.size] for x in (given, _fit_to_straight_lines(problem), *starts)]
    values, _, rests = zip(*map(objective.evaluate, points), strict=True)
    best = np.nanargmax(values)
    return np.concatenate([points[best], rests[best]])


def search(
    problem: Problem,
    objective: Objective,
    rng: np.random.Generator,
    starts: int | None = None,
    *,
    first: Floats | None = None,
    also: Sequence[Floats] = (),
    most: int | None = None,
) -> list[Climb]:
    """Climbs from several starts, the best first.

    Each distinct peak that nearly ties for the highest is climbed to full precision, and the best
    is one of those. The rest of the list is the rough climbs, highest first.

    Without a number of `starts`, it takes up to `most` and stops once they agree. `first` replaces
    the problem's own best guess, and `also` are further points to climb from.
    """
    count, hints = problem.series.count, problem.hints
    inverse = None
    if not objective.preconditioner:
        inverse = np.diag(hints.slackness()[: objective.size] / count)

    def rough(start: Floats) -> Climb:
        start = off_the_edge(problem, objective, start)
        return climb(objective, start, count, _ROUGH, inverse=inverse)

    supply = hints.starts(rng)
    if first is not None:
        supply = itertools.chain([first], itertools.islice(supply, 1, None))
    thorough = min(hints.thorough_starts, most or hints.thorough_starts)
    affordable = int(hints.thorough_starts * np.sqrt(_AFFORDABLE / hints.cost))
    limit, least = min(thorough, max(affordable, _ROUND)), 1
    if starts:
        limit = least = starts
    elif hints.is_sparse:  # its starts can agree merely because the likelihood is flat
        least = min(_SPARSE_STARTS, most or _SPARSE_STARTS)
        limit, also = max(limit, least), [*also, _fit_to_straight_lines(problem)]
    climbs: list[Climb] = []
    while len(climbs) < least or (len(climbs) < limit and not _settled(climbs, count)):
        batch = list(itertools.islice(supply, min(starts or _ROUND, limit - len(climbs))))
        climbs += on_all_cores(rough, batch, heavy=is_heavy(problem))
    climbs += on_all_cores(rough, also, heavy=is_heavy(problem))

    # Among peaks of one height the earliest wins, so that rounding cannot change the answer.
    top = max(c.value for c in climbs)
    close = [c for c in climbs if c.value >= top - _SAME_PEAK]
    finished = [_finish(problem, objective, c) for c in _distinct(problem, close)]
    top = max(c.value for c in finished)
    best = next(c for c in finished if c.value >= top - 1e-7)
    return [best, *sorted(climbs, key=lambda c: -c.value)]


def _distinct(problem: Problem, climbs: list[Climb]) -> list[Climb]:
    """The first climb to reach each place, and the highest of all."""
    if len(climbs) == 1:
        return climbs
    thetas, kept = problem.parameters.natural(np.array([c.point for c in climbs])), [0]
    highest = max(range(len(climbs)), key=lambda i: climbs[i].value)
    for i in range(1, len(climbs)):
        if i == highest or np.abs(thetas[kept] - thetas[i]).max(axis=1).min() > 0.02:
            kept.append(i)
    return [climbs[i] for i in kept]


def _finish(problem: Problem, objective: Objective, rough: Climb) -> Climb:
    start = off_the_edge(problem, objective, rough.point)
    count = problem.series.count
    fine = climb(objective, start, count, _FINE * count, inverse=rough.inverse)
    return fine._replace(path=rough.path[:-1] + fine.path, values=rough.values[:-1] + fine.values)
