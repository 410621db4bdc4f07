"""From the user's choice of methods to their outcomes on one problem."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eqmbayes.errors import FitWarning, InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.methods.balanced import BalancedEqM
from eqmbayes.methods.base import Estimate, Method, Run, Sample
from eqmbayes.methods.em import EM
from eqmbayes.methods.eqm import EqM
from eqmbayes.methods.mle import MLE
from eqmbayes.methods.naive import Naive
from eqmbayes.methods.posterior import Posterior
from eqmbayes.methods.ppa import PPA
from eqmbayes.methods.state_space_em import StateSpaceEM
from eqmbayes.support.checks import as_list, whole_number
from eqmbayes.support.interrupts import raise_if_interrupt
from eqmbayes.support.progress import clock

type MethodLike = str | Method
type Methods = MethodLike | Iterable[MethodLike] | Mapping[str, MethodLike]

BY_NAME: dict[str, type[Method]] = {
    kind._name: kind for kind in (Naive, EqM, BalancedEqM, EM, PPA, StateSpaceEM, MLE, Posterior)
}
#: How the warning of a method that raised begins.
FAILED = "It failed."
_PACKAGE = str(Path(__file__).parent.parent)


def as_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in BY_NAME:
        return BY_NAME[method]()
    if isinstance(method, type) and method in BY_NAME.values():
        return method()
    raise InputError(f"There is no method {method!r}. Choose from {', '.join(BY_NAME)}.")


def labelled(methods: Methods) -> dict[str, Method]:
    """The methods by label, including the MLE from which gaps are measured."""
    if isinstance(methods, Mapping):
        chosen = {str(label): as_method(method) for label, method in methods.items()}
    else:
        given = [as_method(method) for method in as_list(methods)]
        chosen = {method._name: method for method in given}
        if len(chosen) < len(given):
            raise InputError("A method is listed twice. Pass a dict to give each its own label.")
    for label in ("mle", "posterior"):
        if label in chosen and chosen[label]._name != label:
            raise InputError(f"The label {label!r} is kept for that method. Choose another.")
    if sum(isinstance(method, Posterior) for method in chosen.values()) > 1:
        raise InputError("A result holds one posterior. Run the others with fit.")
    chosen.setdefault("mle", MLE())
    return chosen


def start_run(problem: Problem, seed: int) -> Run:
    problem.require_estimable()
    return Run(problem, whole_number("seed", seed))


def run_one(run: Run, method: Method) -> Estimate | Sample:
    began = clock()
    outcome = method._run(run)
    return outcome if outcome.seconds else replace(outcome, seconds=clock() - began)


def failure_reason(error: Exception) -> str:
    """What to record of a fit that raised. An interrupt in disguise is raised instead."""
    raise_if_interrupt(error)
    return str(error) if isinstance(error, InputError) else repr(error)


def run_all(run: Run, methods: dict[str, Method]) -> dict[str, Estimate | Sample]:
    """Run every method, and turn the failure of one into a warning on an empty estimate."""
    outcomes: dict[str, Estimate | Sample] = {}
    failures = []
    for label in sorted(methods, key=lambda label: label == "mle"):
        # The MLE goes last, and alone climbs on from the others, so that no gap is negative.
        ends = [x for o in outcomes.values() if isinstance(o, Estimate) for x in o.points]
        try:
            outcomes[label] = run_one(
                replace(run, end_points=ends) if label == "mle" else run, methods[label]
            )
        except Exception as error:
            reason = failure_reason(error)
            failures.append(error)
            nothing = np.full((1, run.problem.parameters.layout.size), np.nan)
            outcomes[label] = Estimate(nothing, nothing[:, 0], 0, False, [f"{FAILED} {reason}"])
    if len(failures) == len(methods):
        raise failures[-1]
    return {label: outcomes[label] for label in methods}


def warn(text: str) -> None:
    """Issue a `FitWarning` that points at the user's own line."""
    warnings.warn(text, FitWarning, skip_file_prefixes=(_PACKAGE,))
