import time

BEGAN = time.perf_counter()

import numpy as np  # noqa: E402
from numba.core import event  # noqa: E402
from timing import effective_draws, seconds, serve  # noqa: E402

import eqmbayes as eb  # noqa: E402
from eqmbayes.methods.runner import as_method, start_run  # noqa: E402
from eqmbayes.series.observations import observe  # noqa: E402

ITERATIVE = ("eqm", "eqm_balanced", "em")


def model(job):
    p, d, q = job["order"]
    return eb.ARMA(p, q, d=d, seasonal=job["seasonal"], mean=False)


def fit(job, y):
    time, result = seconds(lambda: eb.fit(y, model(job), eb.MLE(job.get("starts"))))
    return {"seconds": time, "loglik": eb.loglik(y, model(job), result.params())}


def gradient(job, y):
    problem = model(job)._problem(observe(y))
    theta = problem.parameters.checked(job["truth"])
    time, (value, slope) = seconds(lambda: problem.score(theta), most=2000)
    return {"seconds": time, "loglik": value, "slope": slope[0]}


def iteration(job, y):
    """The mean time of the first iterations from the naive start, which are the dearest."""
    run, answer = start_run(model(job)._problem(observe(y)), 0), gradient(job, y)
    for name in ITERATIVE:
        method = type(as_method(name))(max_iter=job["iterations"], start=job.get("start"))
        time, estimate = seconds(lambda method=method: method._run(run))
        answer[name] = time / (len(estimate.logliks) - 1)
    return answer


def select(job, y):
    time, chosen = seconds(lambda: eb.select(y, period=(job["seasonal"] or [1])[-1]))
    differences = [chosen.model.d, chosen.model._season[1]]
    return {"seconds": time, "aicc": chosen.table["aicc"][0], "differences": differences}


def once(job, y):
    """A whole call and its display, for the peak memory of the process."""
    result = eb.compare(y, model(job), job["methods"])
    return {"text": repr(result), "filled": len(result.impute())}


def timed_posterior(job, y, seed):
    began = time.perf_counter()
    result = eb.fit(y, model(job), eb.Posterior(**job["sampler"]), seed=seed)
    taken = time.perf_counter() - began
    return {"seconds": taken} | effective_draws(result.tree, ["ar", "ma", "sigma"])


def posterior(job, y):
    eb.fit(y, model(job), eb.Posterior(**job["sampler"]))
    return {"wait": time.perf_counter() - BEGAN} | timed_posterior(job, y, seed=1)


def draw_rates(job, y):
    """Effective draws a second for several seeds, with our tuning and with nutpie's alone."""
    from unittest.mock import patch

    from eqmbayes.methods.sampling import frame, nutpie_sampler, tuning

    def rates():
        runs = [timed_posterior(job, y, seed) for seed in range(7)]
        return [run["ess"] / run["seconds"] for run in runs]

    timed_posterior(job, y, seed=0)
    answer = {"default": rates()}
    no_frame = frame.Frame.plain(model(job)._problem(observe(y)).parameters.layout.size)
    for name in job["adaptations"]:
        plain = tuning.Tuning(no_frame, job["sampler"]["tune"], {"adaptation": name})
        with patch.object(nutpie_sampler, "tuning_for", return_value=plain):
            answer[name] = rates()
    return answer


def compiling(job, y):
    """Whether each later comparison compiles anything, and its seconds."""
    import pymc as pm

    def compare(series, arma, priors=None):
        methods = [*ITERATIVE, "ppa", eb.Posterior(priors=priors, **job["sampler"])]
        with event.install_recorder("numba:run_pass") as recorder:
            began = time.perf_counter()
            eb.compare(series, arma, methods)
            return [len(recorder.buffer) > 0, time.perf_counter() - began]

    other_series, own = np.roll(y, 7)[:800], {"sigma": pm.HalfNormal.dist(2.0)}
    compare(y, model(job))
    return {
        "series": compare(other_series, model(job)),
        "order": compare(y, eb.ARMA(5, 1, d=1, seasonal=(0, 0, 1, 4))),
        "priors": compare(y, model(job), own),
        "series_with_priors": compare(other_series, model(job), own),
        "order_with_priors": compare(y, eb.ARMA(3, 1, mean=False), own),
    }


TASKS = (fit, gradient, iteration, select, once, posterior, draw_rates, compiling)
serve(**{task.__name__: task for task in TASKS})
