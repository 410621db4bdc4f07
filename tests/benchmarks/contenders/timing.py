"""What the Python contenders share. Each takes a job as JSON and prints its answer as JSON."""

import json
import sys
import time
import warnings

import numpy as np


def seconds(work, budget=0.6, most=200):
    """The median time of `work` after one call to warm up, and its answer."""
    answer, times = work(), []
    while len(times) < 3 or (sum(times) < budget and len(times) < most):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
        if times[0] > 5:
            break
    return float(np.median(times)), answer


def serve(**tasks):
    """Run the task that the job names on each of its series."""
    warnings.simplefilter("ignore")
    job = json.loads(sys.argv[1])
    series = [np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1] for path in job["files"]]
    print(json.dumps([tasks[job["task"]](job, y) for y in series]))


def effective_draws(tree, names):
    """The smallest bulk effective sample size, and every posterior mean and its standard error."""
    import arviz as az

    def flat(dataset):
        return np.concatenate([np.ravel(dataset[name]) for name in names]).tolist()

    draws = tree["posterior"].to_dataset()[names]
    return {
        "ess": min(flat(az.ess(draws))),
        "means": flat(draws.mean(["chain", "draw"])),
        "errors": flat(az.mcse(draws)),
    }


def serve_one(*tasks):
    """Run the task that the job names, with the rest of the job as its arguments."""
    warnings.simplefilter("ignore")
    job = json.loads(sys.argv[1])
    task = {x.__name__: x for x in tasks}[job.pop("task")]
    print(json.dumps(task(**job)))


def climb_and_search(y, model, *, exog=None, standard_errors=True):
    """The seconds of our MLE from one start and by default, and the likelihood of the first."""
    import eqmbayes as eb

    one_start = eb.MLE(1, standard_errors=standard_errors)
    climb, result = seconds(lambda: eb.fit(y, model, one_start, exog=exog))
    search = seconds(lambda: eb.fit(y, model, exog=exog))[0]
    return {"climb": climb, "search": search, "loglik": float(result.summary()["loglik"]["mle"])}
