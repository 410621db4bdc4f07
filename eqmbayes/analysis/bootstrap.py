"""The parametric bootstrap under the series' own gaps."""

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.errors import InputError
from eqmbayes.methods.base import Estimate, Run
from eqmbayes.methods.runner import warn
from eqmbayes.support.progress import task
from eqmbayes.support.streams import stream


def bootstrap(contents: Contents, label: str, repeats: int, prob: float, seed: int) -> pd.DataFrame:
    """Refit a method to series drawn at its estimate, and summarise its errors."""
    problem, (theta, *draws) = contents.problem, contents.thetas(label)
    if draws:
        raise InputError("The bootstrap is for point methods. The posterior has its own intervals.")
    method = contents.estimator(label)
    rows, unconverged, failures = [], 0, []
    with task("Bootstrapping", repeats) as show:
        for repeat in range(repeats):
            rng = stream(seed, f"bootstrap {repeat}")
            copy = problem.replicate(theta, rng)
            try:
                outcome = method._run(Run(copy, int(rng.integers(2**31))))
            except (InputError, np.linalg.LinAlgError) as error:
                failures.append(str(error))
                continue
            assert isinstance(outcome, Estimate)
            rows.append(copy.parameters.units.to_user(outcome.theta))
            unconverged += not outcome.converged
            show(repeat + 1)
    if len(rows) < 2:
        raise InputError(f"The bootstrap's fits failed. {failures[0]}")
    if failures:
        warn(f"{len(failures)} of {repeats} bootstrap fits failed and are left out. {failures[0]}")
    if unconverged:
        warn(f"{unconverged} of {repeats} bootstrap fits did not converge. They are included.")

    parameters = problem.parameters
    estimate = parameters.units.to_user(theta)
    errors = np.array(rows) - estimate
    # The basic interval mirrors each replicate in the estimate, and so allows for the bias.
    # Mirroring free points keeps the interval inside the parameters' range.
    points = np.array(list(map(parameters.free, parameters.units.from_user(np.array(rows)))))
    mirrored = parameters.units.to_user(parameters.natural(2 * parameters.free(theta) - points))
    lower, upper = np.quantile(mirrored, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
    columns = {"estimate": estimate, "bias": errors.mean(axis=0), "sd": errors.std(axis=0, ddof=1)}
    index = pd.Index(parameters.layout.labels(), name="parameter")
    table = pd.DataFrame(columns | {"lower": lower, "upper": upper}, index)
    table.attrs = {"repeats": repeats, "failed": len(failures), "unconverged": unconverged}
    return table
