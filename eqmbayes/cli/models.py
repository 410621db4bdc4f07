"""The model that the flags describe."""

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from eqmbayes import api
from eqmbayes.cli.flags import Flags, log, require_one_series, whole_numbers
from eqmbayes.cli.lags import parsed_lags
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import AR, VAR
from eqmbayes.families.carma.model import CARMA
from eqmbayes.families.interface.base import Model
from eqmbayes.families.panel.model import Pooled
from eqmbayes.families.state_space.model import StateSpace
from eqmbayes.files.table import Table

# A unit is short, so it can seldom tell larger models apart.
_PANEL_ORDERS = ("0,0", "1,0", "2,0", "1,1", "2,1")


def model_of(flags: Flags, table: Table) -> Model:
    """The model that is named, with whatever the flags leave open selected."""
    # The fit that follows gives its own warnings.
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        if flags.model_flag is None:
            chosen = flags.selection(table)
            log.info("Selected %s by AICc, from %d models.", chosen.model, len(chosen.table))
            return chosen.model
        if flags.transform == "auto":
            raise InputError(
                f"--transform auto is for selection. With {flags.model_flag}, name a transform."
            )
        if flags.pooled and not flags.continuous and flags.order is None and flags.lags is None:
            return _best_for_panel(flags, table)
        return _named(flags, table)


def _best_for_panel(flags: Flags, table: Table) -> Model:
    scores = []
    refusals = []
    for order in _PANEL_ORDERS:
        model = _named(replace(flags, order=order), table)
        try:
            result = api.fit(table.y, model, "mle", **flags.fit_options(table.exog))
            scores.append((result.diagnose().aicc, model))
        except InputError as error:  # the units may be too short for a larger model
            refusals.append(error)
    if not scores:
        raise refusals[0]
    _, best = min(scores, key=lambda score: score[0])
    log.info("Selected %s by AICc, from %d small orders. --order names one.", best, len(scores))
    return best


def _named(flags: Flags, table: Table) -> Model:
    if flags.pooled and table.series.ndim == 2 and flags.by is not None:
        raise InputError("--pooled takes one column of values. Choose it with --column.")
    model: Any = _family(flags, table)
    if flags.pooled:
        terms = [name.strip() for name in (flags.varying or "mu").split(",")]
        varying = {} if flags.varying is None else {"varying": [] if terms == ["none"] else terms}
        model = Pooled(model, **varying)
    return flags.response_option.get("response", lambda inner: inner)(model)


def _family(flags: Flags, table: Table) -> Model:
    several = isinstance(table.series, pd.DataFrame) and not flags.pooled
    if flags.factors is not None:
        return StateSpace.factors(flags.factors, **_lag_count(flags))
    if flags.lags is not None and not flags.structural:
        return _autoregression(flags, flags.lags, VAR if several else AR)
    if several:
        require_one_series(table, flags)
    terms = flags.shared_terms()
    if flags.structural:
        return StateSpace.structural(
            slope=flags.slope, seasons=terms["fourier"], **_lag_count(flags)
        )
    if flags.continuous:
        return CARMA(
            *whole_numbers("With --continuous, --order", flags.order or "1", "P", "P,Q"),
            mean=not flags.no_mean,
            drift=flags.drift,
            calendar=terms["calendar"],
            transform=terms["transform"],
        )
    if flags.period is not None:
        raise InputError("--period is for selection. With --order, use --seasonal or --fourier.")
    p, d, q = flags.orders()
    return ARMA(p, q, d=d, seasonal=flags.season(), drift=flags.drift, init=flags.init, **terms)


def _lag_count(flags: Flags) -> dict[str, int]:
    if flags.lags is None:
        return {}
    if not isinstance(count := parsed_lags(flags.lags), int):
        raise InputError(f"With {flags.model_flag}, --lags takes a count, not {flags.lags!r}.")
    return {"lags": count}


def _autoregression(flags: Flags, lags: str, family: type[AR | VAR]) -> Model:
    for flag in ("order", "seasonal", "period"):
        if getattr(flags, flag) is not None:
            raise InputError(
                f"--{flag} is for ARMA models, and cannot go with --lags. For a season, list "
                "its lags, as in --lags 1-3,24, or use --calendar or --fourier."
            )
    terms: dict[str, Any] = flags.shared_terms() | {"mean": not flags.no_mean}
    chosen: Any = parsed_lags(lags)
    return family(chosen, drift=flags.drift, init=flags.init, **terms)
