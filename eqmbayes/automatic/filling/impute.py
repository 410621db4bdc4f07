"""`impute`: from a series or table with gaps to its filled values."""

from dataclasses import replace
from typing import Any

import numpy as np

from eqmbayes.analysis.filling import left_empty
from eqmbayes.analysis.limits import Bounds, automatic_bounds, checked_bounds, longest_gap
from eqmbayes.automatic.filling.cleaning import are_too_many
from eqmbayes.automatic.filling.ensemble.choice import Settings
from eqmbayes.automatic.filling.filled import Filled
from eqmbayes.automatic.filling.intake import Intake, take_in
from eqmbayes.automatic.filling.jobs import JobSite, fill_groups, find_outliers
from eqmbayes.automatic.filling.kinds import Kind, unwrapped
from eqmbayes.automatic.filling.outcome import Outcome
from eqmbayes.automatic.filling.recognition import asked_kinds, kinds_of
from eqmbayes.automatic.filling.regridding import regridded
from eqmbayes.automatic.filling.related import groups_of
from eqmbayes.automatic.filling.remarks import warning_texts
from eqmbayes.automatic.responses import ResponseKind, checked_response, is_for_counts, rough_series
from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.runner import warn
from eqmbayes.parallel.execution import check_placement
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import one_of, probability, whole_number
from eqmbayes.support.second_core import compiling_ahead
from eqmbayes.support.types import Bools


def impute(
    y: Any,
    *,
    kind: Any = "auto",
    freq: Any = None,
    response: Any = None,
    exog: Any = None,
    exog_gaps: str = "refuse",
    prob: float = 0.9,
    bounds: Any = "auto",
    max_gap: Any = None,
    outliers: bool = False,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    out: PathLike | None = None,
) -> Filled:
    """Fill the gaps of a series or a table, and measure how far to trust the fill.

    Several models are tried with known values hidden. The best are averaged, and the intervals are
    widened or narrowed until they hold on those values.

    Parameters
    ----------
    y : series, table, array, list or Readings, shape (time,) or (time, series)
        From pandas, xarray, polars or Arrow. The times are in the index or in a column. Columns
        that move together inform each other. Censored readings are filled too, on the known side
        of their limits.
    kind : "auto", "real", "count", "limited", "cumulative" or "angle", or a dict by column
        What the series measures. A count is filled with whole numbers. A limited series often
        rests on a floor or a ceiling, as rain does. A cumulative one never falls. An angle is in
        degrees. "auto" tells all but angles, and is what a column gets that a dict leaves out.
    freq : str, offset or number, optional
        The step of a grid, such as "h" or "MS", on which to give readings that came at any times.
        Each step gets the mean of its readings, and one without any is filled as a gap.
    response : Poisson, NegativeBinomial or Binomial, optional
        The class itself, for counts. Fills, intervals and draws are then whole numbers. `Readings`
        with an `exposure` imply `Poisson`, and with `trials` `Binomial`. `Noisy` changes nothing,
        as the readings are what is filled, and the candidates allow for their noise.
    exog, exog_gaps
        As in `fit`.
    prob : float
        The probability that each interval holds.
    bounds : (lower, upper), "auto" or None, or a dict by column
        Limits for filled values, intervals and draws, with None for an open side. "auto" keeps a
        series that is never negative from going below zero, and is what a column gets that a dict
        leaves out.
    max_gap : int or duration, optional
        A gap longer than this stays empty: a number of steps, or such as "6h", "2W" or "4MS".
    outliers : bool
        Whether isolated wild values are filled too. `Filled.outliers` lists them.
    seed : int
    client, workers, out
        As in `fit_many`, for a table whose columns are not all in one model.

    Raises
    ------
    InputError
        If the index or an option cannot be used, or no series can be filled.

    Warns
    -----
    FitWarning
        If some columns could not be filled, or only by straight lines, or lie far outside `bounds`.

    Examples
    --------
    >>> filled = eb.impute(eb.datasets.presidents()["approval"])
    >>> filled.value.isna().any().item(), (~filled.observed).sum().item()
    (False, 6)
    """
    one_of("outliers", outliers, True, False)
    prob, seed = probability(prob), whole_number("seed", seed)
    check_placement(client, workers)
    y, exog, on_grid = regridded(y, exog, freq, kind, response)
    intake = take_in(y, exog, exog_gaps)
    data, response = intake.data, checked_response(response, intake.data.details)
    response = response if is_for_counts(response) else None
    failures = _unusable_readings(intake, response) | intake.failures
    settings = Settings(prob, longest_gap(max_gap, intake.times), seed, response)
    limits, is_automatic = checked_bounds(bounds, data, "auto"), automatic_bounds(bounds, data)
    asked = asked_kinds(kind, data, response is not None)
    kinds = kinds_of(data, asked, limits, is_automatic)
    described = {
        "y": replace(intake, index=data.index, order=None).labelled(data.table),
        "exog": data.exog,
        "bounds": list(limits),
        "kind": [x.name for x in kinds],
        "outliers": outliers,
        "max_gap": settings.longest,
    }
    described |= data.details.given | ({"response": response.__name__} if response else {})
    site = JobSite(client, workers, out, described | {"prob": prob, "seed": seed})

    wild, spared = np.zeros(data.table.shape, dtype=bool), {}
    if outliers:
        wild, failed = find_outliers(data, _usable(intake, failures), kinds, response, site)
        failures |= failed
        columns_of = enumerate(zip(data.table.T, wild.T, strict=True))
        spared = {k: int(x.sum()) for k, (column, x) in columns_of if are_too_many(column, x)}
        wild[:, list(spared)] = False
    cleaned = data.without(wild)
    if wild.any():
        floors = checked_bounds("auto", cleaned).lower
        limits = limits._replace(lower=np.where(is_automatic, floors, limits.lower))
        kinds = kinds_of(cleaned, asked, limits, is_automatic)
    usable, modelled = _usable(intake, failures), unwrapped(cleaned, kinds)
    is_angle = np.array([x.is_angle for x in kinds])
    groups = groups_of(_rough(modelled, usable, response), usable, is_angle)
    with compiling_ahead("ar"):  # the ARMA candidates come first
        columns, failed = fill_groups(
            modelled, groups, kinds, _model_bounds(limits, kinds), settings, site
        )
    failures |= failed
    _require_some(intake, failures)

    outcome = Outcome(
        intake=intake,
        cleaned=cleaned,
        wild=wild,
        spared=spared,
        kinds=kinds,
        has_automatic_kind=np.array(asked) == "auto",
        empty=left_empty(replace(data, values=intake.given), settings.longest).reshape(wild.shape)
        | (data.gap & (intake.sides != 0)),
        columns=columns,
        failures={k: failures[k] for k in sorted(failures) if k not in intake.time_columns},
        bounds=limits,
        has_automatic_bounds=is_automatic,
        settings=settings,
        grid_remarks=on_grid,
    )
    for text in warning_texts(outcome):
        warn(text)
    return Filled(outcome)


def _model_bounds(bounds: Bounds, kinds: list[Kind]) -> Bounds:
    """Those of the unwrapped series, with any floor or ceiling of its kind."""
    ends = []
    for k, kind in enumerate(kinds):
        floor = 0.0 if kind.name == "count" else kind.floor
        own = (-np.inf, np.inf) if kind.wraps else bounds.of(k)
        ends.append(np.clip([floor, kind.ceiling], *own))
    return Bounds(*np.array(ends).T)


def _unusable_readings(intake: Intake, response: ResponseKind) -> dict[int, str]:
    """By column, why its limits or its counts cannot be fitted."""
    failures = {}
    for k in set(range(len(intake.data.names))) - set(intake.failures):
        try:
            if response or intake.data.details.given:
                column = intake.data.only([k])
                column.require_values()
                rough_series(column, response)
        except InputError as error:
            failures[k] = str(error)
    return failures


def _rough(data: Observations, usable: Bools, response: ResponseKind) -> Observations:
    """A plain table in which to look for related columns."""
    return rough_series(data.without(np.broadcast_to(~usable, data.table.shape)), response)


def _usable(intake: Intake, failures: dict[int, str]) -> Bools:
    _require_some(intake, failures)
    return ~np.isin(np.arange(len(intake.data.names)), list(failures))


def _require_some(intake: Intake, failures: dict[int, str]) -> None:
    if len(failures) == len(intake.data.names):
        k, *rest = sorted(set(failures) - set(intake.time_columns))
        others = " Nor can any other column be filled." if rest else ""
        raise InputError(f"{intake.data.names[k]!r} cannot be filled. {failures[k]}{others}")
