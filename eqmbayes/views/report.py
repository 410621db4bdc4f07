"""A result as one HTML page that needs no other file."""

import base64
import json
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import xarray as xr

from eqmbayes.analysis.diagnostics import Diagnostics
from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike, atomic_path, check_writable
from eqmbayes.support.checks import probability
from eqmbayes.support.progress import task
from eqmbayes.views.display import as_html, heading
from eqmbayes.views.plots.kinds import options_of, plot
from eqmbayes.views.plots.subject import Subject

_DPI = 150
# By kind of plot: its heading, and the text that stands for the picture.
_SECTIONS = {
    "posterior": ("Parameters", "Each parameter's uncertainty, with the estimates marked"),
    "pair": ("Pairs of parameters", "The estimates and their paths, two parameters at a time"),
    "gap": ("Gap to the MLE", "Bars of each estimate's shortfall in log-likelihood"),
    "iterations": ("Iterations", "The log-likelihood at each iteration"),
    "series": ("The series", "The data, with filled values and their intervals"),
    "forecast": ("Forecast", "The end of the series and a forecast with its interval"),
    "diagnostics": ("Diagnostics", "The residuals, their autocorrelation and their quantiles"),
}


class _Section(NamedTuple):
    kind: str
    title: str
    description: str
    png: str


def _sections(result: Subject, options: dict[str, Any]) -> tuple[list[_Section], dict[str, str]]:
    """The plots that apply, and by heading the reason that each of the others does not."""
    sections, absent = [], {}
    asked_for_forecast = options["steps"] is not None or options["exog"] is not None
    for kind, (title, description) in _SECTIONS.items():
        try:
            figure = plot(result, kind, {k: v for k, v in options.items() if k in options_of(kind)})
        except InputError as error:
            if kind == "forecast" and asked_for_forecast:
                raise
            absent[title] = str(error)
        else:
            # The page has the same heading, once.
            figure.suptitle("")
            png = base64.b64encode(figure.png(_DPI)).decode()
            sections.append(_Section(kind, title, description, png))
    return sections, absent


def _settings(tree: xr.DataTree) -> dict[str, str]:
    found = {"model": tree.attrs["model_text"]}
    if "constant_data" in tree.children:
        found["regressors"] = ", ".join(tree["constant_data"]["regressor"].to_numpy())
    return found | {"seed": tree.attrs["seed"], "eqmbayes": tree.attrs["eqmbayes_version"]}


def _method_options(tree: xr.DataTree) -> dict[str, str]:
    return {
        label: ", ".join(f"{name}={value!r}" for name, value in options.items())
        for label, options in json.loads(tree.attrs["methods"]).items()
    }


def write_report(
    result: Subject, path: PathLike, method: str | None, prob: float, steps: int | None, exog: Any
) -> None:
    """Write the page; see `Result.report`."""
    # Checked first, or a mistake would be taken for a plot that does not apply.
    check_writable(path)
    label, prob = result._label(method), probability(prob)
    with task("Drawing the report"):
        options = {"method": label, "prob": prob, "steps": steps, "exog": exog}
        sections, absent = _sections(result, options)
    checks: Diagnostics | None = None
    if any(section.kind == "diagnostics" for section in sections):
        checks = result.diagnose(label, lags=None)
    source = files("eqmbayes.views").joinpath("report.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(
        source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    page = template.render(
        title=heading(result.tree),
        comparison=as_html(result.tree),
        sections=sections,
        absent=absent,
        checks=checks,
        settings=_settings(result.tree),
        methods=_method_options(result.tree),
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
