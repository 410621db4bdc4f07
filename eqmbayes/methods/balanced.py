"""Balanced EqM: EM with its trace term estimated by probing, using only complete-data fits."""

from dataclasses import dataclass

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.objective import Objective
from eqmbayes.methods.base import Run
from eqmbayes.methods.iterative import Maximising, Surrogate
from eqmbayes.support.checks import row_count, whole_number
from eqmbayes.support.types import Floats


def _power_of_two_from(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()


def sign_patterns(patterns: int, gaps: int, rng: np.random.Generator) -> Floats:
    """Rows of ±1, in which the columns of any two gaps fewer than `patterns` apart are orthogonal.

    Sylvester's Hadamard matrix has -1 where the row and column numbers share an odd number of bits.
    """
    shared = np.bitwise_count(np.arange(patterns)[:, None] & np.arange(gaps))
    return np.where(shared % 2, -1.0, 1.0) * rng.choice([-1.0, 1.0], gaps)


@dataclass(frozen=True)
class BalancedEqM(Maximising):
    """EqM with the gaps' uncertainty spread over several fills of equal density.

    Parameters
    ----------
    patterns : int, optional
        The number of pairs of fills, a power of two. With as many as there are gaps this is EM.
        By default the smallest that is at least 8 and at least the number of states; for `AR` and
        `VAR` it is 8, or 2 above 200 parameters. It is at least 32 with limits, errors, a response
        or unit effects.
    start, max_iter, tol, stop
        As in `EM`.
    """

    patterns: int | None = None
    _name = "eqm_balanced"
    _monotone = False

    def __post_init__(self) -> None:
        super().__post_init__()
        count = 1 if self.patterns is None else whole_number("patterns", self.patterns, 1)
        if count != _power_of_two_from(count):
            raise InputError(f"patterns must be a power of two, such as 8 or 16, not {count}.")

    def _surrogate(self, run: Run) -> Surrogate:
        problem, gaps = run.problem, len(run.problem.latent.missing)
        wanted = self.patterns or _power_of_two_from(problem.hints.patterns)
        count = min(int(wanted), _power_of_two_from(gaps))
        row_count("patterns", count, len(problem.series.values))
        probes = sign_patterns(count, gaps, run.rng("patterns")) / np.sqrt(count)

        def fill_and_fit(theta: Floats, _: int) -> Objective:
            gaps = problem.conditional(theta)
            deviations = np.vstack(gaps.root_times(probes))
            return problem.objective(gaps.completion(gaps.mean, deviations))

        return fill_and_fit
