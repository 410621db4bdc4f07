"""Dates as people write them."""

from contextlib import suppress

import pandas as pd


def dates_or_labels(index: pd.Index) -> pd.Index:
    """`index` as dates if that is what its labels are, else unchanged."""
    if index.inferred_type in ("string", "date", "datetime"):
        with suppress(ValueError):
            return pd.to_datetime(index, format="ISO8601")
    return index
