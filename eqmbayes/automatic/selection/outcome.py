"""What selection hands back: the table of fits, and the winner as a result."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.automatic.selection.fitting import Fitted
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.result import Result

_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """What `select` returns.

    Attributes
    ----------
    table : DataFrame
        Every model that was fitted exactly, best first. All have the same differencing. A fit with
        a root on the unit circle (`boundary`) must win by 10, and the harmonics of a season must
        gain 6; a fit that is passed over for either reason has an `aicc` of `inf`.
    model : ARMA
        The one with the lowest AICc, inside the response if there is one.
    result : Result
        Its maximum likelihood fit.
    notes : tuple of str
        The seasons that were used, and the seasons and regressors that were left out.
    """

    table: pd.DataFrame
    model: Any
    result: Result
    notes: tuple[str, ...] = ()

    def _heading(self) -> list[str]:
        if len(self.table) == 1:
            return [f"{self.model} is the only model that was fitted.", *self.notes]
        return [f"{self.model} has the lowest AICc of {len(self.table)} models.", *self.notes]

    def _top(self) -> pd.DataFrame:
        return self.table.drop(columns="model").head(_SHOWN).round(2)

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), "", self._top().to_string(index=False)])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(escape, self._heading()))
        return f"<p>{heading}</p>{self._top().to_html(index=False, border=0)}"


def table_of(template: Template, limits: Sizes, fits: list[Fitted], best: Fitted) -> pd.DataFrame:
    """One row a fit, with a column for each size that could vary."""
    rows = []
    for fit in fits:
        sizes, harmonics = fit.sizes, fit.sizes.harmonics
        row: dict[str, Any] = {"p": sizes.p, "d": template.d, "q": sizes.q}
        if limits.seasonal_p or limits.seasonal_q or template.seasonal_d:
            row |= {"P": sizes.seasonal_p, "D": template.seasonal_d, "Q": sizes.seasonal_q}
        if limits.drift:
            row["drift"] = sizes.drift
        if any(limits.harmonics):
            row["harmonics"] = ", ".join(map(str, harmonics)) if harmonics[1:] else harmonics[0]
        row |= {"loglik": fit.loglik, **fit.criteria._asdict(), "boundary": fit.on_boundary}
        if fit.criteria.aicc < best.criteria.aicc:
            row["aicc"] = np.inf
        rows.append(row | {"model": fit.model})
    return pd.DataFrame(rows).sort_values("aicc", kind="stable", ignore_index=True)
