"""What the ready-made state space models share. They are written for standardised series."""

import functools

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import Built
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.regressors import Blueprint, with_beta
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.state_space.system import built_system, largest_root, require_system
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

_SYSTEMS: dict[object, Built] = {}


class ReachingZero(BuiltParameters):
    """For models whose variances are often zero."""

    reaches_zero = True


def standardised(data: Observations, centre: Floats, scale: Floats) -> Standardised:
    table = data.table
    values = ((table - centre) / scale).ravel()
    return Standardised(data, values, np.tile(centre, len(table)), np.tile(scale, len(table)))


def _require_stationary(
    system: Built, layout: Layout, shape: tuple[int, int], *inputs: Floats
) -> None:
    ar = layout.split(inputs[0]).get("ar")
    if ar is not None and largest_root(ar[:, None, None] if ar.ndim == 1 else ar) >= 1:
        raise InputError("ar is not stationary: it has a root on or inside the unit circle.")
    require_system(system, *shape, *inputs)


def parameters_of[Kind: BuiltParameters](
    kind: type[Kind], model: object, plain: Blueprint, series: Standardised
) -> Kind:
    """With any regressors. A model's graph depends on nothing but the sizes, so it is kept."""
    data = series.data
    blueprint = with_beta(plain, data, series.scale_at(slice(series.width)), centred=True)
    if (key := (model, tuple(x.shape for x in blueprint.layout.blocks))) not in _SYSTEMS:
        _SYSTEMS[key] = built_system(blueprint.builder, series.width)
    system = _SYSTEMS[key]
    check = functools.partial(_require_stationary, system, blueprint.layout, data.table.shape)
    return kind(blueprint, system, check)
