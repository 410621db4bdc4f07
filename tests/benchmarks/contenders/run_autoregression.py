"""The timed tasks of autoregression.py."""

import time

import numpy as np
import pandas as pd
from timing import seconds, serve_one

import eqmbayes as eb

# Twelve short lags, three around each of six days, and five at each of two weeks.
LAGS = [
    *range(1, 13),
    *(24 * day + shift for day in range(1, 7) for shift in (-1, 0, 1)),
    *(168 * week - back for week in (1, 2) for back in range(4, -1, -1)),
]
AR = np.r_[0.5, 0.1, np.full(len(LAGS) - 2, 0.006)]
TRUTH = {"ar": AR, "mu": 0.0, "sigma": 1.0}


def stations(path):
    return pd.read_csv(path, index_col=0, parse_dates=True)


def timed_fit(y, model, method):
    """One fit, after a small one has loaded the compiled code."""
    eb.fit(y.iloc[:200, :2], model, method)
    began = time.perf_counter()
    result = eb.fit(y, model, method)
    return time.perf_counter() - began, result


def state_space(file):
    y, model = np.sqrt(stations(file)), eb.StateSpace.var(1)
    taken, result = timed_fit(y, model, "mle")
    return {"seconds": taken, "loglik": eb.loglik(y, model, result.params())}


def var(file, standard_errors):
    y, model = np.sqrt(stations(file)), eb.VAR(1)
    taken, result = seconds(lambda: eb.fit(y, model, eb.MLE(standard_errors=standard_errors)))
    return {"seconds": taken, "loglik": eb.loglik(y, model, result.params())}


def varmax(file, cap):
    """statsmodels' fit, stopped at the first iteration that ends after `cap` seconds."""
    from statsmodels.tsa.statespace.varmax import VARMAX

    began = time.perf_counter()
    model = VARMAX(np.sqrt(stations(file)).to_numpy(), order=(1, 0))

    def stop_when_late(_):
        if time.perf_counter() - began > cap:
            raise StopIteration

    params = model.fit(maxiter=10_000, disp=False, callback=stop_when_late, return_params=True)
    taken = time.perf_counter() - began
    return {"seconds": taken, "loglik": model.loglike(params), "stopped": taken > cap}


def fill(file, truth, method):
    taken, result = timed_fit(stations(file), eb.VAR(3, transform=0.5), method)
    began = time.perf_counter()
    filled = result.impute()["value"]
    filling, row = time.perf_counter() - began, result.summary().loc[method]
    return {
        "seconds": taken,
        "filling": filling,
        "error": float(np.nanmean(np.abs(filled.to_numpy() - stations(truth).to_numpy()))),
        "loglik": float(row["loglik"]),
        "iterations": int(row["iterations"]),
    }


def gradient(family, steps):
    """The value and gradient for `LAGS`, with a fifth missing at random."""
    from eqmbayes.series.observations import observe

    model, params, places = eb.AR(LAGS), TRUTH, np.arange(len(LAGS))
    y = eb.simulate(model, params, steps, missing=0.2)
    if family == "ARMA":
        model, places, ar = eb.ARMA(max(LAGS), 0), np.array(LAGS) - 1, np.zeros(max(LAGS))
        ar[places] = AR
        params = TRUTH | {"ar": ar}
    problem = model._problem(observe(y))
    theta = problem.parameters.checked(params)
    taken, (value, slope) = seconds(lambda: problem.score(theta), budget=2)
    return {"seconds": taken, "loglik": value, "slope": slope[places].tolist()}


def posterior(file, series):
    import arviz as az

    y, model = stations(file).iloc[:, :series], eb.VAR(1, transform=0.5)
    eb.fit(y.iloc[:200, :2], model, eb.Posterior(10, tune=10, chains=1))
    began = time.perf_counter()
    result = eb.fit(y, model, "posterior")
    taken, table = time.perf_counter() - began, az.summary(result.tree, round_to="none")
    return {
        "seconds": taken,
        "parameters": len(table),
        "r_hat": float(table["r_hat"].max()),
        "ess": float(table[["ess_bulk", "ess_tail"]].min().min()),
    }


if __name__ == "__main__":
    serve_one(state_space, var, varmax, fill, gradient, posterior)
