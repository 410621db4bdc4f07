"""celerite2's task in irregular.py. As in its tutorial, L-BFGS-B takes finite differences."""

import numpy as np
from celerite2 import GaussianProcess, terms
from scipy.optimize import minimize
from timing import seconds, serve_one


def kernel(sd, time_scale, period=None):
    """A damped random walk is CARMA(1), and a damped oscillator is CARMA(2)."""
    if period is None:
        return terms.RealTerm(a=sd**2, c=1 / time_scale)
    return terms.SHOTerm(sigma=sd, tau=time_scale, rho=period)


def fit(file, p, errors):
    times, y, sd = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)

    def loss(x):
        process = GaussianProcess(kernel(*np.exp(x[1:])), mean=x[0])
        process.compute(times, yerr=sd * errors, quiet=True, check_sorted=False)
        return -process.log_likelihood(y)

    start = np.r_[y.mean(), np.log(y.std()), [np.log(10 * np.median(np.diff(times)))] * p]
    spent, found = seconds(lambda: minimize(loss, start, method="L-BFGS-B"))
    return {"seconds": spent, "loglik": -found.fun}


if __name__ == "__main__":
    serve_one(fit)
