"""Fits the candidates with known values hidden, and keeps their guesses at those values."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.hiding import (
    Outage,
    gap_runs,
    hidden_masks,
    is_long,
    long_mask,
    outages,
    run_lengths,
    thinned_rows,
    usual_spacing,
)
from eqmbayes.automatic.filling.kinds import nearest_turn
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
    is_angle: bool = False

    @property
    def sides(self) -> Floats:
        return self.limits.sides(self.truth)

    def truth_near(self, guesses: Floats) -> Floats:
        return nearest_turn(self.truth, guesses) if self.is_angle else self.truth

    def errors(self, guesses: Floats) -> Floats:
        return self.limits.clipped(guesses) - self.truth_near(guesses)

    def at(self, cells: Bools) -> "Hidden":
        return Hidden(
            self.truth[cells],
            self.column[cells],
            self.block[cells],
            self.run_length[cells],
            self.limits.each(lambda x: x[cells]),
            self.time[cells],
            self.is_angle,
        )


def _masks(gap: Bools, is_target: Bools, longest: float, rng: np.random.Generator) -> list[Bools]:
    """Gaps are imitated in readings, which in a sparse series are many steps apart."""
    spacing = usual_spacing(gap.all(axis=1))
    rows = thinned_rows(gap, spacing)
    found = _imitations(gap[rows], is_target, longest / spacing, rng)
    masks = np.zeros((len(found), *gap.shape), dtype=bool)
    for mask, thinned in zip(masks, found, strict=True):
        mask[rows] = thinned
    return list(masks)


def _imitations(
    gap: Bools, is_target: Bools, longest: float, rng: np.random.Generator
) -> list[Bools]:
    """Each imitates some of the short gaps, and every long one of a target."""
    observed, short, long = (~gap).sum(axis=0), [], []
    if observed.min() < _FEWEST_TO_HIDE:
        return []
    for outage in outages(gap):
        if outage.length > max(longest, 1):
            short.append(Outage(int(max(longest, 1)), outage.columns))
        elif not is_long(outage, len(gap)):
            short.append(outage)
        elif is_target[outage.columns].any():
            long.append(outage)
    most = _MOST_MASKS if is_target.all() else _MOST_MASKS_FOR_A_PART
    masks = hidden_masks(gap, short, most, rng, _WANTED_CELLS / is_target.mean())
    if not long:
        return masks
    return [mask | long_mask(gap, long, number, rng) for number, mask in enumerate(masks)]


def _blocks(times: Ints, columns: Ints, steps: int) -> Ints:
    """Equal stretches of the series, or of a column's hidden times if those fill too few."""
    blocks = times * _BLOCKS // steps
    for own in (columns == k for k in np.unique(columns)):
        if len(np.unique(blocks[own])) <= _BLOCKS // 4:
            distinct, places = np.unique(times[own], return_inverse=True)
            blocks[own] = places * min(_BLOCKS // 4, len(distinct)) // len(distinct)
    return blocks


class Trials:
    """Copies of the data with some values of the target columns hidden."""

    def __init__(self, whole: DataCopy, longest: float, rng: np.random.Generator) -> None:
        table, is_target = whole.table, whole.is_target
        masks = _masks(whole.data.gap, is_target, longest, rng)
        masks = [mask for mask in masks if (mask & is_target).any()]
        self.copies = [replace(whole, data=whole.data.without(mask)) for mask in masks]
        #: For each copy, the cells that are scored.
        self.cells = [mask & is_target for mask in masks]
        times, columns = np.hstack([np.empty((2, 0), int), *map(np.nonzero, self.cells)])
        lengths = [run_lengths(cells)[cells] for cells in self.cells]
        self.hidden = Hidden(
            table[times, columns],
            columns,
            _blocks(times, columns, len(table)),
            np.concatenate([np.empty(0, int), *lengths]),
            whole.data.details.throughout(table).each(lambda x: x[times, columns]),
            times,
            whole.is_angle,
        )
        self._spacings = [usual_spacing(x) for x in whole.data.gap.T]
        self._untransformed = ~whole.transformable[columns]
        self.fits: dict[Candidate, GapFit] = {}
        #: For each copy, why a candidate could not be fitted to it.
        self.refusals: list[dict[Candidate, str]] = [{} for _ in masks]

    def longest_gap(self, column: int) -> int:
        """In steps, the longest stretch of that column whose values were all hidden at once."""
        longest = 0
        for copy, cells in zip(self.copies, self.cells, strict=True):
            starts, lengths = gap_runs(copy.data.gap[:, column])
            before = np.r_[0, cells[:, column].cumsum()]
            longest = (before[starts + lengths] - before[starts]).max(initial=longest)
        return int((longest + 1) * self._spacings[column] - 1) if longest else 0

    def parts(self) -> Iterator[tuple[DataCopy, Bools, slice]]:
        """Each copy, its hidden cells, and where those are among all the hidden values."""
        first = 0
        for copy, cells in zip(self.copies, self.cells, strict=True):
            yield copy, cells, slice(first, first := first + int(cells.sum()))

    def add(self, candidates: list[Candidate]) -> None:
        """Fit those to every copy. One that cannot be fitted to any is passed over."""

        def on_one_copy(number: int) -> list[GapFit | None]:
            return [self._attempt(number, candidate) for candidate in candidates]

        found = on_all_cores(on_one_copy, range(len(self.copies)), heavy=True)
        for candidate, *fits in zip(candidates, *found, strict=True):
            if fits and all(fit is not None for fit in fits):
                mean, sd = (np.concatenate([fit[k] for fit in fits]) for k in (0, 1))
                self.fits[candidate] = GapFit(mean, sd, candidate.exponent, self._untransformed)

    def _attempt(self, number: int, candidate: Candidate) -> GapFit | None:
        try:
            return self.copies[number].fit(candidate).at(self.cells[number])
        except UNSUITED as error:
            self.refusals[number][candidate] = str(error)
            return None

    def error(self, candidate: Candidate) -> float:
        """The mean error, each column's in units of the random walk's."""
        return float((self.errors(candidate) / self.units).mean())

    def errors(self, candidate: Candidate) -> Floats:
        return np.abs(self.hidden.errors(self.fits[candidate].quantile(0.0)))

    @property
    def units(self) -> Floats:
        """For each hidden value, the random walk's mean error in its column."""
        columns = self.hidden.column
        totals = np.bincount(columns, self.errors(RANDOM_WALK))[columns]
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
