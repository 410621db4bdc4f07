"""What the models of several series share."""

import itertools

import numpy as np

from eqmbayes.families.differences import NO_DIFFERENCING, sd_of_differences
from eqmbayes.families.layout import Block
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats


def series_labels(data: Observations) -> tuple[str, ...]:
    return data.series_names or (data.name,)


def column_moments(values: Floats) -> tuple[Floats, Floats]:
    """Each series' mean and sd; 0 and 1 where it has none."""
    table = values.reshape(len(values), -1)
    means = np.nansum(table, axis=0) / np.maximum((~np.isnan(table)).sum(axis=0), 1)
    return means, np.array([sd_of_differences(x, NO_DIFFERENCING) or 1.0 for x in table.T])


def noise_blocks(names: tuple[str, ...]) -> list[Block]:
    """The innovations' sds and, with several series, a correlation for each pair."""
    blocks = [Block("sigma", {"series": names})]
    if pairs := tuple(f"{a}:{b}" for a, b in itertools.combinations(names, 2)):
        blocks.append(Block("correlation", {"pair": pairs}))
    return blocks
