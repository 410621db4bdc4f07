"""Times AR and VAR on long lags and on networks of sensors.

    python run.py with python tests/benchmarks/autoregression.py [SECTION ...]

EQMBAYES_REAL_DATA names a folder with wind.csv (Haslett and Raftery's 12 Irish stations), and
aqi36.csv.gz and aqi36_truth.csv.gz (36 Beijing stations of Yi and others, and their hidden
cells). Each has a column of times and one a station. It needs a quiet machine with two cores, and
exits with 1 if a target is missed or the answers disagree.
"""

import argparse
import sys
from functools import partial

import harness
import numpy as np
from harness import real
from printing import judged, line, missed, ratio, table, timing

ask = partial(harness.ask, "run_autoregression.py")


def wind(options):
    file = real("wind.csv")
    table(
        "Maximum likelihood for VAR(1) on the square roots of 12 wind stations",
        "program",
        "time",
        "log-likelihood",
        "peak MB",
        "StateSpace.var(1) over it (target 100)",
    )

    def show(name, answer, speed="", as_high=True):
        loglik = judged(f"{answer['loglik']:.4f}", as_high)
        line(name, timing(answer["seconds"]), loglik, f"{answer['MB']:.0f}", speed)

    slow = ask("state_space", file=file)
    show("StateSpace.var(1)", slow)
    for name, errors in (("VAR(1)", True), ("VAR(1) with standard errors", "always")):
        ours = ask("var", file=file, standard_errors=errors)
        speed = ratio(slow["seconds"] / ours["seconds"], 100)
        show(name, ours, speed, ours["loglik"] >= slow["loglik"] - 1e-6)
    peer = ask("varmax", file=file, cap=options.cap)
    show("statsmodels' VARMAX" + (", stopped at the cap" if peer["stopped"] else ""), peer)


def beijing(_):
    files = {"file": real("aqi36.csv.gz"), "truth": real("aqi36_truth.csv.gz")}
    table(
        "VAR(3, transform=0.5) on 36 Beijing stations, with default options",
        "method",
        "fit",
        "iterations",
        "log-likelihood",
        "filling",
        "mean absolute error (balanced EqM: at most 10.2)",
        "peak MB (2,000)",
    )
    for method in ("eqm_balanced", "em", "mle"):
        answer, exempt = ask("fill", method=method, **files), method != "eqm_balanced"
        line(
            method,
            timing(answer["seconds"]),
            answer["iterations"],
            f"{answer['loglik']:,.1f}",
            timing(answer["filling"]),
            judged(f"{answer['error']:.3f}", exempt or answer["error"] <= 10.2),
            judged(f"{answer['MB']:,.0f}", exempt or answer["MB"] < 2000),
        )


def lags(_):
    table(
        "Value and gradient: 40 lags up to 336, 3,000 steps, a fifth missing",
        "AR",
        "the ARMA filter",
        "ratio (target 10)",
        "answers agree",
    )
    ours, filtered = (ask("gradient", family=x, steps=3000) for x in ("AR", "ARMA"))
    agree = all(
        np.allclose(ours[x], filtered[x], rtol=1e-8, atol=1e-5) for x in ("loglik", "slope")
    )
    line(
        timing(ours["seconds"]),
        timing(filtered["seconds"]),
        ratio(filtered["seconds"] / ours["seconds"], 10),
        judged("yes" if agree else "no", agree),
    )


def length(_):
    table("Ten times the length (target: at most 12 times)", "40 lags", "gradient", "peak MB")
    before = None
    for steps in (3000, 30_000, 300_000, 3_000_000):
        now = ask("gradient", family="AR", steps=steps)
        cells = {"seconds": timing(now["seconds"]), "MB": f"{now['MB']:,.0f}"}
        for key in cells if before else ():
            cells[key] += f" (×{ratio(now[key] / before[key], 12, most=True)})"
        line(f"{steps:,}", *cells.values())
        before = now


def posterior(_):
    table(
        "The posterior of VAR(1, transform=0.5) on six wind stations, default options, two cores",
        "parameters",
        "time",
        "largest R-hat (under 1.01)",
        "fewest effective draws, bulk or tail (400)",
    )
    answer = ask("posterior", cores=2, file=real("wind.csv"), series=6)
    line(
        answer["parameters"],
        timing(answer["seconds"]),
        judged(f"{answer['r_hat']:.4f}", answer["r_hat"] < 1.01),
        ratio(answer["ess"], 400),
    )


SECTIONS = {x.__name__: x for x in (wind, beijing, lags, length, posterior)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cap", type=float, default=120, help="seconds that VARMAX may take")
    harness.run_sections(SECTIONS, parser)
    sys.exit(bool(missed))
