"""The commands that work on a series."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from eqmbayes import api, datasets
from eqmbayes.cli.flags import Flags, Values, log, with_flags
from eqmbayes.cli.output import check_outputs, show_csv, show_result
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.base import Model
from eqmbayes.files.writer import filled_csv, frame_csv
from eqmbayes.methods.runner import BY_NAME, as_method, labelled
from eqmbayes.result import Result
from eqmbayes.support.checks import probability, whole_number

_FILE = "A CSV, TSV or xlsx file."
File = Annotated[Path, typer.Argument(help=_FILE, show_default=False)]
MethodName = Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(BY_NAME)}.")]
Saved = Annotated[Path | None, typer.Option(help="Save the result as NetCDF.")]
Written = Annotated[Path | None, typer.Option(help="Write a CSV file instead of printing it.")]
Report = Annotated[Path | None, typer.Option(help="Write an HTML page with tables and plots.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Prob = Annotated[float, typer.Option(help="The probability that each interval holds.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Let --out replace the input file.")]


def _model(flags: Flags, y: Values, exog: pd.DataFrame | None) -> Model:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the fit that follows gives its own
        return flags.model(y, exog)


def _fit(flags: Flags, y: Values, exog: pd.DataFrame | None, method: str) -> Result:
    chosen = as_method(method)
    return api.fit(y, _model(flags, y, exog), chosen, **flags.fit_options(exog))


def _for_values(flags: Flags) -> Flags:
    """Filled values and forecasts are in the user's units, so selection may pick a transform."""
    free = not flags.names_a_model and flags.transform is None and not flags.no_mean
    return replace(flags, transform="auto") if free else flags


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
    file: Annotated[Path | None, typer.Argument(help=f"{_FILE} By default, an example.")] = None,
    methods: Annotated[
        str, typer.Option(metavar="A,B", help=f"From {', '.join(BY_NAME)}.")
    ] = ",".join(api.DEFAULT_METHODS),
    out: Saved = None,
    report: Report = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit one model by several methods, and show how far each is from the MLE."""
    chosen = labelled([name.strip() for name in methods.split(",")])
    check_outputs(file, overwrite, out, report)
    if file is None:
        log.info("No file was given, so this is the example: daily ozone in New York, 1973.")
        if flags.columns is None:
            flags.column = flags.column or "ozone"
        if not flags.names_a_model:
            flags.order = "1,1"
        flags.transform = flags.transform or "log"
        with datasets._file("ozone") as path:
            table = flags.read(path)
    else:
        table = flags.read(file)
    model = _model(flags, table.series, table.exog)
    result = api.compare(table.series, model, chosen, **flags.fit_options(table.exog))
    show_result(result, as_json, out, report)


@with_flags
def fit(
    flags: Flags,
    file: File,
    method: MethodName = "mle",
    out: Saved = None,
    report: Report = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit a model by one method."""
    check_outputs(file, overwrite, out, report)
    table = flags.read(file)
    show_result(_fit(flags, table.series, table.exog, method), as_json, out, report)


@with_flags
def impute(
    flags: Flags,
    file: File,
    method: MethodName = "mle",
    prob: Prob = 0.9,
    out: Written = None,
    overwrite: Overwrite = False,
) -> None:
    """Fill the gaps, with intervals, and keep the file's other columns."""
    probability(prob)
    check_outputs(file, overwrite, out)
    table = flags.read(file)
    filled = _fit(_for_values(flags), table.series, table.exog, method).impute(prob=prob)
    show_csv(filled_csv(table, filled), out, file, overwrite)


@with_flags
def forecast(
    flags: Flags,
    file: File,
    steps: Annotated[int, typer.Option(metavar="N", help="How many steps ahead.")],
    method: MethodName = "mle",
    prob: Prob = 0.9,
    out: Written = None,
    report: Report = None,
    overwrite: Overwrite = False,
) -> None:
    """Forecast, with intervals. With --exog, end the file with N rows that hold only regressors."""
    probability(prob)
    whole_number("--steps", steps, 1)
    check_outputs(file, overwrite, out, report)
    table = flags.read(file)
    y, exog, future = table.series, table.exog, None
    if exog is not None:
        has_value = pd.DataFrame(y).notna().any(axis="columns").to_numpy()
        end = len(y) - int(has_value[::-1].argmax())
        y, exog, future = y.iloc[:end], exog.iloc[:end], exog.iloc[end : end + steps]
        if len(future) < steps:
            name = y.name if isinstance(y, pd.Series) else "every series"
            raise InputError(
                f"A forecast needs the regressors' future values. End the file with {steps} rows "
                f"that hold them and leave {name} empty; it has {len(future)}."
            )
    result = _fit(_for_values(flags), y, exog, method)
    _suggest_drift(result)
    show_csv(frame_csv(result.forecast(steps, exog=future, prob=prob)), out, file, overwrite)
    if report is not None:
        result.report(report, prob=prob, steps=steps, exog=future)
        log.info("Wrote %s.", report)


@with_flags
def select(
    flags: Flags,
    file: File,
    every: Annotated[bool, typer.Option("--all", help="Fit every order, not stepwise.")] = False,
    out: Saved = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Choose differencing and orders. Here --order and --seasonal give upper limits."""
    check_outputs(file, overwrite, out)
    table = flags.read(file)
    chosen = flags.selection(table.series, table.exog, stepwise=not every)
    if as_json:
        rows = chosen.table.assign(model=chosen.table["model"].map(repr)).to_dict("records")
        print(json.dumps({"model": repr(chosen.model), "table": rows}))
    else:
        print(f"{chosen}\n")
        show_result(chosen.result, False, None, None)
    if out is not None:
        chosen.result.save(out)
        log.info("Wrote %s.", out)
