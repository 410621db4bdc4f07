import time

BEGAN = time.perf_counter()

import numpy as np  # noqa: E402
import nutpie  # noqa: E402
import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402
from pymc_extras.statespace import BayesianSARIMAX  # noqa: E402
from timing import effective_draws, serve  # noqa: E402


def posterior(job, y):
    """ARMA(2, 2) under eqmbayes's default priors."""
    sarimax = BayesianSARIMAX(order=(2, 0, 2), verbose=False)
    with pm.Model(coords=sarimax.coords) as model:
        for name, sign in (("ar", -1), ("ma", 1)):
            k = pm.Uniform(f"{name}_pacf", -1, 1, shape=2)
            value = pt.stack([k[0] * (1 + sign * k[1]), k[1]])
            pm.Deterministic(f"{name}_params", value, dims=sarimax.param_dims[f"{name}_params"])
        pm.Exponential("sigma_state", scale=np.nanstd(y, ddof=1))
        sarimax.build_statespace_graph(y[:, None])
    names = ["ar_params", "ma_params", "sigma_state"]
    compiled = nutpie.compile_pymc_model(model, var_names=names)
    ready = time.perf_counter() - BEGAN

    def sample(adaptation):
        began = time.perf_counter()
        options = {"adaptation": adaptation, "progress_bar": False, **job["sampler"]}
        tree = nutpie.sample(compiled, seed=0, cores=2, **options)
        return {"seconds": time.perf_counter() - began, **effective_draws(tree, names)}

    runs = {name: sample(name) for name in job["adaptations"]}
    rates = {name: run["ess"] / run["seconds"] for name, run in runs.items()}
    return {"wait": ready + runs["diag"]["seconds"], **runs["diag"], **rates}


serve(posterior=posterior)
