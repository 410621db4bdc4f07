"""One value for all the rows in a step, with whatever else is known of it."""

from collections.abc import Callable

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.files.cells.limits import ABOVE, BELOW
from eqmbayes.files.columns.values import Column
from eqmbayes.series.messages import Note, counted
from eqmbayes.series.times.averaging import means
from eqmbayes.support.types import Bools, Floats, Ints

_KEEP_TIMES = "give a shorter step, or keep the times with freq=False (--continuous)"


def merged_series(
    column: Column, steps: Ints, describe: Callable[[int], str], counts: bool
) -> tuple[Column, list[Note]]:
    """`column` with each row standing for its whole step, and notes on how that was done.

    Values are averaged. Counts are added up, and so are their exposures or trials.
    """
    details = dict(column.details)
    sizes = details.keys() & {"exposure", "trials"}
    if counts and not sizes:
        raise InputError(
            "An average of counts is no count. Give --exposure 1 or --trials 1 to add up the "
            "counts in each step, or keep the times with --continuous."
        )
    known = ~np.isnan(column.values)
    number = _total(steps, known)
    combine = _total if sizes else _mean
    text = (
        f"{'Added up' if sizes else 'Averaged'} {counted(known.sum(), 'reading')} in "
        f"{counted(len(np.unique(steps[known])), 'step')}, with at most {number.max():,.0f} in one."
    )
    notes = [Note(text)]
    for name in sizes:
        # A row without a count adds nothing, unless it is the whole step that is to be filled.
        details[name] = _total(steps, np.where(known | (number == 0), details[name], np.nan))
    if "sd" in details:
        variances = np.where(known, details["sd"] ** 2, np.nan)
        details["sd"] = np.sqrt(_total(steps, variances)) / np.maximum(number, 1)
    if "side" in details:
        details["side"], mixed = _sides(details["side"], steps, describe)
        notes += mixed
    return column._replace(values=combine(steps, column.values), details=details), notes


def merged_regressor(column: Column, steps: Ints, describe: Callable[[int], str]) -> Column:
    """The same for a regressor. A category must hold throughout its step."""
    mean = _mean(steps, column.values)
    if column.categories and (differs := np.abs(column.values - mean) > 0).any():
        raise InputError(
            f"The category in {describe(int(differs.argmax()))} changes within its step, so it has "
            f"no average. Remove it from exog (--exog), {_KEEP_TIMES}."
        )
    return column._replace(values=mean)


def _sides(sides: Floats, steps: Ints, describe: Callable[[int], str]) -> tuple[Floats, list[Note]]:
    """If any reading is under its limit, the mean is under the mean with that limit in it."""
    below, above, measured = (_total(steps, sides == side) > 0 for side in (BELOW, ABOVE, 0))
    if (both := below & above & (np.abs(sides) == 1)).any():
        raise InputError(
            f"The limit in {describe(int(both.argmax()))} shares its step with one on the other "
            f"side, so nothing is known of their average. Remove one of them, {_KEEP_TIMES}."
        )
    merged = np.select([below, above, measured], [BELOW, ABOVE, 0], np.nan)
    if not (mixed := len(np.unique(steps[measured & (below | above)]))):
        return merged, []
    text = (
        f"Limits and measured values are mixed in {counted(mixed, 'step')}, whose average is then "
        f"only a limit too. To lose less, {_KEEP_TIMES}."
    )
    return merged, [Note(text, important=True)]


def _mean(steps: Ints, values: Floats) -> Floats:
    return means(steps, values, int(steps.max()) + 1)[0][steps]


def _total(steps: Ints, values: Floats | Bools) -> Floats:
    """For each row, the sum of the known values in its step, or NaN if there is none."""
    any_known = np.bincount(steps, ~np.isnan(values)) > 0
    return np.where(any_known, np.bincount(steps, np.nan_to_num(values)), np.nan)[steps]
