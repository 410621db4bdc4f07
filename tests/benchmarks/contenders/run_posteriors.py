"""The posteriors that waits.py times."""

import statistics
import sys
import time

import pandas as pd

import eqmbayes as eb


def timed(y, model, method="posterior"):
    began = time.perf_counter()
    result = eb.fit(y, model, method)
    return time.perf_counter() - began, result


def new_order():
    """The median seconds for an order that no earlier posterior has had."""
    y = eb.datasets.ozone()["ozone"]
    timed(y, eb.ARMA(1, 1, transform="log"))
    orders = [(2, 0), (0, 2), (2, 1)]
    return [statistics.median(timed(y, eb.ARMA(p, q, transform="log"))[0] for p, q in orders)]


def first(kind):
    """The seconds of a whole comparison, for a kind of model that is new to the cache."""
    y, inner = eb.datasets.presidents()["approval"].to_numpy(), eb.ARMA(1, 0)
    y, model = {
        "counts": (y, eb.Poisson(inner)),
        "panel": (y.reshape(10, 12).T, eb.Pooled(inner)),
        "carma": (y, eb.CARMA(1)),
        "structural": (y, eb.StateSpace.structural()),
    }[kind]
    began = time.perf_counter()
    repr(eb.compare(y, model))
    return [time.perf_counter() - began]


def printing(file):
    """The seconds to sample, to print and to have the whole tree; and the effective tail draws."""
    import arviz as az

    model, table = eb.ARMA(2, 1, seasonal=(1, 1, 1, 24)), pd.read_csv(file)
    y = table["truth"].mask(table["outages"] == 1)
    repr(timed(y[:200], model, eb.Posterior(20, tune=20, chains=1))[1].tree)  # compiles it all
    sampling, result = timed(y, model)
    began = time.perf_counter()
    repr(result)
    printed = time.perf_counter() - began
    draws = result.tree["posterior"].to_dataset()
    whole, tails = time.perf_counter() - began, az.ess(draws, method="tail", prob=(0.05, 0.95))
    return [sampling, printed, whole, min(float(x.min()) for x in tails.values())]


print(*{x.__name__: x for x in (new_order, first, printing)}[sys.argv[1]](*sys.argv[2:]))
