"""The flags that commands share, and the series and model that they describe."""

import functools
import inspect
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from eqmbayes.automatic.selection.outcome import Selection
from eqmbayes.automatic.selection.select import select
from eqmbayes.cli.lags import parsed_lags
from eqmbayes.cli.options import panel_option
from eqmbayes.cli.reading import ReadingFlags
from eqmbayes.cli.responses import RESPONSES, ResponseChoice, chosen_response
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import AR, VAR
from eqmbayes.families.interface.base import Model
from eqmbayes.files.table import Table

log = logging.getLogger("eqmbayes")
_model = functools.partial(panel_option, "The model")


def _whole_numbers(flag: str, text: str, *forms: str) -> list[int]:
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


def _require_one_series(table: Table) -> None:
    if isinstance(y := table.series, pd.DataFrame):
        raise InputError(
            f"An ARMA model takes one series, not {y.shape[1]:,}. Choose one with --column, or "
            "model them together with --lags, such as --lags 1."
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
    seed: Annotated[int, typer.Option(help="The same seed gives the same answer.")] = 0

    def read(self, path: Path) -> Table:
        """The table, whose `series` is a frame only if there are several."""
        regressors = [name.strip() for name in self.exog.split(",")] if self.exog else []
        table = self.table(path, regressors, self.has_counts)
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
    def names_a_model(self) -> bool:
        """Whether nothing is left to select."""
        return self.order is not None or self.lags is not None

    @property
    def describes_a_model(self) -> bool:
        """Whether any flag says what the model is to be like. Regressors go with every model."""
        given = any(flag is not None for flag in (self.seasonal, self.period, self.transform))
        switched = self.no_mean or self.drift or self.init != "stationary"
        return self.names_a_model or given or switched or bool(self.fourier or self.calendar)

    def fit_options(self, exog: pd.DataFrame | None) -> dict[str, Any]:
        return {"exog": exog, "exog_gaps": self.exog_gaps, "seed": self.seed}

    def _shared_terms(self) -> dict[str, Any]:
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

    def _season(self) -> Any:
        return self.seasonal and tuple(_whole_numbers("--seasonal", self.seasonal, "P,D,Q,S"))

    def _orders(self) -> tuple[int, int, int]:
        p, *d, q = _whole_numbers("--order", self.order or "", "P,Q", "P,D,Q")
        return p, sum(d), q

    def selection(self, table: Table, **options: Any) -> Selection:
        """Orders that are given are upper limits, and differences that are given are kept."""
        if self.lags is not None:
            raise InputError("Selection is among ARMA models. Use --lags with fit or compare.")
        if self.init != "stationary":
            raise InputError("Selection uses the stationary start. Give --order with --init.")
        options |= {"period": self.period, "drift": self.drift or None}
        if self.order:
            options |= zip(("max_p", "d", "max_q"), self._orders(), strict=True)
        if season := self._season():
            options |= zip(
                ("max_seasonal_p", "seasonal_d", "max_seasonal_q", "period"), season, strict=True
            )
        _require_one_series(table)
        options |= self._shared_terms() | self.fit_options(table.exog) | self.response_option
        return select(table.y, **options)

    def _autoregression(self, lags: str, table: Table) -> AR | VAR:
        for flag in ("order", "seasonal", "period"):
            if getattr(self, flag) is not None:
                raise InputError(
                    f"--{flag} is for ARMA models, and cannot go with --lags. For a season, list "
                    "its lags, as in --lags 1-3,24, or use --calendar or --fourier."
                )
        if self.transform == "auto":
            raise InputError("--transform auto is for selection. With --lags, name a transform.")
        family = VAR if isinstance(table.series, pd.DataFrame) else AR
        terms: dict[str, Any] = self._shared_terms() | {"mean": not self.no_mean}
        chosen: Any = parsed_lags(lags)
        return family(chosen, drift=self.drift, init=self.init, **terms)

    def model(self, table: Table) -> Model:
        if not self.names_a_model:
            chosen = self.selection(table)
            log.info("Selected %s by AICc, from %d models.", chosen.model, len(chosen.table))
            return chosen.model
        inner = self._arma(table) if self.lags is None else self._autoregression(self.lags, table)
        return inner if self._response is None else self._response.wrapper(inner)

    def _arma(self, table: Table) -> ARMA:
        _require_one_series(table)
        if self.transform == "auto":
            raise InputError("--transform auto is for selection. Leave out --order, or name one.")
        if self.period is not None:
            raise InputError(
                "--period is for selection. With --order, use --seasonal or --fourier."
            )
        (p, d, q), terms = self._orders(), self._shared_terms()
        return ARMA(p, q, d=d, seasonal=self._season(), drift=self.drift, init=self.init, **terms)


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
