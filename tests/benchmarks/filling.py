"""Scores `impute` on real series and tables with known values hidden.

    python run.py with python tests/benchmarks/filling.py [SECTION ...] [--released FOLDER]

EQMBAYES_REAL_DATA names a folder with:

- series/NAME.csv: time, truth, and a 1 under scattered or outages for each value to hide;
- baselines.csv: by series and pattern, the errors of linear, na_interp and structts, and the
  error and interval score of `select` in the first release;
- heating.csv.gz (truth, hidden), and aqi36.csv.gz and wind.csv, each with a `_truth` file.

With a checkout of the first release, its `select` is run too. It needs a quiet machine, and exits
with 1 if a target is missed.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from harness import checkout, real
from printing import judged, line, missed, ratio, table

ask = partial(harness.ask, "run_filling.py")


def series_files():
    folder = Path(real("baselines.csv")).parent / "series"
    return {path.stem: str(path) for path in sorted(folder.glob("*.csv"))}


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def within(value, low, high, form=".1%"):
    return judged(f"{value:{form}}", low <= value <= high)


def cases(released):
    known = pd.read_csv(real("baselines.csv"))
    known.index = known["series"] + " " + known["pattern"]
    ours = (
        pd.DataFrame(ask("cases", files=series_files())["scores"]).T.astype(float).loc[known.index]
    )
    best = known[["linear", "na_interp", "structts"]].min(axis="columns")
    ratios, scores = ours["error"] / best, ours["interval_score"] / known["released_interval_score"]

    table("Each case", "case", "ratio", "first release", "coverage", "interval score", "seconds")
    for name, row in ours.iterrows():
        figures = ratios[name], known.loc[name, "released"] / best[name]
        rest = f"{row['coverage']:.0%}", f"{scores[name]:.2f}", f"{row['seconds']:.1f}"
        line(name, *(f"{x:.2f}" for x in figures), *rest)

    table(f"All {len(ours)} cases", "figure", "measured")
    line("ratio, geometric mean", within(geometric_mean(ratios), 0, 0.8, ".3f"))
    line("ratio, worst", within(ratios.max(), 0, 1.15, ".2f"))
    for pattern, rows in ours.groupby(known["pattern"]):
        pooled = np.average(rows["coverage"], weights=rows["n"])
        line(f"coverage, {pattern}", within(pooled, 0.88, 0.93))
    line("coverage, worst", within(ours["coverage"].min(), 0.8, 1))
    line("interval score, geometric mean", within(geometric_mean(scores), 0, 0.9, ".3f"))
    line("interval score, mean", within(scores.mean(), 0, 0.9, ".3f"))
    line("cases that go below zero", within(ours["below_zero"].sum(), 0, 0, ".0f"))
    line("seconds", f"{ours['seconds'].sum():.0f}")
    if released:
        theirs = pd.DataFrame(ask("cases", files=series_files(), checkout=released)["scores"]).T
        line("seconds, first release", f"{theirs['seconds'].sum():.0f}")
        line("times as fast", ratio(theirs["seconds"].sum() / ours["seconds"].sum(), 5))


def heating(_):
    found = ask("long_series", path=real("heating.csv.gz"))
    whole, lines = found["whole"], found["lines"]["error"]
    table("Heating", "error", "straight lines", "coverage", "seconds", "over a tenth's", "MB")
    line(
        judged(f"{whole['error']:.3f}", whole["error"] < lines),
        f"{lines:.3f}",
        f"{whole['coverage']:.1%}",
        f"{whole['seconds']:.1f}",
        ratio(whole["seconds"] / found["tenth"]["seconds"], 12, most=True),
        within(found["MB"], 0, 2000, ",.0f"),
    )


def networks(_):
    table("Networks", "file", "error", "coverage", "seconds", "MB")
    for name, suffix, target in (("aqi36", ".csv.gz", 10.2), ("wind", ".csv", np.inf)):
        files = {"path": real(name + suffix), "truth": real(f"{name}_truth{suffix}")}
        found = ask("network", **files)
        scores = within(found["error"], 0, target, ".3f"), within(found["coverage"], 0.85, 0.95)
        line(name, *scores, f"{found['seconds']:.1f}", f"{found['MB']:,.0f}")


def outliers(_):
    found = ask("outliers", files=series_files())
    table("Ten values moved by five sds", "series", "found", "others flagged")
    for name, (hits, share) in found["real"].items():
        line(name, judged(str(hits), hits >= 9), f"{share:.2%}")
    for ar, share in found["gaussian"].items():
        line(f"Gaussian AR(1), ar = {ar}", "", within(share, 0, 0.01, ".2%"))


SECTIONS = {section.__name__: section for section in (cases, heating, networks, outliers)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"Of {', '.join(SECTIONS)}; by default all.")
    parser.add_argument("--released", type=checkout, help="A checkout of the first release.")
    options = parser.parse_args()
    for name in options.sections or SECTIONS:
        SECTIONS[name](options.released)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
