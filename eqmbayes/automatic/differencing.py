"""How often to difference a series with gaps, and which seasons its dates suggest."""

import numpy as np
import pandas as pd

from eqmbayes.support.types import Floats

_KPSS_5_PERCENT = 0.463
# Wang, Smith and Hyndman's strength of a season, above which it is differenced.
_STRONG_SEASON = 0.64
_YEAR = 365.2425


def natural_periods(index: pd.Index) -> list[float]:
    """The lengths, in steps, of the day, week or year that a series on these times may follow."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) or len(index) < 3:
        return []
    days = (index[-1] - index[0]) / pd.Timedelta(days=1) / (len(index) - 1)
    if days > 27:
        periods = [float(round(_YEAR / days))]
    elif days > 6.5:
        periods = [round(_YEAR / round(days), 4)]
    elif days > 0.95:
        periods = [5.0] if 1.3 < days < 1.5 else [7.0, _YEAR] if days < 1.05 else []
    else:
        periods = [round(1 / days, 4)]
    return [period for period in periods if period >= 2]


def kpss(values: Floats) -> float:
    """The statistic of the KPSS test that the series has a constant level.

    The observed values are taken in a row: if the series is stationary, so are they.
    """
    x = values[~np.isnan(values)]
    x, lags = x - x.mean(), int(3 * np.sqrt(len(x)) / 13)
    covariances = np.array([x[k:] @ x[: len(x) - k] for k in range(lags + 1)])
    long_run = 2 * covariances @ (1 - np.arange(lags + 1) / (lags + 1)) - covariances[0]
    return float((x.cumsum() ** 2).sum() / len(x) / long_run) if long_run > 0 else 0.0


def season_strength(values: Floats, period: int) -> float:
    """The share of the variance about the trend that the season's means explain."""
    phase = np.arange(len(values)) % period
    series, season = pd.Series(values), pd.Series(np.zeros(len(values)))
    # With gaps a moving average picks up the season, so alternate between the two.
    for _ in range(3):
        trend = (series - season).rolling(period, center=True, min_periods=1).mean()
        season = (series - trend).groupby(phase).transform("mean")
    detrended, count = series - trend, series.count()
    if count < 2 * period or season.isna().any() or not detrended.var() > 0:
        return 0.0
    return 1 - (detrended - season).var() / detrended.var() * (count - 1) / (count - period)


def steps(values: Floats, lag: int) -> Floats:
    """The change since the last observed value a multiple of `lag` before, per lag spanned."""
    phase, time = (
        np.arange(len(values)) % lag,
        np.where(np.isnan(values), np.nan, np.arange(len(values))),
    )
    now = pd.DataFrame({"value": values, "time": time})
    change = now - now.groupby(phase).ffill().groupby(phase).shift()
    return (change["value"] * lag / change["time"]).to_numpy()


def choose_differences(
    values: Floats, period: int, d: int | None, seasonal_d: int | None, max_d: int
) -> tuple[int, int]:
    """Whichever of `d` and `seasonal_d` is None, by the strength of the season and then by KPSS."""
    values = values / (np.nanmax(np.abs(values)) or 1.0)
    if seasonal_d is None:
        seasonal_d = int(period > 1 and season_strength(values, period) > _STRONG_SEASON)
    for _ in range(seasonal_d):
        values = steps(values, period)
    if d is None:
        d = 0
        while (
            d < min(max_d, 2 - seasonal_d)
            and np.isfinite(values).sum() > 10
            and kpss(values) > _KPSS_5_PERCENT
        ):
            d, values = d + 1, steps(values, 1)
    return d, seasonal_d
