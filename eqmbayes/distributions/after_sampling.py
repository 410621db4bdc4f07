"""Filling, forecasting and cross-validating an `ARMA` variable, from the trace of its model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.graph import graph_replace
from pytensor.graph.traversal import ancestors

from eqmbayes.distributions.arma import ARMAVariable
from eqmbayes.errors import InputError
from eqmbayes.families.arma.conditional import ARMAConditional
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.interface.conditional import Conditional
from eqmbayes.graph.building import INTERPRETED, Graph, building, python_function
from eqmbayes.series.observations import Observations
from eqmbayes.support.progress import task
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats

#: A chain and a draw, and then the place of one series among the variable's.
type _Place = tuple[int, ...]


class _Variable:
    """An observed `ARMA` variable, with its parameters as a function of a trace's variables."""

    def __init__(self, trace: Any, name: str, model: Any) -> None:
        self.model = pm.Model.get_context(error_if_none=False) if model is None else model
        if not isinstance(self.model, pm.Model):
            raise InputError("Pass model=your_model, or call this inside `with your_model:`.")
        self.rv = self._observed_arma(name)
        posterior = getattr(trace, "posterior", trace)
        self.posterior = posterior.to_dataset() if isinstance(posterior, xr.DataTree) else posterior
        if not {"chain", "draw"} <= set(getattr(self.posterior, "sizes", ())):
            raise InputError("trace must be what pm.sample returns, or its group `posterior`.")
        self.draw_shape = (self.posterior.sizes["chain"], self.posterior.sizes["draw"])
        with building():
            self.y = np.array(self.model.rvs_to_values[self.rv].eval(mode=INTERPRETED), dtype=float)
            parameters = self.rv.owner.op.dist_params(self.rv.owner)
            self.sources = self._sources(parameters)
            inputs = {source: source.type() for source in self.sources}
            outputs = graph_replace(list(parameters), inputs, strict=False)
            self.parameters = python_function(Graph(list(inputs.values()), outputs))

    def _observed_arma(self, name: str) -> Any:
        found = [x for x in self.model.observed_RVs if isinstance(x.owner.op, ARMAVariable)]
        for rv in found:
            if name in (rv.name, rv.name.removeprefix(f"{self.model.name}::")):
                return rv
        names = ", ".join(repr(rv.name) for rv in found) or "none"
        raise InputError(f"The model has no observed ARMA variable {name!r}. It has {names}.")

    def _sources(self, parameters: list[Any]) -> list[Any]:
        """The variables to read from the trace: free ones, or deterministics if those are absent.

        Free ones come first, as a deterministic is stale once the model's data have changed.
        """
        model, held = self.model, set(self.posterior.data_vars)
        for named in (model.free_RVs, [*model.free_RVs, *model.deterministics]):
            known = [x for x in named if x.name in held]
            reached = set(ancestors(parameters, blockers=known))
            absent = [x.name for x in model.basic_RVs if x in reached and x not in known]
            if not absent:
                return [x for x in known if x in reached]
        raise InputError(f"The trace lacks {', '.join(absent)}, on which {self.rv.name} depends.")

    def _each_draw(self) -> Iterator[tuple[_Place, list[Floats]]]:
        draws = [
            self.posterior[x.name].transpose("chain", "draw", ...).to_numpy().astype(x.dtype)
            for x in self.sources
        ]
        with task("Smoothing each draw", int(np.prod(self.draw_shape))) as show:
            for done, at in enumerate(np.ndindex(self.draw_shape), 1):
                yield at, self.parameters(*(x[(*at, ...)] for x in draws))
                show(done)

    def conditionals(self) -> Iterator[tuple[_Place, Conditional]]:
        """The distribution of each series' gaps under each draw."""
        batch, times, prepared = self.y.shape[:-1], pd.RangeIndex(self.y.shape[-1]), {}
        for at, (ar, ma, sigma, mu, zero_start) in self._each_draw():
            ar, ma = (np.broadcast_to(x, (*batch, x.shape[-1])) for x in (ar, ma))
            sigma, mu = np.broadcast_to(sigma, batch), np.broadcast_to(mu, self.y.shape)
            for k in np.ndindex(batch):
                if k not in prepared:
                    init = "zero" if zero_start else "stationary"
                    model = ARMA(ar.shape[-1], ma.shape[-1], mean=False, init=init)
                    prepared[k] = model._problem(Observations(self.y[k], times)).arrays
                theta = np.concatenate([ar[k], ma[k], [sigma[k] / prepared[k].series.scale]])
                gaps = ARMAConditional(prepared[k].less(mu[k]), theta)
                if not (np.isfinite(gaps.log_det) and sigma[k] > 0):
                    raise InputError(
                        f"In draw {at[1]} of chain {at[0]}, ar is not stationary or sigma is not "
                        "positive. Pass the trace of this model's posterior."
                    )
                yield (*at, *k), gaps

    def labelled(self, values: Floats) -> xr.DataArray:
        name = self.rv.name
        given = self.model.named_vars_to_dims.get(name) or [None] * self.y.ndim
        dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(given)]
        coords = {dim: self.posterior[dim].to_numpy() for dim in ("chain", "draw")}
        for dim, length in zip(dims, self.y.shape, strict=True):
            labels = self.model.coords.get(dim)
            coords[dim] = np.arange(length) if labels is None else pd.Index(list(labels))
        return xr.DataArray(values, coords, ["chain", "draw", *dims], name)


def draw_gaps(trace: Any, name: str, model: Any = None, seed: int = 0) -> xr.DataArray:
    """The series of an observed `ARMA` variable, with its gaps drawn jointly given the data.

    Parameters
    ----------
    trace : DataTree
        As ``pm.sample`` returns it.
    name : str
        The variable.
    model : pymc.Model, optional
        By default, that of the enclosing ``with`` block.
    seed : int

    Returns
    -------
    DataArray, shape (chain, draw, ..., time)
        Observed values are repeated in every draw. Gaps at the end of the series are a forecast.
    """
    variable, rng = _Variable(trace, name, model), stream(seed, "draws")
    series = np.tile(variable.y, (*variable.draw_shape, *[1] * variable.y.ndim))
    for place, gaps in variable.conditionals():
        where = gaps.series.missing
        series[place][where] = gaps.series.transformed(gaps.draw(rng, 1)[0], where)
    return variable.labelled(series)


def leave_one_out(trace: Any, name: str, model: Any = None) -> xr.DataArray:
    """The log-density of each observed value of an `ARMA` variable, given all its others.

    It takes the arguments of `draw_gaps`. To cross-validate::

        trace["log_likelihood"] = leave_one_out(trace, "y").to_dataset()
        az.loo(trace)

    Returns
    -------
    DataArray, shape (chain, draw, observed values)
        The last dimension is the variable's time. With several series it is `observation`, and
        coordinates give the series and the time of each.
    """
    variable = _Variable(trace, name, model)
    densities = np.full((*variable.draw_shape, *variable.y.shape), np.nan)
    for place, gaps in variable.conditionals():
        densities[place][~gaps.series.gap] = gaps.left_out_densities()
    labelled = variable.labelled(densities)
    along = str(labelled.dims[-1]) if variable.y.ndim == 1 else "observation"
    observed = [xr.DataArray(i, dims=along) for i in np.nonzero(~np.isnan(variable.y))]
    return labelled.isel(dict(zip(labelled.dims[2:], observed, strict=True)))
