"""What can be said against an estimate from a panel, besides what its process says."""

from collections.abc import Callable

import numpy as np

from eqmbayes.families.interface.checks import Checks, clock_change
from eqmbayes.families.panel.parameters import PanelParameters
from eqmbayes.families.panel.series import PanelSeries
from eqmbayes.support.types import Floats


class PanelChecks(Checks):
    def __init__(
        self, arrays: PanelSeries, parameters: PanelParameters, loglik: Callable[[Floats], float]
    ) -> None:
        self.process = process = arrays.process.checks
        period = max(process.season_length, arrays.model._differences[2])
        super().__init__(season_length=period, lag_terms=process.lag_terms)
        self.arrays, self.parameters, self.loglik = arrays, parameters, loglik

    def judged_by(self, loglik: Callable[[Floats], float]) -> "PanelChecks":
        return PanelChecks(self.arrays, self.parameters, loglik)

    def boundaries(self, theta: Floats) -> list[str]:
        return self.process.boundaries(self.parameters.of_process(theta)) + self._effects(theta)

    def about_peak(self, theta: Floats) -> list[str]:
        return self.process.about_peak(self.parameters.of_process(theta)) + self._effects(theta)

    def _effects(self, theta: Floats) -> list[str]:
        found, sds = [], self.parameters.sds
        for i, term in enumerate(self.arrays.varying, sds.start):
            moved = np.where(np.arange(len(theta)) == i, 0.0, theta)
            if theta[i] < 0.01 and self.loglik(moved) > self.loglik(theta) - 1e-3:
                found.append(
                    f"sigma_unit[{term}] is on its boundary, 0: the units differ in that no more "
                    "than by chance. Leave it out of varying, or use the posterior."
                )
        lowest = np.linalg.eigvalsh(self.parameters.correlation(theta)).min(initial=1.0)
        if not found and lowest < 1e-7:
            found.append(
                "unit_correlation is on its boundary: one effect follows exactly from the others. "
                "Let fewer terms vary, or use the posterior."
            )
        return found

    def about_times(self) -> list[str]:
        return self.process.about_times() + self.clock_changes()

    def clock_changes(self, first: int = 0) -> list[str]:
        data, model = self.arrays.series.data, self.arrays.model
        if first or not data.is_on_grid:
            return []
        periods = [*(model.fourier or []), model._differences[2]]
        return clock_change(data.clock, [x for x in periods if x > 1])
