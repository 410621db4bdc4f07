"""What the user says about a file, checked before it is opened."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.files.columns.time_columns import TimeChoice
from eqmbayes.series.details import Details

type Names = str | Sequence[str]
type NamesOrNumbers = str | float | Sequence[str | float]


class Options(NamedTuple):
    """The keywords of `read`, the names of the regressors, and whether the values are counts."""

    column: str | None = None
    columns: Names | None = None
    by: Names | None = None
    long: bool = False
    exog: Names = ()
    time: TimeChoice = None
    freq: Any = None
    average: bool = False
    na_values: Any = None
    dayfirst: bool | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    censored: bool | Names | None = False
    below: NamesOrNumbers | None = None
    above: NamesOrNumbers | None = None
    sd: NamesOrNumbers | None = None
    exposure: NamesOrNumbers | None = None
    trials: NamesOrNumbers | None = None
    counts: bool = False

    @property
    def companions(self) -> dict[str, Any]:
        """The keywords that name a column beside the values, or give a number in its place."""
        given = {name: getattr(self, name) for name in Details._fields}
        if not isinstance(self.censored, bool | np.bool_):
            given["censored"] = self.censored
        return {name: entry for name, entry in given.items() if entry is not None}

    @property
    def has_limits(self) -> bool:
        """Whether some of the values may be limits."""
        return bool(self.companions.keys() & {"censored", "below", "above"} or self.censored)

    @property
    def several(self) -> bool:
        """Whether the answer is a frame."""
        return self.columns is not None or (self.by is not None and not self.long)

    @property
    def step(self) -> Any:
        """The step that was named, if one was."""
        return None if self.freq is False else self.freq

    @property
    def takes_any_times(self) -> bool:
        """Whether the times need not lie on a grid."""
        return self.freq is False or self.average

    @property
    def named(self) -> Names:
        """The series that were asked for by name."""
        if self.column is not None:
            return [self.column]
        takes_all = isinstance(self.columns, str) and self.columns == "all"
        return () if self.columns is None or takes_all else self.columns


def checked(options: Options) -> Options:
    """`options`, unless some cannot be or contradict each other."""
    if options.decimal not in (None, ".", ","):
        raise InputError(f'decimal (--decimal) must be "." or ",", not {options.decimal!r}.')
    if options.column is not None and options.columns is not None:
        raise InputError("Give column (--column) or columns (--columns), not both.")
    for option, names in (("columns", options.columns), ("by", options.by)):
        if names is not None and (not isinstance(names, Iterable) or not len(names)):
            raise InputError(f"{option} (--{option}) needs the name of at least one column.")
    if options.average and options.step is None:
        raise InputError(
            "average (--average) needs a step. Give one with freq (--freq), such as h."
        )
    if options.long and options.by is None:
        raise InputError("long=True needs the column that names the units. Give it with by (--by).")
    return options._replace(exog=options.exog or ())
