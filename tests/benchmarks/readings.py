"""Times censored values and counts beside glmmTMB and plain PyMC.

    python run.py with python tests/benchmarks/readings.py [SECTION ...]

EQMBAYES_REAL_DATA names a folder with polio.csv (Zeger's monthly cases), asthma.csv (Davis,
Dunsmuir and Streett's daily visits), and phosphorus.csv, chesapeake_phosphate.csv and
cloud_ceiling.csv. Each has `time`, `value`, any regressors and, if it has limits, `censored`: -1 at
or under, and 1 at or over. It needs a quiet machine with two cores, and exits with 1 if a target is
missed or the answers disagree.
"""

import argparse
import json
import sys
from functools import partial

import harness
import numpy as np
from harness import real
from printing import figure, grown, judged, line, missed, ratio, table, timing

ask = partial(harness.ask, "run_readings.py")


def counts(_):
    harness.require_r("glmmTMB")
    table(
        "Poisson(ARMA(1, 0)) with regressors, by maximum likelihood with standard errors",
        "series",
        "one climb",
        "default search",
        "glmmTMB",
        "glmmTMB over one climb (target 5)",
        "nats that its estimate gives up",
    )
    for name in ("polio", "asthma"):
        file = real(f"{name}.csv")
        command = ["Rscript", harness.HERE / "contenders" / "run_glmmtmb.R", json.dumps(file)]
        peer = harness.answer_of(command)[0]
        ours = ask("fit", file=file, counts=True, beside=peer["params"])
        times = (timing(x) for x in (ours["climb"], ours["search"], peer["seconds"]))
        lost = judged(f"{ours['shortfall']:.3f}", 0 <= ours["shortfall"] < 1)
        line(name, *times, ratio(peer["seconds"] / ours["climb"], 5), lost)


def censored(_):
    table("ARMA(1, 0) with regressors, under limits", "series", "one climb", "default search")
    for name in ("phosphorus", "chesapeake_phosphate", "cloud_ceiling"):
        ours = ask("fit", file=real(f"{name}.csv"), counts=False)
        line(name, timing(ours["climb"]), timing(ours["search"]))


def posterior(_):
    table(
        "The posterior for polio: 4 chains of 1,000 draws on two cores, the median of 5 seeds",
        "program",
        "time",
        "fewest effective draws",
        "effective draws a second",
        "ours over it (target 1)",
        "means agree",
    )
    file = real("polio.csv")
    ours = ask("posterior", cores=2, file=file)

    def show(name, answer):
        rates = [np.median(np.divide(x["ess"], x["seconds"])) for x in (ours, answer)]
        apart = np.abs(np.subtract(ours["means"], answer["means"])) / ours["sds"]
        judgements = (
            ratio(rates[0] / rates[1], 1),
            judged(f"within {apart.max():.2f} sd", apart.max() < 0.15),
        )
        cells = timing(answer["seconds"]), figure(np.median(answer["ess"])), figure(rates[1])
        line(name, *cells, *(("", "") if answer is ours else judgements))

    show("eqmbayes, the whole call", ours)
    for form in ("centred", "non-centred"):
        show(f"PyMC and nutpie, {form}, sampling only", ask("pymc", cores=2, file=file, form=form))


def length(_):
    table(
        "Ten times the length (target: at most 12 times)",
        "steps",
        "gradient",
        "one climb",
        "peak MB",
    )
    for kind in ("censored", "counts"):
        before = None
        for steps in (1000, 10_000, 100_000):
            now = ask("long", kind=kind, steps=steps)
            line(f"{steps:,}, {kind}", *grown(now, before, "gradient", "climb", "MB"))
            before = now


SECTIONS = {x.__name__: x for x in (counts, censored, posterior, length)}

if __name__ == "__main__":
    harness.run_sections(SECTIONS, argparse.ArgumentParser(description=__doc__.splitlines()[0]))
    sys.exit(bool(missed))
