"""Scores `impute` on real series and tables with known values hidden.

    python run.py with python tests/benchmarks/filling.py [SECTION ...] [--earlier FOLDER]

EQMBAYES_REAL_DATA names a folder with:

- series/NAME.csv: time, truth, and a 1 under scattered or outages for each value to hide;
- baselines.csv: by series and pattern, the errors of linear, na_interp and structts;
- heating.csv.gz (truth, hidden), and aqi36.csv.gz and wind.csv, each with a `_truth` file.

The section `earlier` checks a change against another checkout. It needs a quiet machine, and exits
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
NETWORKS = {"aqi36": ".csv.gz", "wind": ".csv"}
AMOUNTS = ("price", "temperature", "retail")


def series_files():
    folder = Path(real("baselines.csv")).parent / "series"
    return {path.stem: str(path) for path in sorted(folder.glob("*.csv"))}


def network_files(name):
    return {"path": real(name + NETWORKS[name]), "truth": real(f"{name}_truth{NETWORKS[name]}")}


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def within(value, low, high, form=".1%"):
    return judged(f"{value:{form}}", low <= value <= high)


def cases(_):
    known = pd.read_csv(real("baselines.csv"))
    known.index = known["series"] + " " + known["pattern"]
    ours = (
        pd.DataFrame(ask("cases", files=series_files())["scores"]).T.astype(float).loc[known.index]
    )
    best = known[["linear", "na_interp", "structts"]].min(axis="columns")
    ratios = ours["error"] / best

    table("Each case", "case", "ratio", "coverage", "seconds")
    for name, row in ours.iterrows():
        line(name, f"{ratios[name]:.2f}", f"{row['coverage']:.0%}", f"{row['seconds']:.1f}")

    table(f"All {len(ours)} cases", "figure", "measured")
    line("ratio, geometric mean", within(geometric_mean(ratios), 0, 0.8, ".3f"))
    line("ratio, worst", within(ratios.max(), 0, 1.15, ".2f"))
    for pattern, rows in ours.groupby(known["pattern"]):
        pooled = np.average(rows["coverage"], weights=rows["n"])
        line(f"coverage, {pattern}", within(pooled, 0.88, 0.93))
    line("coverage, worst", within(ours["coverage"].min(), 0.8, 1))
    line("cases that go below zero", within(ours["below_zero"].sum(), 0, 0, ".0f"))
    line("seconds", f"{ours['seconds'].sum():.0f}")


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
    for name, target in (("aqi36", 10.2), ("wind", np.inf)):
        found = ask("network", **network_files(name))
        scores = within(found["error"], 0, target, ".3f"), within(found["coverage"], 0.85, 0.95)
        line(name, *scores, f"{found['seconds']:.1f}", f"{found['MB']:,.0f}")


def outliers(_):
    found = ask("outliers", files=series_files())
    table("Ten values moved by five sds", "series", "found", "others flagged")
    for name, (hits, share) in found["real"].items():
        line(name, judged(str(hits), hits >= 9), f"{share:.2%}")
    for ar, share in found["gaussian"].items():
        line(f"Gaussian AR(1), ar = {ar}", "", within(share, 0, 0.01, ".2%"))


def kinds(_):
    tables = {name: network_files(name)["path"] for name in NETWORKS}
    found = ask("kinds", files=series_files(), tables=tables, long=real("heating.csv.gz"))
    table("What each is taken for", "series", "kind")
    for name, own in found["kinds"].items():
        is_right = own == ["real"] if name.startswith(AMOUNTS) else "cumulative" not in own
        line(name, judged(", ".join(own), is_right))


def totals(_):
    columns = "record", "months", "90% intervals hold", "with ties split", "means over the truth"
    table("Monthly totals from draws", *columns)
    for name, row in ask("totals", seeds=40)["records"].items():
        held = within(row["held"], 0.85, 0.95), f"{row['held_without_ties']:.1%}"
        line(name, row["months"], *held, "" if name.endswith("meter") else f"{row['share']:.2f}")


def earlier(options):
    if not options.earlier:
        return

    def both(task, **job):
        return [ask(task, checkout=x, **job) for x in (None, options.earlier)]

    def compared(name, error, interval_score, processor):
        scores = (within(x, 0, 1.01, ".3f") for x in (error, interval_score))
        line(name, *scores, within(processor, 0, 1.3, ".2f"))

    figures = ["error", "interval_score", "processor"]
    ours, theirs = (pd.DataFrame(x["scores"]).T for x in both("cases", files=series_files()))
    ratios = (ours[figures] / theirs[figures]).astype(float)
    table("Each case over the earlier version", "case", "error", "interval score", "processor time")
    for name, row in ratios.iterrows():
        line(name, *(f"{x:.3f}" for x in row))
    table("Over the earlier version", "data", "error", "interval score", "processor time")
    seconds = ours["processor"].sum() / theirs["processor"].sum()
    compared(f"{len(ratios)} cases", *(geometric_mean(ratios[x]) for x in figures[:2]), seconds)
    pairs = {name: both("network", **network_files(name)) for name in NETWORKS}
    pairs["heating"] = [x["whole"] for x in both("long_series", path=real("heating.csv.gz"))]
    for name, (ours, theirs) in pairs.items():
        compared(name, *(ours[x] / theirs[x] for x in figures))


SECTIONS = {x.__name__: x for x in (cases, heating, networks, outliers, kinds, totals, earlier)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"Of {', '.join(SECTIONS)}; by default all.")
    parser.add_argument("--earlier", type=checkout, help="A checkout with an earlier `impute`.")
    options = parser.parse_args()
    for name in options.sections or SECTIONS:
        SECTIONS[name](options)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
