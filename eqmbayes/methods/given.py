"""Parameters that the user gives, in the place of an estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.checks import UNSETTLED
from eqmbayes.families.interface.layout import Block
from eqmbayes.methods.base import Estimate, Method, Run, Sample
from eqmbayes.methods.sampling.draws import Draws, warnings_about
from eqmbayes.support.types import Floats, Params


@dataclass(frozen=True)
class Given(Method):
    params: Params
    _name = "given"
    _is_given = True

    def _run(self, run: Run) -> Estimate:
        problem = run.problem
        theta = problem.parameters.checked(self.params)
        loglik, _ = finite_score(problem, theta)
        return Estimate(theta[None], np.array([loglik]), points=[_free_if_any(problem, theta)])


@dataclass(frozen=True)
class GivenDraws(Method):
    """`trace` has the group `posterior`, or is that group."""

    trace: Any
    _name = "posterior"
    _is_given = True

    def _run(self, run: Run) -> Sample:
        parameters, layout = run.problem.parameters, run.problem.parameters.layout
        posterior = getattr(self.trace, "posterior", self.trace)
        blocks = {block.name: _block_draws(posterior, block) for block in layout.blocks}
        for block in layout.blocks:
            layout.require_zeros(block, blocks[block.name])
        leading = blocks[layout.blocks[0].name].shape[:2]
        thetas = parameters.units.from_user(layout.join(blocks, leading))
        for chain, draw in np.ndindex(thetas.shape[:2]):
            try:
                parameters.require_valid(thetas[chain, draw])
            except InputError as error:
                raise InputError(f"In draw {draw} of chain {chain}: {error}") from None
        found = getattr(getattr(self.trace, "sample_stats", None), "data_vars", {})
        stats = {name: x.to_numpy() for name, x in found.items() if x.shape == thetas.shape[:2]}
        converged = thetas.shape[1] >= 4 and not warnings_about(
            Draws(thetas, stats), layout.labels()
        )
        return Sample(thetas, stats, None, None, None, converged)


def given(params: Any) -> Method:
    is_trace = hasattr(params, "posterior") or hasattr(params, "data_vars")
    return GivenDraws(params) if is_trace else Given(params)


def finite_score(problem: Problem, theta: Floats) -> tuple[float, Floats]:
    if not problem.has_settled(theta):
        raise InputError(UNSETTLED)
    value, gradient = problem.score(theta)
    if not np.isfinite(value):
        raise InputError(
            "The likelihood cannot be computed at these parameters: they are too near the edge "
            "of their range, or the data are impossible under them."
        )
    return value, gradient


def _free_if_any(problem: Problem, theta: Floats) -> Floats:
    """MA terms that are not invertible have a likelihood, but no free point."""
    try:
        return problem.parameters.free(theta)
    except InputError:
        return np.full(len(theta), np.nan)


def _block_draws(posterior: Any, block: Block) -> Floats:
    """One parameter of a trace, as (chain, draw, entry)."""
    if block.name not in posterior.data_vars:
        raise InputError(
            f"The trace has no variable {block.name!r}; it has {', '.join(posterior.data_vars)}. "
            "Rename yours, or add that one as a pm.Deterministic."
        )
    draws = posterior[block.name]
    if not {"chain", "draw"} <= set(draws.dims):
        raise InputError(f"{block.name!r} in the trace needs the dimensions chain and draw.")
    draws = draws.transpose("chain", "draw", ...)
    if [n for n in draws.shape[2:] if n != 1] != [n for n in block.shape if n != 1]:
        raise InputError(
            f"Each draw of {block.name!r} needs shape {block.shape}, not {draws.shape[2:]}. "
            "For one series of several, select it first."
        )
    if not np.isfinite(draws).all():
        raise InputError(f"The draws of {block.name!r} must be finite.")
    return np.asarray(draws, dtype=float).reshape(*draws.shape[:2], -1)
