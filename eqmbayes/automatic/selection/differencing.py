"""How often to difference a series with gaps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.interface.transform import transformed
from eqmbayes.families.mean.terms import design
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

_KPSS_5_PERCENT = 0.463
# Wang, Smith and Hyndman's strength of a season, above which it is differenced.
_STRONG_SEASON = 0.64


def kpss(values: Floats) -> float:
    """The statistic of the KPSS test that the series has a constant level.

    The observed values are taken in a row: if the series is stationary, so are they.
    """
    x = values[~np.isnan(values)]
    x, lags = x - x.mean(), int(3 * np.sqrt(len(x)) / 13)
    covariances = np.array([x[k:] @ x[: len(x) - k] for k in range(lags + 1)])
    long_run = 2 * covariances @ (1 - np.arange(lags + 1) / (lags + 1)) - covariances[0]
    return float((x.cumsum() ** 2).sum() / len(x) / long_run) if long_run > 0 else 0.0


def _moving_mean(values: Floats, width: int) -> Floats:
    """Of the observed values in a centred window; NaN where it holds none."""
    seen, window, first = ~np.isnan(values), np.ones(width), (width - 1) // 2
    sums, counts = (np.convolve(x, window)[first:] for x in (np.where(seen, values, 0.0), seen))
    return (sums / np.where(counts, counts, np.nan))[: len(values)]


def season_strength(values: Floats, period: int) -> float:
    """The share of the variance about the trend that the season's means explain."""
    seen, phase = ~np.isnan(values), np.arange(len(values)) % period
    count, count_by_phase = seen.sum(), np.bincount(phase[seen], minlength=period)
    if count < 2 * period or not count_by_phase.all():
        return 0.0
    season = np.zeros(len(values))
    # With gaps a moving average picks up the season, so alternate between the two.
    for _ in range(3):
        detrended = (values - _moving_mean(values - season, period))[seen]
        season = (np.bincount(phase[seen], detrended) / count_by_phase)[phase]
    if not detrended.var() > 0:
        return 0.0
    unexplained = (detrended - season[seen]).var() / detrended.var()
    return float(1 - unexplained * (count - 1) / (count - period))


def steps(values: Floats, lag: int) -> Floats:
    """The change since the last observed value a multiple of `lag` before, per lag spanned."""
    changes = np.full(len(values), np.nan)
    for phase in range(lag):
        times = phase + lag * np.flatnonzero(~np.isnan(values[phase::lag]))
        changes[times[1:]] = np.diff(values[times]) * lag / np.diff(times)
    return changes


class DifferenceRules(NamedTuple):
    """What the user has fixed, with None for what is to be chosen."""

    d: int | None
    seasonal_d: int | None
    max_d: int


def _residuals(data: Observations, template: Template, mean: Sizes) -> Floats:
    """The transformed series less its least-squares mean, scaled to at most 1."""
    model = replace(template, mean=None, d=0, seasonal_d=0).model(mean)
    y, rows = transformed(data, model._exponent), design(model._mean_terms, data).rows
    seen, rows = ~data.gap[:, 0], rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    residuals = y - np.linalg.lstsq(rows[:, seen].T, y[seen])[0] @ rows
    return residuals / (np.nanmax(np.abs(residuals)) or 1.0)


def can_fit(data: Observations, template: Template) -> bool:
    """Whether these differences leave enough values, some variation and every regressor."""
    try:
        template.problem(template.smallest, data).require_estimable()
    except InputError:
        return False
    return True


def _seasonal_differences(
    data: Observations, template: Template, mean: Sizes, rules: DifferenceRules
) -> int:
    if rules.seasonal_d is not None:
        return rules.seasonal_d
    once = replace(template, d=rules.d or 0, seasonal_d=1)
    residuals = _residuals(data, template, once.without_differenced(mean))
    is_strong = season_strength(residuals, template.period) > _STRONG_SEASON
    return int(is_strong and can_fit(data, once))


def differenced_template(
    data: Observations, template: Template, harmonics: tuple[int, ...], rules: DifferenceRules
) -> Template:
    """`template` with a difference for a strong season, and then as many as KPSS asks for."""
    mean = Sizes(harmonics=harmonics)
    seasonal_d = _seasonal_differences(data, template, mean, rules)
    template = replace(template, d=rules.d or 0, seasonal_d=seasonal_d)
    if rules.d is not None:
        return template
    values = _residuals(data, template, template.without_differenced(mean))
    for _ in range(seasonal_d):
        values = steps(values, template.period)
    while template.d < min(rules.max_d, 2 - seasonal_d):
        further = replace(template, d=template.d + 1)
        wanders = np.isfinite(values).sum() > 10 and kpss(values) > _KPSS_5_PERCENT
        if not (wanders and can_fit(data, further)):
            break
        template, values = further, steps(values, 1)
    return template
