"""The designs of the EqM paper's three experiments."""

from typing import Any, cast

import numpy as np
import pandas as pd

from eqmbayes import ARMA, EM, MLE, PPA, BalancedEqM, EqM, Naive, StateSpaceEM
from eqmbayes.families.arma.conditional import ARMAConditional
from eqmbayes.methods.base import Method
from eqmbayes.series.observations import observe
from eqmbayes.studies import Fit, Study
from eqmbayes.studies.design import System
from eqmbayes.support.types import Floats

_SHARES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_RADIUS = 0.9
# A fall in the log-likelihood smaller than this is rounding at a fixed point.
_ROUNDING = 1e-6
# How many steps of the single series are kept for its figure.
_SHOWN = 40


def stable_polynomial(order: int, rng: np.random.Generator) -> Floats:
    """``c`` in ``1 + c_1 B + ...``, whose inverse roots are uniform within radius 0.9.

    The number of conjugate pairs is uniform too, and the other roots are real.
    """
    pairs = rng.integers(order // 2 + 1)
    upper = _RADIUS * np.sqrt(rng.random(pairs)) * np.exp(1j * np.pi * rng.random(pairs))
    real = rng.uniform(-_RADIUS, _RADIUS, order - 2 * pairs)
    return np.poly(np.concatenate([upper, upper.conj(), real])).real[1:].astype(float)


def _model(p: int, q: int) -> ARMA:
    return ARMA(p, q, mean=False, init="zero")


def _random_ar(rng: np.random.Generator) -> System:
    order = int(rng.integers(1, 16))
    return _model(order, 0), {"ar": -stable_polynomial(order, rng), "sigma": 1.0}


def _random_arma(rng: np.random.Generator) -> System:
    ar, ma = -stable_polynomial(2, rng), stable_polynomial(2, rng)
    return _model(2, 2), {"ar": ar, "ma": ma, "sigma": 0.1}


def _methods(state_space: bool, **stop: Any) -> dict[str, Method]:
    return {
        "naive": Naive(),
        "eqm_first": EqM(direction="first", **stop),
        "eqm_level1": EqM(level=1.0, direction="first", **stop),
        "eqm": EqM(**stop),
        "eqm_balanced": BalancedEqM(**stop),
        "em": EM(**stop),
        **({"em_state_space": StateSpaceEM(**stop)} if state_space else {}),
        "ppa": PPA(**stop),
        # The time of "mle" includes its climbs from the others' answers; this one stands alone.
        "mle_single": MLE(starts=1, standard_errors=False),
        "mle": MLE(standard_errors=False),
    }


def _predictions(fit: Fit) -> Floats:
    """Each step of the holdout, from the steps before it and the series that the method saw."""
    series, estimate = np.concatenate([fit.y, fit.future]), fit._estimate
    if estimate.predictor is not None:
        scale = fit._run.problem.series.scale
        predicted = scale * estimate.predictor(series / scale)
    else:
        problem = fit.model._problem(observe(series))
        theta = problem.parameters.units.from_user(
            fit._run.problem.parameters.units.to_user(estimate.theta)
        )
        gaps = cast(ARMAConditional, problem.conditional(theta))
        predicted = series - problem.series.scale * gaps.steps[0]
    return predicted[len(fit.y) :]


def measure(fit: Fit) -> dict[str, Any]:
    """The paper's model fit, and what the iterations did to the likelihood."""
    miss, spread = fit.future - _predictions(fit), fit.future - fit.future.mean()
    steps, theta = np.diff(fit._estimate.logliks), fit._estimate.theta
    is_arma = np.isfinite(theta).all()
    return {
        "fit": 1 - np.linalg.norm(miss) / np.linalg.norm(spread),
        "on_boundary": bool(fit._run.problem.checks.boundaries(theta)) if is_arma else np.nan,
        "rises": (steps > _ROUNDING).sum(),
        "falls": (steps < -_ROUNDING).sum(),
        "abandoned": fit._estimate.chosen != -1,
    }


def _first_steps(fit: Fit) -> dict[str, pd.Series]:
    """The start of the true series, and of its fills at the estimate with their sds."""
    problem, theta = fit._run.problem, fit._estimate.theta
    series, (filled, sd) = problem.series, np.full((2, len(fit.y)), np.nan)
    if np.isfinite(theta).all():  # the paper's EM has no ARMA parameters
        gaps = problem.conditional(theta).marginals()
        filled[series.missing] = series.restored(gaps.mean, series.missing)
        sd[series.missing] = series.scale * gaps.sd
    rows = {"complete": fit.complete, "filled": filled, "filled_sd": sd}
    return {name: pd.Series(row[:_SHOWN]).rename_axis("step") for name, row in rows.items()}


def _measure_with_trace(fit: Fit) -> dict[str, Any]:
    trace = pd.Series(fit._estimate.logliks[:51]).rename_axis("iteration")
    return measure(fit) | {"loglik_by_iteration": trace} | _first_steps(fit)


def ar(quick: bool) -> Study:
    return Study(
        system=_random_ar,
        lengths=833,
        holdout=417,
        missing=_SHARES,
        methods=_methods(False, max_iter=100, tol=1e-6),
        repeats=8 if quick else 250,
        measure=measure,
    )


def arma(quick: bool) -> Study:
    return Study(
        system=_random_arma,
        lengths=1000,
        holdout=500,
        missing=_SHARES,
        methods=_methods(True, max_iter=50, tol=0),
        repeats=12 if quick else 2000,
        measure=measure,
    )


def case(quick: bool) -> Study:
    params = {"ar": [0.8897, -0.4858], "ma": [-0.2279, 0.2488], "sigma": 0.1**0.5}
    return Study(
        system=(_model(2, 2), params),
        same_series=True,
        lengths=1000,
        holdout=500,
        missing=_SHARES,
        methods=_methods(True, max_iter=50, tol=1e-6, stop="loglik"),
        repeats=10 if quick else 50,
        measure=_measure_with_trace,
    )
