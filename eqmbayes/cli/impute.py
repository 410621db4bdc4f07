"""The command that fills a file's gaps."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from eqmbayes.automatic.filling.impute import impute as impute_automatically
from eqmbayes.cli.by_column import by_column, parsed_bounds
from eqmbayes.cli.fitting import allowing_auto_transform, fitted
from eqmbayes.cli.flags import Flags, log, with_flags
from eqmbayes.cli.options import CsvOut, File, Prob, Report, panel_option
from eqmbayes.cli.output import check_outputs, show_csv, write_if_asked, write_tables
from eqmbayes.errors import InputError
from eqmbayes.files.cells.limits import BELOW
from eqmbayes.files.destination import format_for
from eqmbayes.files.table import Table
from eqmbayes.files.writer import filled_csv, new_times_csv
from eqmbayes.methods.runner import BY_NAME
from eqmbayes.parallel.cluster import connect
from eqmbayes.series.times.averaging import steps_of
from eqmbayes.support.checks import probability

_filling = functools.partial(panel_option, "The fill")


def _warn_of_negative_fills(table: Table, filled: pd.DataFrame) -> None:
    """A normal model knows only that a concentration is under its limit, not that it is over 0."""
    if (sides := table.details.get("side")) is None:
        return
    if table.source.options.long:
        filled = filled.reindex(sides.index)
    positive = ~(np.asarray(table.series) <= 0).any(axis=0)
    if ((np.asarray(filled["value"]) < 0) & (np.asarray(sides) == BELOW) & positive).any():
        log.warning(
            "Some values under a limit were filled with negative numbers. If the series cannot be "
            "negative, add --transform log."
        )


def _refuse_with_new_times(flags: Flags, limits: dict[str, Any]) -> None:
    if flags.exog is not None:
        raise InputError(
            "The regressors are not known at the times of --freq. Leave out --freq, and add a row "
            "with the regressors and no value for each time that you want."
        )
    if any(limit is not None for limit in limits.values()):
        raise InputError(
            "--bounds and --max-gap are for gaps, but --continuous with --freq estimates every "
            "row. To keep the values positive, use --transform log."
        )


def _has_angles(kind: str | dict[str, str] | None) -> bool:
    return "angle" in (kind.values() if isinstance(kind, dict) else [kind])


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
        list[str] | None,
        _filling("LOW,HIGH", "Limits on filled values, auto or none; or COLUMN=LOW,HIGH for each."),
    ] = None,
    kind: Annotated[
        list[str] | None,
        _filling("KIND", "real, count, limited, cumulative or angle; or COLUMN=KIND for each."),
    ] = None,
    mean: Annotated[bool, _filling(None, "Add a column of means, for totals.", "--mean")] = False,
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
    bounds = [text for text in bounds or [] if text] or ["auto" if is_automatic else "none"]
    limits = {"bounds": by_column("--bounds", bounds, parsed_bounds), "max_gap": max_gap}
    kinds = {"kind": by_column("--kind", kind, str.strip)} if kind else {}
    if not is_automatic and (
        kind or mean or outliers or workers is not None or scheduler or checkpoint
    ):
        raise InputError(
            "--kind, --mean, --outliers, --workers, --scheduler and --checkpoint are for the "
            "automatic fill. Leave them out, or leave out the flags that describe a model or a "
            "method."
        )
    step = flags.freq if flags.continuous else None
    if step is not None:
        _refuse_with_new_times(flags, limits)
        flags = replace(flags, freq=None)
    check_outputs(flags, file, out, ".csv", report, checkpoint=checkpoint, overwrite=overwrite)
    table = flags.read(file)
    style = table.source.format
    if step is not None:
        times = steps_of(table.source.placement.grid.index, step).index
        style = style._replace(loss="the readings at their own times")
    style = format_for(out, file, style)
    write_report: Callable[[Path], None]
    if is_automatic:
        with connect(scheduler) as client:
            placement: dict[str, Any] = {"client": client, "workers": workers, "out": checkpoint}
            options = flags.fit_options(table.exog) | limits | placement | flags.response_option
            options |= {"y": table.y} | kinds
            if flags.average and _has_angles(kinds.get("kind")):
                # The reader's mean of 359 and 1 is south, so `impute` gets the readings themselves.
                at_own_times = replace(flags, freq=None, average=False, continuous=True)
                options |= {"y": at_own_times.read(file).y, "freq": flags.freq}
            filled = impute_automatically(prob=prob, outliers=outliers, **options)
        log.info("%s", filled._summary().as_text(warnings=False))
        frame, write_report = filled.to_frame(), filled.report
        if mean:
            frame = frame.join(pd.concat({"mean": filled.mean}, axis="columns"))
    else:
        result = fitted(allowing_auto_transform(flags), table, method or "mle")
        if step is None:
            frame = result.impute(prob=prob, **limits)
            _warn_of_negative_fills(table, frame)
        else:
            frame = result.smooth(at=times, prob=prob)
        write_tables(flags, result, prob)
        write_report = functools.partial(result.report, prob=prob)
    as_csv = new_times_csv if flags.average or step is not None else filled_csv
    show_csv(as_csv(table, frame), out, style)
    write_if_asked(report, write_report)
