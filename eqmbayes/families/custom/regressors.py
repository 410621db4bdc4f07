"""A builder with its parameters' names and units, and with the regressors of the data."""

import functools
import inspect
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import Builder
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.units import Units
from eqmbayes.families.mean.terms import MeanTerms, ScaledDesign, design, scaled_design
from eqmbayes.families.parts.bounded import numbered_layout
from eqmbayes.families.parts.multivariate import column_moments
from eqmbayes.families.parts.param import Param
from eqmbayes.series.differences import NO_DIFFERENCING
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats


class Blueprint(NamedTuple):
    builder: Builder
    layout: Layout
    units: Units


def scaled_regressors(data: Observations, centred: bool) -> ScaledDesign:
    """A row for each regressor."""
    rows = design(MeanTerms(), data).rows
    found = scaled_design(MeanTerms(), rows, ~data.gap.all(axis=1), NO_DIFFERENCING)
    means, sizes = found.means[1:] * centred, found.sizes[1:]
    return ScaledDesign((rows[1:] - means[:, None]) / sizes[:, None], means, sizes)


def with_beta(
    plain: Blueprint, data: Observations, scales: Floats, centred: bool, spread: float = 1.0
) -> Blueprint:
    """With `beta` for any regressors. The series have been divided by `scales`, which leaves them
    this `spread`. If the regressors are `centred`, the user's `mu` is still that at their zero."""
    if data.exog is None:
        return plain
    (builder, layout, units), (rows, means, sizes) = plain, scaled_regressors(data, centred)
    series = {"series": data.series_names} if data.series_names else {}
    block = Block("beta", {"regressor": data.exog_names} | series)
    params = {**builder.params, "beta": Param(np.zeros(block.shape), scale=spread)}
    offset = np.r_[units.offset, np.zeros(len(sizes) * len(scales))]
    units = Units(offset, np.r_[units.factor, np.outer(1 / sizes, scales).ravel()])
    if centred and "mu" in layout.slices:
        weights = np.zeros((len(scales), len(offset)))
        weights[:, layout.size :] = np.kron(-means / sizes, np.eye(len(scales)))
        units = Units(offset, units.factor, np.arange(layout.size)[layout.slices["mu"]], weights)
    builder = builder._replace(params=params, regressors=np.ascontiguousarray(rows.T))
    return Blueprint(builder, Layout([*layout.blocks, block], layout.triangular), units)


def _exog_argument(model: CustomModel) -> inspect.Parameter | None:
    try:
        arguments = inspect.signature(model.build).parameters
    except (TypeError, ValueError):  # a callable that does not show its arguments
        return None
    return None if "exog" in model.params else arguments.get("exog")


def users_blueprint(model: CustomModel, data: Observations) -> Blueprint:
    """A user's model works in the user's units."""
    layout, argument = numbered_layout(model.params), _exog_argument(model)
    plain = Blueprint(Builder(model.build, model.params), layout, Units.identity(layout.size))
    if data.exog is None:
        if argument is not None and argument.default is argument.empty:
            raise InputError("build takes exog, but the call has no regressors. Pass exog.")
        return plain
    if argument is not None:
        exog = design(MeanTerms(constant=False), data).rows.T.copy()
        return plain._replace(
            builder=Builder(functools.partial(model.build, exog=exog), model.params)
        )
    if "beta" in model.params:
        raise InputError(
            "Regressors add the parameter beta, which your model has already. Rename yours, or "
            "give build an argument named exog and use the regressors there."
        )
    spread = float(column_moments(data.values)[1].max())
    return with_beta(plain, data, np.ones(len(data.names)), centred=False, spread=spread)
