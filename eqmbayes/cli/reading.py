"""The flags that say how to read a file."""

from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from eqmbayes.cli.options import panel_option
from eqmbayes.files.reader import Table, read_table

_file = partial(panel_option, "Reading the file")
_known = partial(panel_option, "Limits, errors and counts")


@dataclass
class ReadingFlags:
    column: Annotated[str | None, _file("NAME", "The series.")] = None
    columns: Annotated[str | None, _file("A,B|all", "Several series, or all of them.")] = None
    by: Annotated[str | None, _file("NAME", "The column that tells series apart.")] = None
    time: Annotated[str | None, _file("NAME", "The times; 'none' takes rows in order.")] = None
    freq: Annotated[str | None, _file("STEP", "The step, such as 10min, D or MS.")] = None
    average: Annotated[
        bool, _file(None, "Average the readings within each step of --freq.", "--average")
    ] = False
    na_values: Annotated[str | None, _file("A,B", "Further codes for a gap, such as -999.")] = None
    dayfirst: Annotated[
        bool | None, _file(None, "How to read 01/02/2024.", "--dayfirst/--monthfirst")
    ] = None
    timezone: Annotated[str | None, _file("ZONE", "The zone of local times.")] = None
    sheet: Annotated[str | None, _file("NAME", "A workbook's sheet, or a zip's file.")] = None
    encoding: Annotated[str | None, _file("NAME", "The text encoding.")] = None
    decimal: Annotated[str | None, _file("MARK", "The decimal mark.")] = None
    censored: Annotated[bool, _known(None, "Take cells such as <0.05 as limits.", "--censored")] = (
        False
    )
    censored_by: Annotated[str | None, _known("NAME", "A column of remarks, such as < and >.")] = (
        None
    )
    below: Annotated[
        str | None, _known("NAME|X", "A lower limit, or a column of limits or flags.")
    ] = None
    above: Annotated[str | None, _known("NAME|X", "An upper limit, likewise.")] = None
    sd: Annotated[str | None, _known("NAME|X", "Each value's known standard error.")] = None
    exposure: Annotated[str | None, _known("NAME|X", "The time or population behind a count.")] = (
        None
    )
    trials: Annotated[str | None, _known("NAME|N", "The trials behind a count of successes.")] = (
        None
    )

    def table(self, path: Path, regressors: list[str], **further: Any) -> Table:
        """Read a file. `further` are options of `read_table` that follow from other flags."""
        options = {flag.name: getattr(self, flag.name) for flag in fields(ReadingFlags)}
        if self.time == "none":
            options["time"] = False
        if (remarks := options.pop("censored_by")) is not None:
            options["censored"] = remarks
        return read_table(path, exog=regressors, **options | further)
