"""`impute`: from a series or table with gaps to its filled values."""

from dataclasses import replace
from typing import Any

import numpy as np

from eqmbayes.analysis.filling import left_empty
from eqmbayes.analysis.limits import checked_bounds, longest_gap
from eqmbayes.automatic.filling.ensemble.choice import Settings
from eqmbayes.automatic.filling.filled import Filled
from eqmbayes.automatic.filling.intake import Intake, take_in
from eqmbayes.automatic.filling.jobs import JobSite, fill_groups, find_outliers
from eqmbayes.automatic.filling.outcome import Outcome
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
    response : Poisson, NegativeBinomial or Binomial, optional
        The class itself, for counts. Fills, intervals and draws are then whole numbers. `Readings`
        with an `exposure` imply `Poisson`, and with `trials` `Binomial`. `Noisy` changes nothing,
        as the readings are what is filled, and the candidates allow for their noise.
    exog, exog_gaps
        As in `fit`.
    prob : float
        The probability that each interval holds.
    bounds : (lower, upper), "auto" or None
        Limits for filled values, intervals and draws, with None for an open side. "auto" keeps a
        series that is never negative from going below zero.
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
    """
    one_of("outliers", outliers, True, False)
    prob, seed = probability(prob), whole_number("seed", seed)
    check_placement(client, workers)
    intake = take_in(y, exog, exog_gaps)
    data, response = intake.data, checked_response(response, intake.data.details)
    response = response if is_for_counts(response) else None
    failures = _unusable_readings(intake, response) | intake.failures
    settings = Settings(prob, longest_gap(max_gap, intake.times), seed, response)
    limits = checked_bounds(bounds, data)
    described = {
        "y": replace(intake, index=data.index, order=None).labelled(data.table),
        "exog": data.exog,
        "bounds": list(limits),
        "outliers": outliers,
        "max_gap": settings.longest,
    }
    described |= data.details.given | ({"response": response.__name__} if response else {})
    site = JobSite(client, workers, out, described | {"prob": prob, "seed": seed})

    wild = np.zeros(data.table.shape, dtype=bool)
    if outliers:
        wild, failed = find_outliers(data, _usable(intake, failures), response, site)
        failures |= failed
    cleaned = data.without(wild)
    if isinstance(bounds, str):
        limits = checked_bounds(bounds, cleaned)
    usable = _usable(intake, failures)
    groups = groups_of(_rough(cleaned, usable, response), usable)
    with compiling_ahead("ar"):  # the ARMA candidates come first
        columns, failed = fill_groups(cleaned, groups, limits, settings, site)
    failures |= failed
    _require_some(intake, failures)

    outcome = Outcome(
        intake=intake,
        cleaned=cleaned,
        wild=wild,
        empty=left_empty(replace(data, values=intake.given), settings.longest).reshape(wild.shape)
        | (data.gap & (intake.sides != 0)),
        columns=columns,
        failures={k: failures[k] for k in sorted(failures) if k not in intake.time_columns},
        bounds=limits,
        has_automatic_bounds=isinstance(bounds, str),
        settings=settings,
    )
    for text in warning_texts(outcome):
        warn(text)
    return Filled(outcome)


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
