"""The tasks of states.py."""

import time

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.structural import UnobservedComponents
from timing import climb_and_search, seconds, serve_one

import eqmbayes as eb

HARMONICS = 2


def values_of(file):
    """An embedded series, a shared one with its outages, or a table."""
    if file in ("co2", "ozone", "presidents"):
        return getattr(eb.datasets, file)().iloc[:, 0].to_numpy()
    table = pd.read_csv(file, index_col=0)
    return (table["truth"].mask(table["outages"] == 1) if "truth" in table else table).to_numpy()


def our_model(slope=False, period=None, lags=0, factors=0):
    if factors:
        return eb.StateSpace.factors(factors)
    return eb.StateSpace.structural(slope=slope, seasons=period and {period: HARMONICS}, lags=lags)


def their_fit(y, slope=False, period=None, lags=0, factors=0):
    """`DynamicFactor` has no means, so it gets the series less theirs."""
    if factors:
        centre, scale = np.nanmean(y, axis=0), np.nanstd(y, axis=0)
        found = DynamicFactor((y - centre) / scale, factors, 1).fit(disp=False, maxiter=1000)
        return found.llf - np.isfinite(y).sum(axis=0) @ np.log(scale)
    seasons = period and [{"period": period, "harmonics": HARMONICS}]
    trend = "lltrend" if slope else "llevel"
    model = UnobservedComponents(y, trend, freq_seasonal=seasons, autoregressive=lags)
    count, first = model.k_states - lags, Initialization(model.k_states)
    level = np.eye(count)[0]
    cov = np.nanvar(y, ddof=1) * np.diag(1 + 99 * level)
    first.set((0, count), "known", constant=np.nanmean(y) * level, stationary_cov=cov)
    if lags:
        first.set((count, model.k_states), "stationary")
    model.ssm.initialize(first)
    model.loglikelihood_burn = 0
    return model.fit(disp=False, maxiter=1000).llf


def ours(file, **parts):
    return climb_and_search(values_of(file), our_model(**parts))


def peer(file, **parts):
    y = values_of(file)
    spent, loglik = seconds(lambda: their_fit(y, **parts))
    return {"seconds": spent, "loglik": loglik}


def maxima(file, period):
    y, pairs = values_of(file), []
    for parts in [
        {},
        {"slope": True},
        {"lags": 1},
        *[{"period": period}] * (period > 2 * HARMONICS),
    ]:
        highest = eb.fit(y, our_model(**parts)).summary()["loglik"]["mle"]
        pairs.append((highest, their_fit(y, **parts)))
    return {"pairs": pairs}


def network(file):
    y, model = values_of(file), our_model(factors=2)
    eb.fit(y[-300:], model, eb.MLE(1))
    began = time.perf_counter()
    loglik = eb.fit(y, model).summary()["loglik"]["mle"]
    return {"seconds": time.perf_counter() - began, "loglik": loglik}


def network_em(file):
    y, began = values_of(file), time.perf_counter()
    model = DynamicFactorMQ(
        pd.DataFrame(y), factors=1, factor_multiplicities=2, idiosyncratic_ar1=False
    )
    loglik = model.fit().llf - np.isfinite(y).sum(axis=0) @ np.log(np.nanstd(y, axis=0, ddof=1))
    return {"seconds": time.perf_counter() - began, "loglik": loglik}


if __name__ == "__main__":
    serve_one(ours, peer, maxima, network, network_em)
