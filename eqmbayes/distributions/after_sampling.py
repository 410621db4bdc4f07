"""Filling, forecasting and cross-validating a series, from the trace of its model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.graph import graph_replace
from pytensor.graph.traversal import ancestors

from eqmbayes.distributions.arma import ARMAVariable
from eqmbayes.distributions.bound import BoundModel
from eqmbayes.distributions.time_series import Draw
from eqmbayes.errors import InputError
from eqmbayes.families.arma.conditional import ARMAConditional
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.interface.conditional import Conditional
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.graph.building import INTERPRETED, Graph, building, python_function
from eqmbayes.series.observations import Observations
from eqmbayes.support.progress import task
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats, Ints


class _Piece(NamedTuple):
    """One of a variable's series, under one draw."""

    #: The chain and the draw.
    at: tuple[int, ...]
    #: Where each value of `series` is in the flattened variable.
    places: Ints
    series: Standardised
    gaps: Conditional


def _bound_model(rv: Any) -> BoundModel | None:
    """That of a `TimeSeries`."""
    ops = (x.owner.op for x in ancestors(getattr(rv.owner.op, "inner_outputs", [])) if x.owner)
    return next((op.bound for op in ops if isinstance(op, Draw)), None)


class _Variable:
    """An observed variable of ours, with its parameters as a function of a trace's variables."""

    def __init__(self, trace: Any, name: str, model: Any) -> None:
        self.model = pm.Model.get_context(error_if_none=False) if model is None else model
        if not isinstance(self.model, pm.Model):
            raise InputError("Pass model=your_model, or call this inside `with your_model:`.")
        self.rv = self._observed(name)
        self.bound = _bound_model(self.rv)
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

    def _observed(self, name: str) -> Any:
        found = self.model.observed_RVs
        found = [x for x in found if isinstance(x.owner.op, ARMAVariable) or _bound_model(x)]
        for rv in found:
            if name in (rv.name, rv.name.removeprefix(f"{self.model.name}::")):
                return rv
        names = ", ".join(repr(rv.name) for rv in found) or "none"
        raise InputError(
            f"The model has no observed ARMA or TimeSeries variable {name!r}. It has {names}."
        )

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

    def _each_draw(self) -> Iterator[tuple[tuple[int, ...], list[Floats]]]:
        draws = [
            self.posterior[x.name].transpose("chain", "draw", ...).to_numpy().astype(x.dtype)
            for x in self.sources
        ]
        with task("Smoothing each draw", int(np.prod(self.draw_shape))) as show:
            for done, at in enumerate(np.ndindex(self.draw_shape), 1):
                yield at, self.parameters(*(x[(*at, ...)] for x in draws))
                show(done)

    def pieces(self) -> Iterator[_Piece]:
        if self.bound is None:
            yield from self._arma_pieces()
            return
        for at, parameters in self._each_draw():
            try:
                gaps = self.bound.conditional(*parameters)
            except InputError as error:
                raise InputError(f"In draw {at[1]} of chain {at[0]}: {error}") from None
            yield _Piece(at, self.bound.order, self.bound.problem.series, gaps)

    def _arma_pieces(self) -> Iterator[_Piece]:
        places = np.arange(self.y.size).reshape(self.y.shape)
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
                yield _Piece(at, places[k], gaps.series, gaps)

    def labelled(self, values: Floats) -> xr.DataArray:
        name, values = self.rv.name, values.reshape(*self.draw_shape, *self.y.shape)
        given = self.model.named_vars_to_dims.get(name) or [None] * self.y.ndim
        dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(given)]
        coords = {dim: self.posterior[dim].to_numpy() for dim in ("chain", "draw")}
        for dim, length in zip(dims, self.y.shape, strict=True):
            labels = self.model.coords.get(dim)
            coords[dim] = np.arange(length) if labels is None else pd.Index(list(labels))
        return xr.DataArray(values, coords, ["chain", "draw", *dims], name)

    def at_observations(self, values: Floats, chosen: Any) -> xr.DataArray:
        """`labelled`, along the `chosen` values alone."""
        labelled = self.labelled(values)
        along = str(labelled.dims[-1]) if self.y.ndim == 1 else "observation"
        places = [xr.DataArray(i, dims=along) for i in np.nonzero(chosen.reshape(self.y.shape))]
        return labelled.isel(dict(zip(labelled.dims[2:], places, strict=True)))


def draw_gaps(trace: Any, name: str, model: Any = None, seed: int = 0) -> xr.DataArray:
    """An observed `ARMA` or `TimeSeries` variable, with its gaps drawn jointly given the data.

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
    DataArray, shape (chain, draw, ...)
        Exact values are repeated in every draw, and censored ones are drawn. Gaps at the end of
        the series are a forecast.
    """
    variable, rng = _Variable(trace, name, model), stream(seed, "draws")
    values = np.tile(variable.y.ravel(), (*variable.draw_shape, 1))
    for at, places, series, gaps in variable.pieces():
        drawn = series.restored(gaps.draw(rng, 1)[0], where := series.missing)
        values[at][places[where]] = series.data.within_limits(drawn, where)
    return variable.labelled(values)


def leave_one_out(trace: Any, name: str, model: Any = None) -> xr.DataArray:
    """The log-density of each observed value of a variable, given all its others.

    To cross-validate::

        trace["log_likelihood"] = leave_one_out(trace, "y").to_dataset()
        az.loo(trace)

    Parameters
    ----------
    trace, name, model
        As in `draw_gaps`.

    Returns
    -------
    DataArray, shape (chain, draw, observed values)
        The last dimension is the variable's time. With several series it is `observation`, and
        coordinates give the series and the time of each.
    """
    variable = _Variable(trace, name, model)
    densities = np.full((*variable.draw_shape, variable.y.size), np.nan)
    for at, places, series, gaps in variable.pieces():
        densities[at][places[series.read]] = gaps.left_out_densities()
    return variable.at_observations(densities, np.isfinite(densities).all(axis=(0, 1)))


def predictive_checks(trace: Any, name: str, model: Any = None, seed: int = 0) -> xr.DataTree:
    """A tree for ``az.loo_pit``, ``plot_loo_pit`` and ``loo``, as `Result.predictive_checks` gives.

    Parameters
    ----------
    trace, name, model, seed
        As in `draw_gaps`.

    Returns
    -------
    DataTree
        The posterior and, along the observed values alone, `observed_data`, the `log_likelihood` of
        `leave_one_out`, and in `posterior_predictive` a draw of each given all the others.
    """
    variable, rng = _Variable(trace, name, model), stream(seed, "draws")
    densities, drawn = np.full((2, *variable.draw_shape, variable.y.size), np.nan)
    for at, places, series, gaps in variable.pieces():
        densities[at][places[series.read]] = own = gaps.left_out_densities()
        defined, values = np.isfinite(own), np.full(len(places), np.nan)
        where = np.flatnonzero(series.read)[defined]
        values[where] = series.restored(gaps.left_out()[defined].draw(rng), where)
        drawn[at][places] = variable.bound.as_recorded(values) if variable.bound else values
    chosen = np.isfinite(densities).all(axis=(0, 1))
    y = np.broadcast_to(variable.y.ravel(), drawn.shape)
    groups = {
        "observed_data": variable.at_observations(y, chosen).isel(chain=0, draw=0, drop=True),
        "posterior_predictive": variable.at_observations(drawn, chosen),
        "log_likelihood": variable.at_observations(densities, chosen),
    }
    datasets = {group: values.to_dataset() for group, values in groups.items()}
    return xr.DataTree.from_dict({"posterior": variable.posterior, **datasets})
