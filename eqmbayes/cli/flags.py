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

from eqmbayes.automatic.outcome import Selection
from eqmbayes.automatic.selection import select
from eqmbayes.cli.reading import ReadingFlags
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.files.reader import Table

log = logging.getLogger("eqmbayes")


def _model(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel="The model", show_default=False
    )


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


@dataclass
class Flags(ReadingFlags):
    order: Annotated[
        str | None, _model("P,Q|P,D,Q", "The orders. By default they are selected.")
    ] = None
    seasonal: Annotated[str | None, _model("P,D,Q,S", "Seasonal orders and their period.")] = None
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
    seed: Annotated[int, typer.Option(help="The same seed gives the same answer.")] = 0

    def read(self, path: Path) -> Table:
        regressors = [name.strip() for name in self.exog.split(",")] if self.exog else []
        return self.table(path, regressors)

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

    def selection(self, y: pd.Series, exog: pd.DataFrame | None, **options: Any) -> Selection:
        """Orders that are given are upper limits, and differences that are given are kept."""
        if self.init != "stationary":
            raise InputError("Selection uses the stationary start. Give --order with --init.")
        options |= {"period": self.period, "drift": self.drift or None}
        if self.order:
            options |= zip(("max_p", "d", "max_q"), self._orders(), strict=True)
        if season := self._season():
            options |= zip(
                ("max_seasonal_p", "seasonal_d", "max_seasonal_q", "period"), season, strict=True
            )
        return select(y, **self._shared_terms(), **self.fit_options(exog), **options)

    def model(self, y: pd.Series, exog: pd.DataFrame | None) -> ARMA:
        if self.order is None:
            chosen = self.selection(y, exog)
            log.info("Selected %s by AICc, from %d models.", chosen.model, len(chosen.table))
            return chosen.model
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
