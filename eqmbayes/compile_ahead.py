"""The program that `support/second_core.py` starts: it fills the cache for one family.

The process that started it is compiling the likelihood meanwhile, so that comes late in a plan.
"""

import os
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from eqmbayes.graph import general, general_panel
from eqmbayes.graph.machine_code import GeneralGraph
from eqmbayes.kernels import bfgs, polynomials, priors
from eqmbayes.kernels.arma import smoother as arma_smoother
from eqmbayes.kernels.autoregression import band
from eqmbayes.kernels.autoregression import smoother as ar_smoother
from eqmbayes.kernels.compiling.kernel import Kernel
from eqmbayes.kernels.state_space import smoother as state_smoother
from eqmbayes.methods.sampling.nutpie_bridge import general_density


class CompilePlan(NamedTuple):
    #: What the estimators call besides the graphs, in the order in which they come to it.
    kernels: tuple[Kernel, ...]
    #: None for a family whose every model has a graph of its own.
    loglik: GeneralGraph | None = None
    density: GeneralGraph | None = None


_ARMA_CLIMB = (polynomials.partials, bfgs.move, polynomials.coefficients)
PLANS = {
    "arma": CompilePlan(
        (
            *_ARMA_CLIMB,
            arma_smoother.filter_gains,
            arma_smoother.smooth,
            arma_smoother.root_times,
            arma_smoother.second_moments,
        ),
        general.ARMA_LOGLIK,
        general.ARMA_DENSITY,
    ),
    "ar": CompilePlan(
        (
            ar_smoother.precision,
            ar_smoother.gaps_of,
            ar_smoother.smooth,
            ar_smoother.precision_times,
            band.solved,
            band.outer_products,
            ar_smoother.second_moments,
            band.inverse,
        ),
        general.AR_LOGLIK,
        general.AR_DENSITY,
    ),
}
# With sites, the starts and the M step still use the kernels for exact values.
PLANS["arma_sites"] = CompilePlan(
    (*PLANS["arma"].kernels, *general.ARMA_LOGLIK.kernels, arma_smoother.noisy_filter_gains),
    general.ARMA_SITES,
    general.ARMA_SITES_DENSITY,
)
PLANS["ar_sites"] = CompilePlan(PLANS["ar"].kernels, general.AR_SITES, general.AR_SITES_DENSITY)
# A panel's estimators take its batch of exact values first, and then the filter.
_SMOOTHERS = (state_smoother.smooth, state_smoother.root_times)
PLANS["batch"] = CompilePlan((*_ARMA_CLIMB, *_SMOOTHERS), *general_panel.BATCH)
_FILTERED = (bfgs.move, *_SMOOTHERS)
for _name, _graphs in (("panel", general_panel.ON_GRID), ("carma", general_panel.CONTINUOUS)):
    PLANS[_name] = CompilePlan(_FILTERED, *_graphs.exact)
    PLANS[f"{_name}_sites"] = CompilePlan(_FILTERED, *_graphs.with_sites)
_FRAME = (priors.from_frame, priors.gradient_in_frame)
PLANS["state_space"] = CompilePlan((*_FILTERED, *_FRAME))


def compile_plan(plan: CompilePlan) -> None:
    for kernel in plan.kernels:
        _ = kernel.compiled
    if plan.loglik is None or plan.density is None:
        return
    likelihood, *parts_of_graphs = plan.density.kernels
    for kernel in parts_of_graphs:
        _ = kernel.compiled
    import_module("eqmbayes.graph.density")  # while there is time to spare
    _ = likelihood.compiled
    general_density(plan.density)
    _ = plan.loglik.function


def _end_with_the_parent() -> None:
    """Poll standard input, a pipe that closes when the parent ends.

    On Windows a read that blocks would stall the loading of BLAS:
    https://github.com/numpy/numpy/issues/24290
    """
    os.set_blocking(sys.stdin.fileno(), False)
    while True:
        with suppress(BlockingIOError):
            os.read(sys.stdin.fileno(), 1)
            os._exit(0)
        time.sleep(0.1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    compile_plan(PLANS[sys.argv[1]])
