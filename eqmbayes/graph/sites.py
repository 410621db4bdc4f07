"""What the graphs of all families share for readings that need sites.

A family's `site_loglik` takes its coordinates followed by the response's own, the `readings` and
`settings` of `kernels.sites.tables`, and its data. It returns the log-likelihood and the sites.
"""

from typing import Any, NamedTuple

from eqmbayes.graph.ops import FusedLoglik
from eqmbayes.kernels.sites.tables import NOISE, OWN_COUNT, Y


class Settled(NamedTuple):
    correction: Any
    sites: Any
    #: The rows of `sites` that a family's likelihood takes.
    y: Any
    noise: Any


class Propagate(FusedLoglik):
    """The loop of `kernels.sites.propagation` over one family. Its first input is `own`.

    The likelihood is stationary in the sites where they settle, so no gradient goes through them.
    """

    differentiable = 1

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[*row[:-1], False] for row in super().connection_pattern(node)]

    def settled(self, *inputs: Any) -> Settled:
        correction, _, sites = self(*inputs)
        return Settled(correction, sites, sites[Y], sites[NOISE])


def own_apart(coordinates: Any, settings: Any) -> tuple[Any, Any]:
    """The family's coordinates, and the response's."""
    split = coordinates.shape[0] - settings[OWN_COUNT]
    return coordinates[:split], coordinates[split:]
