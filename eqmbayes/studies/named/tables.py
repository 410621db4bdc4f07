"""A study's tables: a short form to read, and a long one with every figure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eqmbayes.studies.named import intervals

_LEADING = ("system", "length", "pattern", "missing", "estimator")


@dataclass(frozen=True)
class Findings:
    """Summaries from `intervals`. The short form has a column for each label of `across`, and
    only the labels in `shown`. Without `across`, a table is in the long form only."""

    title: str
    summary: xr.DataArray
    across: str | None = None
    shown: Mapping[str, Any] = field(default_factory=dict)

    def text(self) -> str:
        rows = _rows(self.summary.sel(self.shown))
        rows = rows[rows["count"] > 0]
        if rows.empty:
            return f"{self.title}\nNo fit gave this figure."
        cells = rows.apply(_cell, axis=1).unstack(self.across, sort=False, fill_value="-")
        table = cells.reset_index().rename_axis(columns=None)
        return f"{self.title}\n{table.to_string(index=False)}"


def _rows(summary: xr.DataArray) -> pd.DataFrame:
    dims = [dim for dim in _LEADING if dim in summary.dims]
    stacked = summary.transpose(*dims, ..., "statistic")
    labels = {dim: stacked[dim].to_numpy() for dim in stacked.dims[:-1]}
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame(stacked.to_numpy().reshape(len(index), -1), index, intervals.STATISTICS)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def _cell(row: pd.Series) -> str:
    if np.isnan(row["lower"]):
        return _number(row["value"])
    # Rounding error would otherwise fill the table with exponents. Adding 0 drops the sign of -0.
    value, lower, upper = (_number(round(row[x], 6) + 0.0) for x in ("value", "lower", "upper"))
    return f"{value} [{lower}, {upper}]"


def long_form(tables: list[Findings]) -> pd.DataFrame:
    parts = [_rows(table.summary).reset_index().assign(table=table.title) for table in tables]
    rows = pd.concat(parts, ignore_index=True).query("count > 0").astype({"count": int})
    labels = [name for name in rows if name not in ("table", *intervals.STATISTICS)]
    return rows[["table", *labels, *intervals.STATISTICS]]


def was_run(results: xr.Dataset) -> xr.DataArray:
    """False where one system of a study lacks a length that another has."""
    return results["failed"] | results["seconds"].notnull()


def outcomes(results: xr.Dataset) -> Findings:
    """How many fits there were and how they ended, so that no other table hides a failure."""
    failed = results["failed"]
    events = {
        "fits": (fits := was_run(results)),
        "failed": failed,
        "not converged": fits & ~failed & ~results["converged"],
    }
    others = [dim for dim in failed.dims if dim != "estimator"]
    counts = {k: intervals.exact(x.sum(others), fits.sum(others)) for k, x in events.items()}
    title = "Fits. Those that failed are left out of the other tables; the rest are all in"
    return Findings(title, intervals.side_by_side("outcome", counts), "outcome")


def reasons(results: xr.Dataset) -> str:
    """The commonest reasons for failure, taking as one those that differ only in numbers."""
    found = results[["failed", "message"]].to_dataframe().query("failed").reset_index()
    found["kind"] = found["message"].str.replace(r"-?\d[\d.e+-]*", "", regex=True)
    kinds = found.groupby(["estimator", "kind"], as_index=False)["message"].agg(["size", "first"])
    rows = kinds.nlargest(5, "size").to_dict("records")
    return "\n".join(f"{x['size']:,} of {x['estimator']}, such as: {x['first']}" for x in rows)
