"""Any model of ours as a PyMC distribution."""

from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op, Variable
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.raise_op import CheckAndRaise

from eqmbayes.distributions.bound import BoundModel
from eqmbayes.distributions.shapes import shape_of
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, checked_model
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.joining import blank_for, observed_for, problem_of
from eqmbayes.series.observations import Observations, source_of
from eqmbayes.support.types import Floats


class Draw(Op):
    """From a seed, the parameters and the offset, a series. It also keeps the `bound` model, for
    the functions that are given the variable after sampling."""

    def __init__(self, bound: BoundModel) -> None:
        self.bound = bound

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=self.bound.cells.shape)])

    def perform(self, node: Any, inputs: Any, storage: Any) -> None:
        storage[0][0] = self.bound.draw(int(inputs[0]), *inputs[1:])


@numba_funcify.register(Draw)
def _draw_in_python(op: Draw, node: Any, **_: Any) -> Any:
    kind = numba.types.Array(numba.float64, op.bound.cells.ndim, "C")

    def draw(seed: Any, flat: Floats, offset: Floats) -> Floats:
        return np.ascontiguousarray(op.bound.draw(int(seed), flat, offset))

    @numba.njit
    def call(seed: Any, flat: Floats, offset: Floats) -> Floats:
        with numba.objmode(values=kind):
            values = draw(seed, flat, offset)
        return values

    return call


def TimeSeries(
    name: str,
    model: Model,
    params: Mapping[str, Any],
    *,
    observed: Any = None,
    exog: Any = None,
    offset: Any = 0.0,
    shape: Any = None,
    dims: Any = None,
    exog_gaps: str = "refuse",
) -> Any:
    """A series from any of our models, whose gaps and hidden states are integrated out.

    Its log-density is `eqmbayes.loglik`, and so is that of the transformed series.

    Parameters
    ----------
    name : str
    model : Model
        Such as ``eb.Poisson(eb.ARMA(1, 0))``.
    params : dict
        As `eqmbayes.loglik` takes it, with tensors for values.
    observed : optional
        As `y` in `eqmbayes.fit`, so time runs down a table, and absent dates are gaps. The variable
        has a row for every time of the grid.
    exog, exog_gaps
        As in `eqmbayes.fit`. They are data; for a term that has parameters, use `offset`.
    offset : tensor, shape (time,) or that of the variable
        It adds to the mean, on the transformed scale or that of the link. It has an entry for every
        time of the grid, or for every row of `observed`.
    shape, dims : optional
        Without `observed`, they give the length, and the coordinates of `dims` give the times.

    Examples
    --------
    >>> with pm.Model():
    ...     params = {"ar": pm.Uniform("ar", -1, 1), "mu": pm.Normal("mu"), "sigma": 0.3}
    ...     y = TimeSeries("y", eb.Poisson(eb.ARMA(1, 0)), params, observed=[3, 0, None, 2, 5])
    """
    if isinstance(observed, Variable) or isinstance(exog, Variable):
        raise InputError(
            "TimeSeries takes observed and exog as plain data, not as pm.Data or tensors. To "
            "forecast, end the series with gaps; for a term with parameters, use offset."
        )
    if not isinstance(params, Mapping):
        raise InputError("params must be a dict of the model's parameters, by name.")
    dims = (dims,) if isinstance(dims, str) else dims
    blanks = {key: np.zeros(shape_of(value)) for key, value in params.items()}
    if observed is None:
        data = _unobserved(checked_model(model), blanks, exog, shape, dims)
    else:
        data = observed_for(model, observed, exog, exog_gaps, blanks)
    bound = BoundModel(problem_of(model, data), is_observed=observed is not None)
    _require_shape(bound.cells.shape, shape, dims)
    flat = _flat(bound.problem.parameters.layout, params, blanks)
    core = ",".join(f"n{i}" for i in range(bound.cells.ndim))
    return pm.CustomDist(
        name,
        flat,
        _whole_offset(offset, bound, model, observed),
        dist=lambda flat, offset, _: Draw(bound)(pm.DiscreteUniform.dist(0, 2**53), flat, offset),
        logp=lambda value, flat, offset: _logp(bound, value, flat, offset),
        support_point=lambda rv, size, flat, offset: pt.as_tensor(np.nan_to_num(bound.values)),
        signature=f"(p),({core})->({core})",
        class_name="TimeSeries",
        # PyMC turns an array's NaNs into free variables, but leaves those of a tensor alone.
        observed=pt.as_tensor(bound.values) if bound.is_observed else None,
        dims=dims,
    )


def _logp(bound: BoundModel, value: Any, flat: Any, offset: Any) -> Any:
    """Other values of a plain Gaussian series are the same as another offset."""
    series, read = bound.problem.series, ~np.isnan(bound.values)
    if isinstance(value, pt.TensorConstant) and np.array_equal(value.data, bound.values, True):
        return bound.loglik(flat, offset)
    if series.is_whole or series.exponent is not None or series.data.censored.any():
        raise InputError(
            f"Under {bound.problem.model}, or with limits, a TimeSeries has a density only for its "
            "own observed values. Give observed, or use the variable only to draw."
        )
    return bound.loglik(flat, offset - pt.where(read, value - np.nan_to_num(bound.values), 0.0))


def _unobserved(model: Model, blanks: Any, exog: Any, shape: Any, dims: Any) -> Observations:
    own = pm.modelcontext(None)
    if shape is None and not dims:
        raise InputError("TimeSeries needs the length of the series: give observed, shape or dims.")
    lengths = [int(own.dim_lengths[x].eval()) for x in dims] if shape is None else np.ravel(shape)
    labels = own.coords.get(dims[0]) if dims else None
    index = None if labels is None else pd.Index(list(labels))
    if not (model._is_pooled and len(lengths) == 2):
        return blank_for(model, blanks, int(lengths[0]), index, None, exog, {})
    return observed_for(model, pd.DataFrame(np.zeros(lengths), index), exog, params=blanks)


def _require_shape(found: tuple[int, ...], shape: Any, dims: Any) -> None:
    lengths = pm.modelcontext(None).dim_lengths
    given = [] if shape is None else [tuple(np.ravel(shape).tolist())]
    if dims and all(dim in lengths for dim in dims):
        given.append(tuple(int(lengths[dim].eval()) for dim in dims))
    for wanted in given:
        if wanted != found:
            raise InputError(
                f"The series has the shape {found}, with a row for every time of its grid, but "
                f"shape or dims says {wanted}."
            )


def _flat(layout: Layout, params: Mapping[str, Any], blanks: dict[str, Floats]) -> Any:
    layout.pack(blanks)  # refuses wrong names and shapes
    parts = []
    for block in layout.blocks:
        value = pt.as_tensor(params[block.name]).astype("float64").reshape(block.shape)
        if block.name in layout.triangular:
            text = f"{block.name} must be zero above its diagonal. Use pytensor.tensor.tril."
            value = CheckAndRaise(InputError, text)(value, pt.all(pt.eq(pt.triu(value, 1), 0)))
        parts.append(value.ravel()[layout.held[block.name]])
    return pt.specify_shape(pt.concatenate(parts), layout.size)


def _given_rows(bound: BoundModel, model: Model, observed: Any) -> Floats:
    """For each row of the variable, the row of `observed` that it came from, or NaN."""
    values = source_of(observed)
    found = observed_for(model, values, np.arange(len(values), dtype=float)[:, None]).exog
    assert found is not None
    if model._several_series:
        return found[:, 0]
    return found[:, 0][bound.cells].reshape(len(bound.cells), -1)[:, 0]


def _whole_offset(offset: Any, bound: BoundModel, model: Model, observed: Any) -> Any:
    """In the variable's shape."""
    shape, own = bound.cells.shape, shape_of(offset)
    offset = pt.specify_shape(pt.as_tensor(offset).astype("float64"), own)
    if own and observed is not None and own[0] == len(source_of(observed)) > 1:
        rows = _given_rows(bound, model, observed)
        if not np.array_equal(rows, np.arange(own[0])):
            # An absent row is a gap, whose offset lies between those of its neighbours.
            known = np.flatnonzero(~np.isnan(rows))
            place = np.interp(np.arange(len(rows)), known, np.arange(len(known)))
            before, after = (
                rows[known[f(place).astype(int)]].astype(int) for f in (np.floor, np.ceil)
            )
            share = (place % 1).reshape(-1, *[1] * (len(own) - 1))
            offset, own = (
                (1 - share) * offset[before] + share * offset[after],
                (len(rows), *own[1:]),
            )
    if len(own) == 1 < len(shape):
        offset, own = offset[:, None], (*own, 1)
    if own and (
        len(own) != len(shape) or any(n not in (1, k) for n, k in zip(own, shape, strict=True))
    ):
        raise InputError(
            f"offset has the shape {own}, but the series has {shape}, with time first."
        )
    return pt.specify_shape(offset + np.zeros(shape), shape)
