"""An automatic fill as text and as HTML."""

import textwrap
from dataclasses import dataclass
from html import escape

import pandas as pd

from eqmbayes.support.types import Bools, Floats
from eqmbayes.views.fragments import html_block, terminal_width

_MOST_ROWS = 12
_FORMATS = {
    "error": "{:.4g}",
    "rmse": "{:.4g}",
    "ratio": "{:.2f}",
    "gap": "{:.3f}",
    "coverage": "{:.0%}",
    "weight": "{:.0%}",
    "n": "{:,.0f}",
}


def score_cells(scores: pd.DataFrame) -> pd.DataFrame:
    """A table of scores as strings."""
    cells = scores.astype(object).rename_axis([None] * scores.index.nlevels)
    for name in _FORMATS.keys() & set(scores.columns):
        cells[name] = ["" if pd.isna(x) else _FORMATS[name].format(x) for x in scores[name]]
    return cells


@dataclass(frozen=True, eq=False, kw_only=True)
class FillSummary:
    """What there is to show of a `Filled`."""

    heading: str
    remarks: list[str]
    warnings: list[str]
    by_column: pd.DataFrame
    scores: pd.DataFrame
    outliers: pd.DataFrame
    prob: float
    #: The values that were given, under the series' names.
    given: pd.DataFrame
    #: As (time, series): the outliers, and the filled value and the ends of its interval.
    wild: Bools
    fills: list[Floats]
    #: As (time, series): -1 where a value is at or under its limit, 1 at or over, and else 0.
    sides: Floats
    #: By series, whether it is in degrees, so that an interval may run through north.
    is_angle: list[bool]

    def _first_columns(self) -> tuple[pd.DataFrame, list[str]]:
        """The rows to show for a table, and a note if they are not all."""
        rows = score_cells(self.by_column.drop(columns=["n", "message"]).head(_MOST_ROWS))
        hidden = len(self.by_column) - len(rows)
        return rows, [f"summary() has {hidden:,} more series."] if hidden else []

    def as_text(self, *, warnings: bool = True) -> str:
        width = min(terminal_width(), 100)
        rows, more = self._first_columns()
        table = ["", rows.to_string(), *more, ""] if len(rows) > 1 else []
        lines = [*self.remarks, *(f"Warning: {text}" for text in self.warnings if warnings)]
        return "\n".join([self.heading, *table, *(textwrap.fill(line, width) for line in lines)])

    def as_html(self, *, with_table: bool = True) -> str:
        rows, more = self._first_columns()
        parts = []
        if with_table and len(rows) > 1:
            parts += [rows.to_html(border=0), *(f"<p>{text}</p>" for text in more)]
        parts.append(f"<p>{'<br>'.join(map(escape, self.remarks))}</p>")
        return html_block(self.heading, parts, [f"Warning: {text}" for text in self.warnings])
