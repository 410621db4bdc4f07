"""Times CARMA models beside celerite2 under SciPy's L-BFGS-B.

    python run.py with python tests/benchmarks/irregular.py [SECTION ...]

EQMBAYES_REAL_DATA names a folder with galaxy.csv: the infrared flux of MCG-6-30-15, from the R
package iAR, as `time`, `value` and `sd`. It needs a quiet machine, and exits with 1 if a target is
missed.
"""

import argparse
import json
import sys
import tempfile

import harness
import numpy as np
import pandas as pd
from printing import grown, judged, line, missed, ratio, table, timing

import eqmbayes as eb

TRUTH = {1: {"ar": [0.2]}, 2: {"ar": [0.3, 0.5]}}


def simulated(folder, p, points, sd):
    """A file of readings at random times, with errors of that `sd`."""
    rng, path = np.random.default_rng(0), f"{folder}/{p}-{points}-{sd}.csv"
    times = pd.Index(np.cumsum(rng.exponential(1.0, points)), name="time")
    y = eb.simulate(eb.CARMA(p), TRUTH[p] | {"mu": 5.0, "sigma": 1.0}, points, index=times)
    pd.DataFrame({"value": y + rng.normal(0, sd, points), "sd": sd}).to_csv(path)
    return path


def fit(_):
    columns = "one climb", "default search", "celerite2", "celerite2 over one climb (target 2)"
    table("Maximum likelihood", "series", "model", *columns, "our likelihood less its")
    python, script = harness.python_of("celerite2"), harness.HERE / "contenders/run_celerite2.py"
    with tempfile.TemporaryDirectory() as folder:
        cases = [("galaxy", harness.real("galaxy.csv"), *x) for x in ((1, 0), (1, 1), (2, 1))]
        cases += [("100,000 points", simulated(folder, 1, 100_000, 0.0), 1, 0)]
        cases += [("100,000 points", simulated(folder, p, 100_000, 0.3), p, 1) for p in (1, 2)]
        for name, file, p, errors in cases:
            job = {"task": "fit", "file": file, "p": p, "errors": errors}
            peer = harness.answer_of([python, script, json.dumps(job)])[0]
            ours = harness.ask("run_irregular.py", **job)
            gain = ours["loglik"] - peer["loglik"]
            line(
                name + ", with errors" * errors,
                f"CARMA({p})",
                *(timing(x) for x in (ours["climb"], ours["search"], peer["seconds"])),
                ratio(peer["seconds"] / ours["climb"], 2),
                judged(f"{gain:.4f}", gain > -1e-4),
            )


def length(_):
    table("Ten times the length (target: at most 12 times)", "points", "one climb", "peak MB")
    before = None
    with tempfile.TemporaryDirectory() as folder:
        for points in (1000, 10_000, 100_000):
            file = simulated(folder, 2, points, 0.3)
            now = harness.ask("run_irregular.py", "fit", file=file, p=2, errors=1)
            line(f"{points:,}", *grown(now, before, "climb", "MB"))
            before = now


SECTIONS = {x.__name__: x for x in (fit, length)}

if __name__ == "__main__":
    harness.run_sections(SECTIONS, argparse.ArgumentParser(description=__doc__.splitlines()[0]))
    sys.exit(bool(missed))
