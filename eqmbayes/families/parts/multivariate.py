"""What the models of several series share."""

import itertools

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.layout import Block
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.series.differences import NO_DIFFERENCING, sd_of_differences
from eqmbayes.series.messages import counted
from eqmbayes.support.types import Floats


def column_moments(values: Floats, least: float = 0.0) -> tuple[Floats, Floats]:
    """Each series' mean and sd, which is at `least` that; 0 and 1 where it has none."""
    table = values.reshape(len(values), -1)
    means = np.nansum(table, axis=0) / np.maximum((~np.isnan(table)).sum(axis=0), 1)
    sds = [max(sd_of_differences(x, NO_DIFFERENCING), least) or 1.0 for x in table.T]
    return means, np.array(sds)


def noise_blocks(names: tuple[str, ...]) -> list[Block]:
    """The innovations' sds and, with several series, a correlation for each pair."""
    blocks = [Block("sigma", {"series": names})]
    if pairs := tuple(f"{a}:{b}" for a, b in itertools.combinations(names, 2)):
        blocks.append(Block("correlation", {"pair": pairs}))
    return blocks


def _least_overlap(series: Standardised, wanted: int) -> str | None:
    """Words for the two series that meet least, if under `wanted` times and half their length.

    A value meets another series if it is within that one's usual step of one of its values.
    """
    from scipy.ndimage import maximum_filter1d

    seen = ~series.data.gap
    counts = seen.sum(axis=0)
    if 2 * counts.min() - len(seen) >= wanted or counts.min() < 2:
        return None
    steps = [int(np.median(np.diff(np.flatnonzero(column)))) for column in seen.T]
    near = np.array([maximum_filter1d(x, 2 * k + 1) for x, k in zip(seen.T, steps, strict=True)])
    meetings = near.astype(np.float32) @ seen
    meetings = np.minimum(meetings, meetings.T)
    meetings[2 * meetings >= np.minimum.outer(counts, counts)] = np.inf
    first, second = np.unravel_index(meetings.argmin(), meetings.shape)
    if meetings[first, second] >= wanted:
        return None
    names, shared = series.data.names, int((seen[:, first] & seen[:, second]).sum())
    extent = f"overlap in only {counted(shared, 'step')}" if shared else "never overlap"
    return f"The series {names[first]!r} and {names[second]!r} {extent}"


def require_overlap(series: Standardised, lags: int) -> None:
    """Refuse two series that meet too seldom to fix the coefficients between them."""
    if pair := _least_overlap(series, 2 * lags + 4):
        raise InputError(
            f"{pair}, so the data cannot tell how they move together. Fit them apart, join them "
            "into one column if one took over from the other, or fill them with eb.impute."
        )


def brief_overlaps(series: Standardised, lags: int) -> list[str]:
    """A warning if two series meet under thirty times for each coefficient between them."""
    if series.width == 1 or not (pair := _least_overlap(series, 30 * (2 * lags + 1))):
        return []
    return [
        f"{pair}, so how they move together is poorly determined, and a point method's fills of "
        "one from the other are too sure. Use the posterior."
    ]
