"""The commands that fit a model to a series."""

import json
from pathlib import Path
from typing import Annotated

import typer

from eqmbayes import api, datasets
from eqmbayes.cli.fitting import allowing_auto_transform, fitted
from eqmbayes.cli.flags import Flags, log, with_flags
from eqmbayes.cli.future import split_future
from eqmbayes.cli.models import model_of
from eqmbayes.cli.options import (
    FILE_HELP,
    AsJson,
    CsvOut,
    File,
    IgnoredOverwrite,
    MethodName,
    NetcdfOut,
    Prob,
    Report,
)
from eqmbayes.cli.output import check_outputs, show_csv, show_result, write_if_asked, write_tables
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.files.layout.encoding import Format
from eqmbayes.files.writer import frame_csv
from eqmbayes.methods.runner import BY_NAME, labelled
from eqmbayes.result import Result
from eqmbayes.support.checks import probability, whole_number


def _suggest_drift(result: Result) -> None:
    """With one difference and no drift a forecast levels off, however the series climbs."""
    model = result.model
    if isinstance(model, ARMA) and model.d + model._season[1] == 1 and not model.drift:
        residuals = result.diagnose().residuals
        if abs(residuals.sum()) > 3 * residuals.count() ** 0.5:
            log.warning("The series has a trend that this forecast leaves out. Add --drift.")


@with_flags
def compare(
    flags: Flags,
    file: Annotated[
        Path | None, typer.Argument(help=f"{FILE_HELP} By default, an example.")
    ] = None,
    methods: Annotated[
        str, typer.Option(metavar="A,B", help=f"From {', '.join(BY_NAME)}.")
    ] = ",".join(api.DEFAULT_METHODS),
    out: NetcdfOut = None,
    report: Report = None,
    as_json: AsJson = False,
    overwrite: IgnoredOverwrite = False,
) -> None:
    """Fit one model by several methods, and show how far each is from the MLE."""
    chosen = labelled([name.strip() for name in methods.split(",")])
    check_outputs(flags, file, out, ".nc", report)
    if file is None:
        log.info("No file was given, so this is the example: daily ozone in New York, 1973.")
        if flags.columns is None:
            flags.column = flags.column or "ozone"
        if flags.model_flag is None:
            flags.order = "1,1"
        flags.transform = flags.transform or "log"
        with datasets._file("ozone") as path:
            table = flags.read(path)
    else:
        table = flags.read(file)
    model = model_of(flags, table)
    result = api.compare(table.y, model, chosen, **flags.fit_options(table.exog))
    show_result(result, as_json, out, report)
    write_tables(flags, result)


@with_flags
def fit(
    flags: Flags,
    file: File,
    method: MethodName = "mle",
    out: NetcdfOut = None,
    report: Report = None,
    as_json: AsJson = False,
    overwrite: IgnoredOverwrite = False,
) -> None:
    """Fit a model by one method."""
    check_outputs(flags, file, out, ".nc", report)
    result = fitted(flags, flags.read(file), method)
    show_result(result, as_json, out, report)
    write_tables(flags, result)


@with_flags
def forecast(
    flags: Flags,
    file: File,
    steps: Annotated[int, typer.Option(metavar="N", help="How many steps ahead.")],
    step: Annotated[
        str | None,
        typer.Option(
            "--step", metavar="STEP", help="With --continuous, how far apart: 6h, or 0.5."
        ),
    ] = None,
    method: MethodName = "mle",
    prob: Prob = 0.9,
    out: CsvOut = None,
    report: Report = None,
    overwrite: IgnoredOverwrite = False,
) -> None:
    """Forecast, with intervals.

    With --exog, or a column for --exposure or --trials, end the file with N rows that hold those.
    """
    probability(prob)
    whole_number("--steps", steps, 1)
    if step is not None and not flags.continuous:
        raise InputError("--step needs --continuous. Other models keep the step of the series.")
    check_outputs(flags, file, out, ".csv", report)
    table, future = split_future(flags.read(file), steps, step)
    result = fitted(allowing_auto_transform(flags), table, method)
    _suggest_drift(result)
    ahead = result.forecast(steps, prob=prob, **future)
    show_csv(frame_csv(ahead, counts=flags.has_counts), out, Format())
    write_if_asked(report, lambda path: result.report(path, prob=prob, steps=steps, **future))
    write_tables(flags, result, prob)


@with_flags
def select(
    flags: Flags,
    file: File,
    every: Annotated[bool, typer.Option("--all", help="Fit every order, not stepwise.")] = False,
    out: NetcdfOut = None,
    as_json: AsJson = False,
    overwrite: IgnoredOverwrite = False,
) -> None:
    """Choose differencing and orders. Here --order and --seasonal give upper limits."""
    check_outputs(flags, file, out, ".nc")
    table = flags.read(file)
    chosen = flags.selection(table, stepwise=not every)
    if as_json:
        rows = chosen.table.assign(model=chosen.table["model"].map(repr)).to_dict("records")
        print(json.dumps({"model": repr(chosen.model), "notes": chosen.notes, "table": rows}))
    else:
        print(f"{chosen}\n")
        show_result(chosen.result, False, None, None)
    write_if_asked(out, chosen.result.save)
