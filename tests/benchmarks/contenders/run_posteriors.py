"""The posteriors that waits.py times. It uses only what every release has."""

import statistics
import sys
import time

import arviz as az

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
    return statistics.median(timed(y, eb.ARMA(p, q, transform="log"))[0] for p, q in orders)


def seasonal():
    """Seconds of the whole call for each 1,000 effective draws of the slowest parameter."""
    model = eb.ARMA(2, 1, seasonal=(1, 1, 1, 24))
    truth = {
        "ar": [0.5, 0.2],
        "ma": [0.4],
        "seasonal_ar": [0.3],
        "seasonal_ma": [-0.6],
        "sigma": 1.0,
    }
    y = eb.simulate(model, truth, 3000, missing=0.1, seed=1)
    timed(y[:200], model, eb.Posterior(20, tune=20, chains=1))  # leaves nothing to compile
    seconds, result = timed(y, model, eb.Posterior(log_likelihood=False))
    effective = az.ess(result.tree["posterior"].to_dataset())
    return 1000 * seconds / min(float(effective[name].min()) for name in truth)


print({"new_order": new_order, "seasonal": seasonal}[sys.argv[1]]())
