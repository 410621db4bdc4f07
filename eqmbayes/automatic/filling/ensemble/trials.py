"""Fits the candidates with known values hidden, and keeps their guesses at those values."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.hiding import hidden_masks, outages, run_lengths
from eqmbayes.automatic.filling.models.candidates import RANDOM_WALK, Candidate, Shortlist
from eqmbayes.automatic.filling.models.fitting import UNSUITED, DataCopy, GapFit
from eqmbayes.series.details import Details
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.types import Bools, Floats, Ints

_WANTED_CELLS, _MOST_MASKS = 1400, 10
# A wide table has a group for each column, and so gives each fewer.
_MOST_MASKS_FOR_A_PART = 5
_FEWEST_TO_HIDE = 10
# Hidden values are grouped by time, so that a choice is never scored beside what it was made on.
_BLOCKS = 20
# A transform gets the slow candidates too if its quick ones are within this factor of the best.
_NEARLY_BEST = 1.1


class Hidden(NamedTuple):
    """The hidden values of every mask, in a row."""

    truth: Floats
    column: Ints
    block: Ints
    run_length: Ints
    #: The limits under which each was recorded. Censored readings are hidden like the others, or
    #: only the high values would be scored, so a guess is cut at these before it is compared.
    limits: Details
    #: The row of each.
    time: Ints

    @property
    def sides(self) -> Floats:
        return self.limits.sides(self.truth)


class Trials:
    """Copies of the data with some values of the target columns hidden."""

    def __init__(self, whole: DataCopy, longest: float, rng: np.random.Generator) -> None:
        table, gap, is_target = whole.table, whole.data.gap, whole.is_target
        masks: list[Bools] = []
        if (~gap).sum(axis=0).min() >= _FEWEST_TO_HIDE:
            like = [x._replace(length=int(min(x.length, max(longest, 1)))) for x in outages(gap)]
            most = _MOST_MASKS if is_target.all() else _MOST_MASKS_FOR_A_PART
            masks = hidden_masks(gap, like, most, rng, _WANTED_CELLS / is_target.mean())
        masks = [mask for mask in masks if (mask & is_target).any()]
        self.copies = [replace(whole, data=whole.data.without(mask)) for mask in masks]
        #: For each copy, the cells that are scored.
        self.cells = [mask & is_target for mask in masks]
        times, columns = np.hstack([np.empty((2, 0), int), *map(np.nonzero, self.cells)])
        lengths = [run_lengths(cells)[cells] for cells in self.cells]
        self.hidden = Hidden(
            table[times, columns],
            columns,
            times * _BLOCKS // len(table),
            np.concatenate([np.empty(0, int), *lengths]),
            whole.data.details.throughout(table).each(lambda x: x[times, columns]),
            times,
        )
        self.fits: dict[Candidate, GapFit] = {}
        #: For each copy, why a candidate could not be fitted to it.
        self.refusals: list[dict[Candidate, str]] = [{} for _ in masks]

    def longest_gap(self, column: int) -> int:
        """The longest gap that a hidden value of that column was in."""
        lengths = [
            run_lengths(copy.data.gap[:, [column]])[cells[:, column]].max(initial=0)
            for copy, cells in zip(self.copies, self.cells, strict=True)
        ]
        return int(max(lengths, default=0))

    def add(self, candidates: list[Candidate]) -> None:
        """GapFit those to every copy. One that cannot be fitted to any is passed over."""

        def on_one_copy(number: int) -> list[GapFit | None]:
            return [self._attempt(number, candidate) for candidate in candidates]

        found = on_all_cores(on_one_copy, range(len(self.copies)), heavy=True)
        for candidate, *fits in zip(candidates, *found, strict=True):
            if fits and all(fit is not None for fit in fits):
                mean, sd = (np.concatenate([fit[k] for fit in fits]) for k in (0, 1))
                self.fits[candidate] = GapFit(mean, sd, candidate.exponent)

    def _attempt(self, number: int, candidate: Candidate) -> GapFit | None:
        try:
            return self.copies[number].fit(candidate).at(self.cells[number])
        except UNSUITED as error:
            self.refusals[number][candidate] = str(error)
            return None

    def error(self, candidate: Candidate) -> float:
        """The mean error, each column's in units of the random walk's."""
        return float((self._errors(candidate) / self.units).mean())

    def _errors(self, candidate: Candidate) -> Floats:
        return np.abs(
            self.hidden.limits.clipped(self.fits[candidate].quantile(0.0)) - self.hidden.truth
        )

    @property
    def units(self) -> Floats:
        """For each hidden value, the random walk's mean error in its column."""
        columns = self.hidden.column
        totals = np.bincount(columns, self._errors(RANDOM_WALK))[columns]
        return np.where(totals > 0, totals / np.bincount(columns)[columns], 1.0)

    def run(self, shortlist: Shortlist, exponents: list[float | None]) -> None:
        """The quick candidates under every transform, and then the slow ones under the best."""
        quick = [x._replace(exponent=e) for e in exponents for x in shortlist.quick]
        self.add([RANDOM_WALK, *quick])
        if RANDOM_WALK not in self.fits:
            self.fits.clear()
            return
        self.add(
            [x._replace(exponent=e) for e in self._best(quick, exponents) for x in shortlist.slow]
        )

    def _best(self, quick: list[Candidate], exponents: list[float | None]) -> list[float | None]:
        if len(exponents) == 1:
            return exponents
        errors = {
            exponent: min(
                (self.error(x) for x in quick if x in self.fits and x.exponent == exponent),
                default=np.inf,
            )
            for exponent in exponents
        }
        ranked = sorted(exponents, key=errors.__getitem__)
        return [e for e in ranked[:2] if errors[e] <= _NEARLY_BEST * errors[ranked[0]]]
