"""A CARMA model as the process that the units of a panel share, and what its roots warn of."""

import numpy as np

from eqmbayes.families.carma.hints import CARMAHints, Sample
from eqmbayes.families.carma.parameters import CARMAParameters, CARMAPriors
from eqmbayes.families.interface.checks import Checks
from eqmbayes.families.interface.process import Process
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

# A root is out of sight if it fades over this many times the span, or within this share of a step.
_SLOW, _FAST = 10.0, 0.05


class CARMAChecks(Checks):
    def __init__(self, parameters: CARMAParameters, sample: Sample) -> None:
        super().__init__(lag_terms=parameters.ma.stop)
        self.parameters, self.sample = parameters, sample

    def boundaries(self, theta: Floats) -> list[str]:
        steps, found = self.sample.steps[~np.isnan(self.sample.steps)], []
        fastest = 1 / (_FAST * np.quantile(steps, 0.05)) if len(steps) else np.inf
        rates = -np.roots(np.r_[1.0, theta[self.parameters.ar]]).real
        if rates.min() * _SLOW * self.sample.span < 1:
            found.append(
                "ar is at the boundary of stationarity: a part of the series does not fade within "
                "its span. If that is a trend or a fixed cycle, try drift=True or calendar."
            )
        if rates.max() > fastest:
            found.append(
                "ar is on a boundary: one time scale is far under the steps, so the data cannot "
                "see it. Lower p, and for white noise use eb.Noisy."
            )
        times = np.abs(np.roots(np.r_[1.0, theta[self.parameters.ma]]))
        if times.min(initial=np.inf) * fastest < 0.1:
            found.append("ma is on its boundary: its last term has vanished. Lower q.")
        return found


def process_of(p: int, q: int, residuals: Observations) -> Process:
    """The unit of time is the median step, so that no answer depends on the user's."""
    rows = np.flatnonzero(~residuals.gap[:, 0])
    unit = np.searchsorted(residuals.unit_starts, rows, "right")
    steps = np.where(np.diff(unit) == 0, np.diff(residuals.steps[rows]), np.nan)
    rows, steps = rows[np.r_[True, steps != 0]], steps[steps != 0]
    time_unit = float(np.nanmedian(steps)) if (steps > 0).any() else 1.0
    spans = np.bincount(np.cumsum(np.isnan(steps)), np.nan_to_num(steps)) / time_unit
    sample = Sample(residuals.values[rows], steps / time_unit, max(spans.max(initial=0.0), 2.0))
    parameters, orders = CARMAParameters(p, q, time_unit), np.array([p])
    hints = CARMAHints(Standardised.unchanged(residuals), parameters, sample)
    parts = parameters, hints, CARMAChecks(parameters, sample), CARMAPriors(parameters, sample.span)
    factors = parameters.units.factor
    return Process(*parts, np.arange(p + q), p + q, orders, orders, 1.0, factors, time_unit)
