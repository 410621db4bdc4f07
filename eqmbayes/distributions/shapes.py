"""The shapes of a user's variables, as they are when the model is written."""

from typing import Any

import pytensor.tensor as pt

from eqmbayes.graph.building import INTERPRETED, building


def shape_of(value: Any) -> tuple[int, ...]:
    if None not in (shape := (tensor := pt.as_tensor(value)).type.shape):
        return shape
    with building():
        return tuple(map(int, tensor.shape.eval(mode=INTERPRETED.including("ShapeOpt"))))
