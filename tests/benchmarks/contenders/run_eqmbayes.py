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


def posterior(job, y):
    method = eb.Posterior(**job["sampler"])
    eb.fit(y, model(job), method)
    wait = time.perf_counter() - BEGAN
    with event.install_recorder("numba:compiler_lock") as recorder:
        began = time.perf_counter()
        result = eb.fit(y, model(job), method, seed=1)
        taken = time.perf_counter() - began
        eb.fit(np.roll(y, 7)[:800], model(job), method)
    answer = {"wait": wait, "seconds": taken, "compilations": len(recorder.buffer)}
    return answer | effective_draws(result.tree, ["ar", "ma", "sigma"])


def another_order(job, y):
    eb.compare(y, model(job), [*ITERATIVE, "ppa"])
    with event.install_recorder("numba:compiler_lock") as recorder:
        eb.compare(y, eb.ARMA(5, 1, d=1, seasonal=(0, 0, 1, 4)), [*ITERATIVE, "ppa"])
    return {"compilations": len(recorder.buffer)}


serve(
    **{
        task.__name__: task
        for task in (fit, gradient, iteration, select, once, posterior, another_order)
    }
)
