"""A result or a fill as one HTML page that needs no other file."""

import base64
import itertools
import json
import warnings
from typing import Any

import jinja2
import xarray as xr

from eqmbayes.analysis.comparison import summary
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.files.atomic import PathLike, check_writable, write_bytes
from eqmbayes.files.storage import restore_observations
from eqmbayes.support.checks import probability
from eqmbayes.support.progress import task
from eqmbayes.views.display import as_html, heading
from eqmbayes.views.fill_summary import FillSummary, score_cells
from eqmbayes.views.plots.canvas import Picture
from eqmbayes.views.plots.filled import draw_filled
from eqmbayes.views.plots.kinds import options_of, plot
from eqmbayes.views.plots.subject import ResultLike

_DPI = 150
_VALIDATION_SECONDS = 30.0
_MOST_DRAWN, _SERIES_A_PICTURE = 48, 6
# By kind of plot: its heading, and the text that stands for the picture.
_SECTIONS = {
    "posterior": ("Parameters", "Each parameter's uncertainty, with the estimates marked"),
    "pair": ("Pairs of parameters", "The estimates and their paths, two parameters at a time"),
    "gap": ("Gap to the MLE", "Bars of each estimate's shortfall in log-likelihood"),
    "iterations": ("Iterations", "The log-likelihood at each iteration"),
    "series": ("The series", "The data, with filled values and their intervals"),
    "smooth": ("Behind the readings", "The smoothed series with its interval, and the readings"),
    "states": ("States", "Each state over time, with its interval"),
    "effects": ("Effects", "The units in order of each effect, with their intervals"),
    "forecast": ("Forecast", "The end of the series and a forecast with its interval"),
    "diagnostics": ("Diagnostics", "The residuals, their autocorrelation and their quantiles"),
}


def _has_more_to_show(result: ResultLike, kind: str) -> bool:
    """Whether the model is one for which a kind of plot that most lack is worth a mention."""
    data, text = restore_observations(result._outline), result._outline.attrs["model_text"]
    is_behind = getattr(result.model, "_has_response", False) or data.details.sd is not None
    return {
        "smooth": is_behind or not data.is_on_grid,
        "states": "StateSpace" in text,
        "effects": "sigma_unit" in json.loads(result._outline.attrs["parameters"])
        and data.units is not None,
    }.get(kind, True)


def _pictures(result: ResultLike, options: dict[str, Any]) -> tuple[dict[str, str], dict[str, str]]:
    """By kind the plots that apply, and by heading the reason that each of the others does not."""
    pictures, absent = {}, {}
    asked_for_forecast = any(
        options[x] is not None for x in ("steps", "exog", "exposure", "trials")
    )
    for kind, (title, _) in _SECTIONS.items():
        if not _has_more_to_show(result, kind):
            continue
        try:
            figure = plot(result, kind, {k: v for k, v in options.items() if k in options_of(kind)})
        except InputError as error:
            if kind == "forecast" and asked_for_forecast:
                raise
            absent[title] = str(error)
        else:
            pictures[kind] = _png(figure)
    return pictures, absent


def _settings(tree: xr.DataTree) -> dict[str, str]:
    found = {"model": tree.attrs["model_text"]}
    if (data := restore_observations(tree)).exog_names:
        found["regressors"] = ", ".join(data.exog_names)
    if data.details.given:
        found["readings with"] = ", ".join(data.details.given)
    found["likelihood"] = tree.attrs.get("likelihood", "exact")
    return found | {"seed": tree.attrs["seed"], "eqmbayes": tree.attrs["eqmbayes_version"]}


def _method_options(tree: xr.DataTree) -> dict[str, str]:
    return {
        label: ", ".join(f"{name}={value!r}" for name, value in options.items())
        for label, options in json.loads(tree.attrs["methods"]).items()
    }


def write_report(
    result: ResultLike,
    path: PathLike,
    method: str | None,
    prob: float,
    future: dict[str, Any],
) -> None:
    """Write the page; see `Result.report`. `future` has the options of the forecast."""
    # Checked first, or a mistake would be taken for a plot that does not apply.
    check_writable(path)
    label, prob = result._label(method), probability(prob)
    with task("Drawing the report"):
        options = {"method": label, "prob": prob, **future}
        pictures, absent = _pictures(result, options)
    checks = result.diagnose(label, lags=None) if "diagnostics" in pictures else None
    try:
        validation = _validation(result, prob)
    except InputError as error:
        validation, absent["Hidden values"] = "", str(error)
    _write_page(
        "result",
        path,
        title=heading(result._outline),
        comparison=as_html(result._outline),
        sections=_SECTIONS,
        pictures=pictures,
        absent=absent,
        checks=checks,
        validation=validation,
        settings=_settings(result._outline),
        methods=_method_options(result._outline),
    )


def _validation(result: ResultLike, prob: float) -> str:
    """For a comparison, the table of `validate`, with as many repeats as are quick."""
    if len(json.loads(result._outline.attrs["methods"])) < 2:
        return ""
    seconds = summary.figures(result._outline)["seconds"].sum()
    if seconds > _VALIDATION_SECONDS:
        raise InputError("Fitting every method again would take long. Call validate() for this.")
    # A method that fails has an empty row.
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        scores = result.validate(prob=prob, repeats=5 if 5 * seconds <= _VALIDATION_SECONDS else 1)
    return score_cells(scores).to_html(border=0)


def write_filled_report(shown: FillSummary, path: PathLike) -> None:
    """Write the page; see `Filled.report`."""
    check_writable(path)
    names = list(shown.given.columns)
    drawn = names[:_MOST_DRAWN]
    with task("Drawing the report"):
        pictures = [
            _png(draw_filled(shown, list(some), None, None))
            for some in itertools.batched(drawn, _SERIES_A_PICTURE)
        ]
    by_column = shown.by_column
    if not by_column["message"].any():
        by_column = by_column.drop(columns="message")
    outliers = shown.outliers
    _write_page(
        "filled",
        path,
        title=shown.heading,
        summary=shown.as_html(with_table=False),
        pictures=pictures,
        undrawn=len(names) - len(drawn),
        scores=score_cells(shown.scores).to_html(border=0),
        by_column=score_cells(by_column).to_html(border=0) if len(names) > 1 else "",
        outliers=outliers.rename_axis(None).to_html(border=0) if len(outliers) else "",
    )


def _png(figure: Picture) -> str:
    figure.suptitle("")  # the page has the same heading, once
    return base64.b64encode(figure.png(_DPI)).decode()


def _write_page(name: str, path: PathLike, **contents: Any) -> None:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("eqmbayes.views", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = pages.get_template(f"{name}.html.jinja").render(**contents)
    write_bytes(page.encode(errors="replace"), path)
