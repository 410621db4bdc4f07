"""The flags that commands share, and the series and model that they describe."""

import functools
import inspect
import logging
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from eqmbayes.automatic.selection.outcome import Selection
from eqmbayes.automatic.selection.select import select
from eqmbayes.cli.conflicts import refuse_conflicts
from eqmbayes.cli.options import panel_option
from eqmbayes.cli.reading import ReadingFlags
from eqmbayes.cli.responses import RESPONSES, ResponseChoice, chosen_response
from eqmbayes.errors import InputError
from eqmbayes.files.table import Table

log = logging.getLogger("eqmbayes")
_model = functools.partial(panel_option, "The model")
_other = functools.partial(panel_option, "Panels, irregular times and states")


def whole_numbers(flag: str, text: str, *forms: str) -> list[int]:
    try:
        numbers = [int(part) for part in text.strip("() ").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in [form.count(",") + 1 for form in forms]:
        raise InputError(f"{flag} takes whole numbers as {' or '.join(forms)}, not {text!r}.")
    return numbers


def _harmonics(
    flag: str, given: list[str] | None, season_of: Callable[[str], Any], form: str
) -> dict[Any, int] | None:
    try:
        pairs = [term.split(":") for text in given or [] for term in text.split(",")]
        return {season_of(season): int(count) for season, count in pairs} or None
    except ValueError:
        raise InputError(f"{flag} takes {form}, not {given}.") from None


def require_one_series(table: Table, flags: "Flags") -> None:
    if isinstance(y := table.series, pd.DataFrame):
        model = f"A model with {flags.model_flag}" if flags.family_flag else "An ARMA model"
        together = "--pooled" if flags.continuous else "--lags, such as --lags 1, or with --pooled"
        raise InputError(
            f"{model} takes one series, not {y.shape[1]:,}. Choose one with --column, or model "
            f"them together with {together}."
        )


@dataclass
class Flags(ReadingFlags):
    order: Annotated[
        str | None, _model("P,Q|P,D,Q", "The orders. By default they are selected.")
    ] = None
    seasonal: Annotated[str | None, _model("P,D,Q,S", "Seasonal orders and their period.")] = None
    lags: Annotated[
        str | None, _model("N|1-3,24", "An autoregression, of one series or several together.")
    ] = None
    period: Annotated[float | None, _model("S", "The season to select for; 1 for none.")] = None
    fourier: Annotated[list[str] | None, _model("PERIOD:K", "K harmonics. May be repeated.")] = None
    calendar: Annotated[
        list[str] | None, _model("day:K,week:K", "K harmonics of the local day, week or year.")
    ] = None
    exog: Annotated[str | None, _model("A,B", "Columns to use as regressors.")] = None
    exog_gaps: Annotated[str, _model("skip", "Treat a row that lacks a regressor as a gap.")] = (
        "refuse"
    )
    transform: Annotated[str | None, _model("log|sqrt|X", "A Box-Cox transform, or auto.")] = None
    no_mean: Annotated[bool, _model(None, "Take the mean to be zero.", "--no-mean")] = False
    drift: Annotated[bool, _model(None, "Add a straight line.", "--drift")] = False
    init: Annotated[str, _model("stationary|zero", "How the series starts.")] = "stationary"
    response: Annotated[
        str | None, _model("NAME", f"How the readings arise: {', '.join(RESPONSES)}.")
    ] = None
    pooled: Annotated[bool, _other(None, "One model for all the units of --by.", "--pooled")] = (
        False
    )
    varying: Annotated[
        str | None, _other("mu,NAME|none", "The terms that differ between units; by default mu.")
    ] = None
    effects: Annotated[Path | None, _other("FILE", "Write each unit's effects as CSV.")] = None
    continuous: Annotated[
        bool, _other(None, "Keep irregular times: CARMA, of --order P or P,Q.", "--continuous")
    ] = False
    structural: Annotated[
        bool, _other(None, "A wandering level, with any --fourier and --lags.", "--structural")
    ] = False
    slope: Annotated[bool, _other(None, "Give that level a wandering slope.", "--slope")] = False
    factors: Annotated[int | None, _other("N", "Common factors of several series.")] = None
    states: Annotated[Path | None, _other("FILE", "Write the smoothed states as CSV.")] = None
    seed: Annotated[int, typer.Option(help="The same seed gives the same answer.")] = 0

    def __post_init__(self) -> None:
        given = [flag.name for flag in fields(self) if getattr(self, flag.name) != flag.default]
        refuse_conflicts([name.replace("_", "-") for name in given])

    def read(self, path: Path) -> Table:
        """The table, whose `series` is a frame only if there are several."""
        regressors = [name.strip() for name in self.exog.split(",")] if self.exog else []
        layout = {"long": self.pooled and self.by is not None}
        if self.continuous:
            if self.freq is not None:
                raise InputError(
                    "--continuous keeps the times as they are, so --freq goes with it only in "
                    "impute, as the step of the filled table. A forecast takes --step."
                )
            layout["freq"] = False
        table = self.table(path, regressors, counts=self.has_counts, **layout)
        if table.series.ndim == 2 and table.series.shape[1] == 1:
            return table.first_series()
        return table

    @property
    def _response(self) -> ResponseChoice | None:
        return chosen_response(self.response, {"exposure": self.exposure, "trials": self.trials})

    @property
    def has_counts(self) -> bool:
        return self._response is not None and self._response.size is not None

    @property
    def is_on_a_set_scale(self) -> bool:
        """Whether the scale is settled, by a count's link or by the units of the errors."""
        return self.has_counts or self.sd is not None

    @property
    def response_option(self) -> dict[str, Any]:
        """The keyword that gives the response to `select` and `impute`."""
        return {} if self._response is None else {"response": self._response.wrapper}

    @property
    def family_flag(self) -> str | None:
        """The flag that asks for a kind of model which `select` does not know, if one does."""
        switches = (x for x in ("continuous", "structural", "pooled") if getattr(self, x))
        return "--factors" if self.factors is not None else next((f"--{x}" for x in switches), None)

    @property
    def model_flag(self) -> str | None:
        """The flag that takes the place of `select`, if one does."""
        given = (f"--{x}" for x in ("lags", "order") if getattr(self, x) is not None)
        return self.family_flag or next(given, None)

    @property
    def describes_a_model(self) -> bool:
        """Whether any flag says what the model is to be like. Regressors go with every model."""
        given = any(flag is not None for flag in (self.seasonal, self.period, self.transform))
        switched = self.no_mean or self.drift or self.init != "stationary"
        return given or switched or bool(self.model_flag or self.fourier or self.calendar)

    def fit_options(self, exog: pd.DataFrame | None) -> dict[str, Any]:
        return {"exog": exog, "exog_gaps": self.exog_gaps, "seed": self.seed}

    def shared_terms(self) -> dict[str, Any]:
        transform: Any = {"none": None, "sqrt": 0.5}.get(self.transform or "none", self.transform)
        try:
            transform = transform if transform in (None, "log", "auto") else float(transform)
        except ValueError:
            raise InputError(
                f"--transform takes log, sqrt, none, auto or a number, not {transform!r}."
            ) from None
        return {
            "fourier": _harmonics("--fourier", self.fourier, float, "PERIOD:K, such as 52.18:3"),
            "calendar": _harmonics(
                "--calendar", self.calendar, str.strip, "SEASON:K, such as day:8,week:40"
            ),
            "transform": transform,
            "mean": False if self.no_mean else None,
        }

    def season(self) -> Any:
        return self.seasonal and tuple(whole_numbers("--seasonal", self.seasonal, "P,D,Q,S"))

    def orders(self) -> tuple[int, int, int]:
        p, *d, q = whole_numbers("--order", self.order or "", "P,Q", "P,D,Q")
        return p, sum(d), q

    def selection(self, table: Table, **options: Any) -> Selection:
        """Orders that are given are upper limits, and differences that are given are kept."""
        if (flag := self.model_flag) not in (None, "--order"):
            raise InputError(f"Selection is among ARMA models. Use {flag} with fit or compare.")
        if self.init != "stationary":
            raise InputError("Selection uses the stationary start. Give --order with --init.")
        options |= {"period": self.period, "drift": self.drift or None}
        if self.order:
            options |= zip(("max_p", "d", "max_q"), self.orders(), strict=True)
        if season := self.season():
            options |= zip(
                ("max_seasonal_p", "seasonal_d", "max_seasonal_q", "period"), season, strict=True
            )
        require_one_series(table, self)
        options |= self.shared_terms() | self.fit_options(table.exog) | self.response_option
        return select(table.y, **options)


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Flags` in place of the command's first parameter."""
    shared = inspect.signature(Flags).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(Flags(**{name: given.pop(name) for name in shared}), **given)

    parameters = [x.replace(kind=inspect.Parameter.KEYWORD_ONLY) for x in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {x.name: x.annotation for x in parameters}
    return run
