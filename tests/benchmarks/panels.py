"""Times panels beside nlme and PyMC's own autoregression.

    python run.py with python tests/benchmarks/panels.py [SECTION ...]

EQMBAYES_REAL_DATA names a folder with mood.csv: the cheerfulness of 129 people, from Bringmann and
others (2013), as `unit`, `time` and `value`. It needs a quiet machine, and exits with 1 if a target
is missed or the answers disagree.
"""

import argparse
import json
import sys
from functools import partial

import harness
import numpy as np
from printing import figure, grown, judged, line, missed, ratio, table, timing

ask = partial(harness.ask, "run_panels.py")


def pooled(_):
    harness.require_r("nlme")
    columns = "one climb", "default search", "nlme", "nlme over one climb (target 20)", "same peak"
    table("Maximum likelihood with standard errors, on mood.csv", "model", *columns)
    for q in (0, 1):
        job = {"file": harness.real("mood.csv"), "q": q}
        command = ["Rscript", harness.HERE / "contenders" / "run_nlme.R", json.dumps(job)]
        peer, ours = harness.answer_of(command)[0], ask("fit", **job)
        agree = abs(ours["loglik"] - peer["loglik"]) < 1e-3
        line(
            f"Pooled(ARMA(1, {q}))",
            *(timing(x) for x in (ours["climb"], ours["search"], peer["seconds"])),
            ratio(peer["seconds"] / ours["climb"], 20),
            judged("yes" if agree else "no", agree),
        )


def units(_):
    title = "Ten times the units of 50 steps (targets: at most 12 times, and under 2 GB)"
    table(title, "units", "one climb", "default search", "peak MB")
    before = None
    for count in (1000, 10_000):
        now = ask("many", units=count)
        line(f"{count:,}", *grown(now, before, "climb", "search", "MB"))
        judged(f"{now['MB']:.0f} MB", now["MB"] < 2000)
        before = now


def hierarchical(_):
    table(
        "Effective draws a processor second, with a mean, an ar and a sigma for each of 100 units",
        "missing",
        "distributions.ARMA",
        "pm.AR",
        "ratio",
        "means agree",
    )
    for missing, target in ((0.25, 1), (0.6, 4)):
        ours, peer = (ask("hierarchy", missing=missing, integrated=x) for x in (True, False))
        rates = [np.median(x["rates"]) for x in (ours, peer)]
        errors = np.hypot(ours["errors"], peer["errors"])
        apart = (np.abs(np.subtract(ours["means"], peer["means"])) / errors).max()
        agree = judged(f"within {apart:.1f} Monte Carlo errors", apart < 4)
        line(f"{missing:.0%}", *map(figure, rates), ratio(rates[0] / rates[1], target), agree)


SECTIONS = {x.__name__: x for x in (pooled, units, hierarchical)}

if __name__ == "__main__":
    harness.run_sections(SECTIONS, argparse.ArgumentParser(description=__doc__.splitlines()[0]))
    sys.exit(bool(missed))
