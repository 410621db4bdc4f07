"""What can be wrong with the series of an autoregression, or with its estimate."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.autoregression.parameters import ARParameters
from eqmbayes.families.autoregression.series import ARSeries
from eqmbayes.families.interface.checks import Checks, aliasing, clock_change
from eqmbayes.families.mean.cadence import cadence_of, has_calendar
from eqmbayes.families.parts.multivariate import brief_overlaps
from eqmbayes.series.messages import counted, listed
from eqmbayes.support.types import Floats

_NEARLY_ALL = 0.9
# The share of its variance below which a series counts as a function of others.
_EXACT = 1e-10
_FEWEST_PAIRS = 8
# Up to this lag a polynomial is short. A longer one is taken to be there for a season.
_SHORT = 10


def require_enough_of_each(arrays: ARSeries) -> None:
    """A series with fewer values than its equation has terms could be fitted exactly."""
    data, d = arrays.series.data, arrays.width
    needed = arrays.linear_size // d + d + 2
    for name, count in zip(data.names, (~data.gap).sum(axis=0), strict=True):
        if count < needed:
            fault = "is nearly all gaps" if count < 0.5 * len(data.index) else "is too short"
            raise InputError(
                f"The series {name!r} {fault}: it has {counted(count, 'observed value')} in "
                f"{len(data.index):,} steps, and its equation needs {needed:,}. "
                "Leave it out, or choose fewer lags."
            )


def require_distinct(arrays: ARSeries) -> None:
    """Refuse a series that repeats another, in any units, or that is a sum of others."""
    table, names = arrays.series.table, arrays.series.data.names
    seen = arrays.series.data.exact.astype(float)
    x = np.nan_to_num(table - arrays.naive_levels)
    pairs, sums = seen.T @ seen, x.T @ seen
    with np.errstate(invalid="ignore", divide="ignore"):
        variances = (x**2).T @ seen - sums**2 / pairs
        explained = (x.T @ x - sums * sums.T / pairs) ** 2 / (variances * variances.T)
    varies = np.minimum(variances, variances.T) > 1e-6 * pairs
    repeats = np.tril(varies & (explained > 1 - _EXACT) & (pairs >= _FEWEST_PAIRS), -1)
    if repeats.any():
        later, earlier = np.argwhere(repeats)[0]
        raise _repeating(names[later], [names[earlier]])

    complete = x[seen.all(axis=1)]
    if len(complete) < len(names) + _FEWEST_PAIRS:
        return
    triangle = np.linalg.qr(complete - complete.mean(axis=0), mode="r")
    dependent = triangle.diagonal() ** 2 < _EXACT * (triangle**2).sum(axis=0)
    if dependent.any():
        i = int(dependent.argmax())
        weights = np.linalg.lstsq(triangle[:i, :i], triangle[:i, i])[0]
        raise _repeating(names[i], [names[k] for k in np.flatnonzero(np.abs(weights) > 1e-5)])


def _repeating(name: str, others: list[str]) -> InputError:
    what = listed(others) if len(others) == 1 else f"a combination of {listed(others)}"
    return InputError(
        f"The series {name!r} repeats {what} wherever they are observed, so the likelihood has no "
        "peak. Leave one out."
    )


class ARChecks(Checks):
    def __init__(self, parameters: ARParameters) -> None:
        self.parameters = parameters
        self.arrays = arrays = parameters.arrays
        season = max(arrays.longest // 2, round(min(arrays.terms.fourier or [1])))
        super().__init__(season_length=season, lag_terms=len(arrays.lags) * arrays.width)

    def boundaries(self, theta: Floats) -> list[str]:
        return self._near_unit_root(theta) + self._vanishing_noise(theta)

    def _near_unit_root(self, theta: Floats) -> list[str]:
        arrays = self.arrays
        # The roots of a long polynomial all lie near the circle, so the margin shrinks with it.
        margin = min(0.01, 5 / len(arrays.series.table)) / max(arrays.longest / _SHORT, 1.0)
        if arrays.is_stationary(arrays.ar(theta) / ((1 - margin) ** arrays.lags)[:, None, None]):
            return []
        text = (
            "ar is at the boundary of stationarity. If the series wanders or trends, try "
            "drift=True, or an ARMA model with d=1."
        )
        if arrays.longest > _SHORT:
            text += " If it has a steady season, give that more harmonics in calendar or fourier."
        return [text]

    def _vanishing_noise(self, theta: Floats) -> list[str]:
        own = np.exp(2 * self.parameters.free(theta)[self.parameters.sigmas])
        names = self.arrays.series.data.names
        if not (exact := [name for name, x in zip(names, own, strict=True) if x < _EXACT]):
            return []
        return [
            f"The fit is on a boundary, and leaves {listed(exact)} no noise of its own: it is an "
            "exact function of the past or of other series. If it is a shifted copy of one, leave "
            "it out."
        ]

    def about_times(self) -> list[str]:
        arrays, gap = self.arrays, self.arrays.series.data.gap
        found = aliasing(np.flatnonzero(~gap.all(axis=1))) if len(arrays.lags) else []
        shares = zip(arrays.series.data.series_names, gap.mean(axis=0), strict=False)
        if arrays.width > 1 and (sparse := [name for name, x in shares if x >= _NEARLY_ALL]):
            found.append(
                f"At least {_NEARLY_ALL:.0%} of {listed(sparse)} is gaps, so the coefficients "
                "there are poorly determined. Consider leaving that out."
            )
        return found + brief_overlaps(arrays.series, len(arrays.lags)) + self.clock_changes()

    def clock_changes(self, first: int = 0) -> list[str]:
        terms, index = self.arrays.terms, self.arrays.series.data.index
        # Beside calendar terms, long lags only carry deviations for a cycle or two.
        by_lags = has_calendar(index) and not terms.calendar
        day = cadence_of(index).steps_in("day") if by_lags else np.inf
        lags = [lag for lag in self.arrays.lags.tolist() if lag >= day]
        return clock_change(index, [*(terms.fourier or []), *lags], first)
