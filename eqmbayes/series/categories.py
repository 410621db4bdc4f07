"""Regressors that are text or categorical, and the indicator columns that stand for them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import listed
from eqmbayes.support.types import Floats

MOST_LEVELS = 400

#: The categories of a column, in order. A column of numbers has none.
type Levels = tuple[str, ...]


class RegressorColumn(NamedTuple):
    """A column of `exog` as the user gives it."""

    name: str
    levels: Levels = ()

    @property
    def _indicated(self) -> range:
        """The first level is the baseline. A lone level stays, as the constant that it is."""
        return range(int(len(self.levels) > 1), len(self.levels))

    @property
    def regressor_names(self) -> list[str]:
        return [f"{self.name}={self.levels[k]}" for k in self._indicated] or [self.name]

    def regressors(self, column: Floats, levels: Levels) -> Floats:
        """Shape (row, regressor), from numbers or from positions in the column's own `levels`."""
        if not self.levels:
            if levels:
                column = self._numbers(column, levels)
            return column[:, None]
        rows, distinct = pd.factorize(column)
        labels = [levels[int(x)] if levels else label(x) for x in distinct]
        codes = np.array([*map(self._code, labels), np.nan])[rows, None]
        return np.where(np.isnan(codes), np.nan, codes == self._indicated)

    def _numbers(self, codes: Floats, levels: Levels) -> Floats:
        numbers = [_as_number(level) for level in levels]
        if None in numbers:
            raise InputError(
                f"The regressor {self.name!r} was fitted as a number, but now holds "
                f"{levels[numbers.index(None)]!r}. Give numbers."
            )
        return np.array([*numbers, np.nan])[np.nan_to_num(codes, nan=-1).astype(int)]

    def _code(self, text: str) -> int:
        if text in self.levels:
            return self.levels.index(text)
        # The level "07" comes back from many a file as the number 7.
        numbers = [_as_number(level) for level in self.levels]
        if (number := _as_number(text)) is not None and number in numbers:
            return numbers.index(number)
        raise InputError(
            f"The regressor {self.name!r} has the new category {text!r}, whose effect is unknown: "
            f"the fit saw only {listed(self.levels)}. Use one of those, or fit again with it."
        )


def label(value: Any) -> str:
    """The text of a category. A missing value turns 3 into 3.0, which is still the same one."""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if whole else value)


def _as_number(text: str) -> float | None:
    try:
        return float({"True": "1", "False": "0"}.get(text, text))
    except ValueError:
        return None


def coded(column: pd.Series) -> tuple[Any, Levels]:
    """A categorical or text column as positions in its levels, and any other as it is.

    Numbers with some text among them are not categories, but most likely a mistake.
    """
    if not isinstance(column.dtype, pd.CategoricalDtype):
        if column.dtype.kind not in "OUS" or not _is_text(column.dropna()):
            return column.to_numpy(), ()
        column = column.astype("category")
    codes = column.cat.codes.to_numpy()
    return np.where(codes < 0, np.nan, codes), tuple(map(label, column.cat.categories))


def _is_text(values: pd.Series) -> bool:
    if pd.api.types.infer_dtype(values) != "string":
        return False
    return all(_as_number(x) is None or x in ("True", "False") for x in values.unique())


def source_of(name: str, codes: Floats, levels: Levels) -> RegressorColumn:
    """The column with those of its `levels` that `codes` use."""
    if not levels:
        return RegressorColumn(name)
    used = tuple(levels[int(code)] for code in np.unique(codes[~np.isnan(codes)]))
    if len(used) > MOST_LEVELS:
        raise InputError(
            f"The regressor {name!r} has {len(used):,} categories ({listed(used, 3)}), and the "
            f"limit is {MOST_LEVELS}. Group them, or leave it out."
        )
    return RegressorColumn(name, used or levels[:1])


def regressor_names(sources: Iterable[RegressorColumn]) -> tuple[str, ...]:
    return tuple(name for source in sources for name in source.regressor_names)


def expanded(
    sources: Sequence[RegressorColumn], values: Floats, levels: Sequence[Levels]
) -> Floats:
    """The regressors of every source, side by side."""
    columns = zip(sources, values.T, levels, strict=True)
    return np.hstack([source.regressors(column, own) for source, column, own in columns])
