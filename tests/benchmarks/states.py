"""Times structural and factor models beside statsmodels, and compares their maxima.

    python run.py with python tests/benchmarks/states.py [SECTION ...]

EQMBAYES_REAL_DATA names the folder of filling.py. statsmodels is given our first state, so that the
likelihoods compare. It needs a quiet machine, and exits with 1 if a target is missed.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import harness
import pandas as pd
from harness import real
from printing import judged, line, missed, ratio, table, timing

ask = partial(harness.ask, "run_states.py")


def gain(ours, theirs):
    return judged(f"{ours - theirs:.3f}", ours > theirs - 1e-3)


def fit(_):
    columns = "one climb", "default search", "statsmodels", "statsmodels over one climb (target 5)"
    table("Maximum likelihood with standard errors", "model", *columns, "our likelihood less its")
    cases = {
        "CO2, with a slope and two harmonics": {"file": "co2", "slope": True, "period": 52.1775},
        "wind, two factors": {"file": real("wind.csv"), "factors": 2},
    }
    for name, case in cases.items():
        ours, peer = ask("ours", **case), ask("peer", **case)
        line(
            name,
            *(timing(x) for x in (ours["climb"], ours["search"], peer["seconds"])),
            ratio(peer["seconds"] / ours["climb"], 5),
            gain(ours["loglik"], peer["loglik"]),
        )


def network(_):
    table("Two factors on 36 Beijing stations", "program", "time", "peak MB", "log-likelihood")
    for name, task in (("eqmbayes, default search", "network"), ("DynamicFactorMQ", "network_em")):
        found = ask(task, file=real("aqi36.csv.gz"))
        memory = judged(f"{found['MB']:,.0f}", task != "network" or found["MB"] < 2000)
        line(name, timing(found["seconds"]), memory, f"{found['loglik']:,.1f}")


def maxima(_):
    columns = "level", "level and slope", "level and AR(1)", "level and season"
    table("Our maximum less that of statsmodels", "series", *columns)
    listed = Path(real("baselines.csv"))
    cases = {"co2": 52.1775, "ozone": 7, "presidents": 1}
    for name, periods in pd.read_csv(listed, dtype=str)[["series", "periods"]].to_numpy():
        cases[str(listed.parent / "series" / f"{name}.csv")] = float(periods.split()[0])
    for file, period in cases.items():
        found = ask("maxima", file=file, period=period)
        line(Path(file).stem, *(gain(*pair) for pair in found["pairs"]))


SECTIONS = {x.__name__: x for x in (fit, network, maxima)}

if __name__ == "__main__":
    harness.run_sections(SECTIONS, argparse.ArgumentParser(description=__doc__.splitlines()[0]))
    sys.exit(bool(missed))
