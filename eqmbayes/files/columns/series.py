"""A series' column with all that is known of its values, checked line by line."""

from collections.abc import Mapping

import numpy as np

from eqmbayes.files.columns.censoring import CensoredReader
from eqmbayes.files.columns.companions import Companion
from eqmbayes.files.columns.values import Column, ValueReader
from eqmbayes.series.details import DEFAULTS, Details, refuse_first, require_sound
from eqmbayes.support.types import Ints


def read_series(
    reader: ValueReader,
    column: int,
    companions: Mapping[str, Companion],
    groups: Ints,
    *,
    limits: bool,
    counts: bool,
) -> Column:
    """The values in `column`, with the details that its `companions` give.

    `limits` says that some values may be limits, and `counts` that all must be counts.
    """
    counts = counts or "exposure" in companions or "trials" in companions
    if limits:
        series = CensoredReader(reader, column, companions, groups, counts).read()
    else:
        series = reader.numbers(column)
    if not companions and not counts:
        return series
    given = {name: reader.filled_with(companions[name]) for name in DEFAULTS if name in companions}
    details = {name: own.values for name, own in given.items()}
    table = series.values[:, None]
    place = reader.place(column)
    if counts:
        reason = "{} in {place} is not a count, which is a whole number from 0 up. Correct it."
        refuse_first((table < 0) | (table % 1 > 0), place, reason, table)
    # A censored value needs no sd, whichever side it is on.
    censored = np.where(series.details.get("side", 0.0) != 0, series.values, np.nan)
    require_sound(Details(below=censored, **details).each(lambda x: x[:, None]), table, place)
    notes = series.notes + tuple(note for own in given.values() for note in own.notes)
    return series._replace(notes=notes, details={**series.details, **details})
