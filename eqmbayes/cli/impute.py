"""The command that fills a file's gaps."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from eqmbayes.automatic.filling.impute import impute as impute_automatically
from eqmbayes.cli.fitting import allowing_auto_transform, fitted
from eqmbayes.cli.flags import Flags, log, with_flags
from eqmbayes.cli.options import CsvOut, File, Prob, Report, panel_option
from eqmbayes.cli.output import check_outputs, show_csv, write_if_asked
from eqmbayes.errors import InputError
from eqmbayes.files.cells.limits import BELOW
from eqmbayes.files.destination import format_for
from eqmbayes.files.table import Table
from eqmbayes.files.writer import filled_csv
from eqmbayes.methods.runner import BY_NAME
from eqmbayes.parallel.cluster import connect
from eqmbayes.support.checks import probability

_filling = functools.partial(panel_option, "The fill")


def _bounds(text: str) -> Any:
    word = text.strip().lower()
    if word in ("auto", "none"):
        return None if word == "none" else word
    try:
        lower, upper = (None if x.strip() in ("", "none") else float(x) for x in word.split(","))
    except ValueError:
        raise InputError(
            "--bounds takes auto, none, or LOW,HIGH with an open side left empty, as in 0,100 or "
            f"0, alone; not {text!r}."
        ) from None
    return lower, upper


def _warn_of_negative_fills(table: Table, filled: pd.DataFrame) -> None:
    """A normal model knows only that a concentration is under its limit, not that it is over 0."""
    if (sides := table.details.get("side")) is None:
        return
    positive = ~(np.asarray(table.series) <= 0).any(axis=0)
    if ((np.asarray(filled["value"]) < 0) & (np.asarray(sides) == BELOW) & positive).any():
        log.warning(
            "Some values under a limit were filled with negative numbers. If the series cannot be "
            "negative, add --transform log."
        )


@with_flags
def impute(
    flags: Flags,
    file: File,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"Fit one model, by one of {', '.join(BY_NAME)}."),
    ] = None,
    prob: Prob = 0.9,
    bounds: Annotated[
        str | None, _filling("LOW,HIGH", "Limits on filled values; or auto, or none.")
    ] = None,
    max_gap: Annotated[
        str | None, _filling("N|6h", "Leave longer gaps empty: steps, or a duration.")
    ] = None,
    outliers: Annotated[
        bool, _filling(None, "Replace isolated wild values too.", "--outliers")
    ] = False,
    workers: Annotated[int | None, _filling("N", "Local processes for a wide table.")] = None,
    scheduler: Annotated[str | None, _filling("ADDRESS", "Use your own Dask cluster.")] = None,
    checkpoint: Annotated[
        Path | None, _filling("FOLDER", "Keep finished columns here, and resume from them.")
    ] = None,
    out: CsvOut = None,
    report: Report = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let --out be the input file.")
    ] = False,
) -> None:
    """Fill the gaps and any censored values, with intervals, and keep the file's other columns.

    Models are tried on hidden values and averaged, unless a flag describes a model or a method.
    """
    probability(prob)
    is_automatic = method is None and not flags.describes_a_model
    bounds = bounds or ("auto" if is_automatic else "none")
    limits = {"bounds": _bounds(bounds), "max_gap": max_gap}
    if not is_automatic and (outliers or workers is not None or scheduler or checkpoint):
        raise InputError(
            "--outliers, --workers, --scheduler and --checkpoint are for the automatic fill. "
            "Leave them out, or leave out the flags that describe a model or a method."
        )
    check_outputs(file, out, ".csv", report, checkpoint=checkpoint, overwrite=overwrite)
    table = flags.read(file)
    style = format_for(out, file, table.source.format)
    write_report: Callable[[Path], None]
    if is_automatic:
        with connect(scheduler) as client:
            placement: dict[str, Any] = {"client": client, "workers": workers, "out": checkpoint}
            options = flags.fit_options(table.exog) | limits | placement | flags.response_option
            filled = impute_automatically(table.y, prob=prob, outliers=outliers, **options)
        log.info("%s", filled._summary().as_text(warnings=False))
        frame, write_report = filled.to_frame(), filled.report
    else:
        result = fitted(allowing_auto_transform(flags), table, method or "mle")
        frame = result.impute(prob=prob, **limits)
        _warn_of_negative_fills(table, frame)
        write_report = functools.partial(result.report, prob=prob)
    show_csv(filled_csv(table, frame), out, style)
    write_if_asked(report, write_report)
