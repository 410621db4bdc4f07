"""Shumway and Stoffer's EM, the paper's baseline for ARMA models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.arma.state_form import StateForm, state_form
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.objective import NOTHING
from eqmbayes.kernels.state_space import smoother
from eqmbayes.kernels.state_space.algebra import System
from eqmbayes.kernels.state_space.likelihood import NO_SLOTS
from eqmbayes.methods.base import Estimate, Run
from eqmbayes.methods.iterative import Iterate, Iterative
from eqmbayes.support.progress import compiling
from eqmbayes.support.types import Floats

# EM cannot leave a zero variance, so each starts with this share of the innovation variance.
_FIRST_NOISE = 0.01


def _system(form: StateForm, flat: Floats) -> System:
    r = len(form.transition)
    A, Q = flat[:-1].reshape(2, 1, r, r)
    first = np.zeros(r), np.ascontiguousarray(form.init_cov)
    return System(A, np.eye(1, r)[None], Q, flat[-1:, None], *first, np.zeros((1, 1)))


def _smoothed(system: System, y: Floats) -> tuple[Floats, Floats]:
    """The innovations, and the sum of ``E[state state' | y]`` over every time but the last."""
    nothing = np.zeros(len(y)), False, np.empty((0, len(system.a)))
    innovations, _, found = smoother.smooth(*system, y, NO_SLOTS, *nothing, True)
    return innovations, found.moments


def _iterates(problem: Problem, form: StateForm) -> Iterator[Iterate]:
    """The closed-form updates of A, Q and R.

    By Fisher's identity the score holds the expected residual moments that they need, so only the
    states' second moment takes a pass of the smoother.
    """
    with compiling():
        from eqmbayes.graph.state_space import loglik_of_matrices

        graph = loglik_of_matrices()
    y = problem.series.values - form.offset
    moves, noise = len(y) - 1, form.noise_cov[0, 0]
    A, R = form.transition, _FIRST_NOISE * noise
    Q = form.noise_cov + R * np.eye(len(A))
    while True:
        flat = np.concatenate([A.ravel(), Q.ravel(), [R]])
        value, (A_bar,), _, (Q_bar,), R_bar, *_ = graph(*_system(form, flat), y)
        yield Iterate(flat, float(value) + problem.series.log_jacobian, NOTHING)
        moments, pull = _smoothed(_system(form, flat), y)[1], Q @ A_bar
        change = np.linalg.solve(moments, pull.T).T
        A, Q = A + change, Q + (2.0 * Q @ Q_bar @ Q - change @ pull.T) / moves
        Q, R = 0.5 * (Q + Q.T), R + 2.0 * R**2 * R_bar[0, 0] / problem.series.count


@dataclass(frozen=True, kw_only=True)
class StateSpaceEM(Iterative):
    """EM on the full transition, state covariance and measurement variance of an ARMA model's
    state-space form, with the states as the missing data.

    The mean and the first state's distribution stay those of the start. The result is not an ARMA
    model: its parameters are NaN, its matrices are in the tree's group `state_space`, and its
    likelihood gap may be negative.

    Parameters
    ----------
    start, max_iter, tol, stop
        As in `EM`, but by default it stops on the likelihood, since the data do not identify the
        matrices.
    """

    tol: float = 1e-4
    stop: str = "loglik"
    _name = "em_state_space"

    def _run(self, run: Run) -> Estimate:
        problem = run.problem
        if not isinstance(problem, ARMAProblem):
            raise InputError(
                "em_state_space is the baseline for ARMA models. Use 'em' for this one."
            )
        if problem.arrays.levels.degree:
            raise InputError("em_state_space has no form with differencing. Use 'em' instead.")
        form = state_form(problem.arrays, problem.parameters.natural(self._first_point(run)))
        estimate = self._follow(_iterates(problem, form), problem.series.count)
        system, variance = _system(form, estimate.theta), problem.series.scale**2

        def predictor(values: Floats) -> Floats:
            offset = np.concatenate([form.offset, np.full(len(values), form.offset[-1])])
            y = values - offset[: len(values)]
            return np.nan_to_num(y) - _smoothed(system, y)[0] + offset[: len(values)]

        matrices = {
            "transition": system.A[0],
            "state_cov": variance * system.Q[0],
            "obs_var": variance * system.h[0, 0],
        }
        thetas = np.full((len(estimate.logliks), problem.parameters.layout.size), np.nan)
        return replace(estimate, thetas=thetas, points=[], matrices=matrices, predictor=predictor)
