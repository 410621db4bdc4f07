"""A function for an optimiser to maximise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eqmbayes.support.types import Floats

NOTHING = np.empty(0)

#: The value, its gradient, and the best values of the coordinates that were left out.
type Evaluation = tuple[float, Floats, Floats]


class Objective(NamedTuple):
    """A function of the first `size` free coordinates."""

    evaluate: Callable[[Floats], Evaluation]
    size: int
    #: From a point, a function that multiplies gradients by an inverse curvature there. With it
    #: the climb keeps no matrix, and so can move thousands of parameters.
    preconditioner: Callable[[Floats], Callable[[Floats], Floats]] | None = None
    #: A climb gives up after meeting this many points that have no value.
    most_refusals: float = np.inf
