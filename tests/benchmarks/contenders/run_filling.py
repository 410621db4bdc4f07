"""Fills one real series or table, and prints its scores. It runs under any release of eqmbayes."""

import json
import logging
import sys
import time
import warnings

import numpy as np
import pandas as pd

import eqmbayes as eb


def dated(path):
    return pd.read_csv(path, index_col=0, parse_dates=True).astype(float)


def by_impute(y, **options):
    filled = eb.impute(y, **options)
    return filled.value, filled.lower, filled.upper


def by_select(y):
    filled = eb.select(y, transform="auto").result.impute()
    return filled["value"], filled["lower"], filled["upper"]


def scored(fill, y, truth):
    """`truth` has a value wherever one was hidden from `y`."""
    began, processor = time.perf_counter(), time.process_time()
    parts = fill(y)
    times = {"seconds": time.perf_counter() - began, "processor": time.process_time() - processor}
    hidden = (truth.notna() & y.isna()).to_numpy()
    value, lower, upper, known = (x.reindex_like(y).to_numpy()[hidden] for x in (*parts, truth))
    if not hidden.any():
        return times
    beyond = np.maximum(lower - known, 0) + np.maximum(known - upper, 0)
    return times | {
        "n": len(known),
        "error": np.abs(value - known).mean(),
        "coverage": (beyond == 0).mean(),
        "interval_score": (upper - lower + 20 * beyond).mean(),
        "below_zero": bool(np.nanmin(y) >= 0 > min(np.nanmin(x) for x in parts)),
    }


def cases(fill, files):
    scores = {}
    for name, path in files.items():
        frame = dated(path)
        for pattern in ("scattered", "outages"):
            y = frame["truth"].mask(frame[pattern] == 1)
            scores[f"{name} {pattern}"] = scored(fill, y, frame["truth"])
    return {"scores": scores}


def long_series(fill, path):
    frame = pd.read_csv(path)
    y, tenth = frame["truth"].mask(frame["hidden"] == 1), len(frame) // 10
    return {
        "tenth": scored(fill, y[:tenth], frame["truth"][:tenth]),
        "whole": scored(fill, y, frame["truth"]),
        "lines": scored(lambda y: [y.interpolate(limit_direction="both")] * 3, y, frame["truth"]),
    }


def network(fill, path, truth):
    y = dated(path)
    return scored(fill, y, dated(truth).reindex_like(y))


def outliers(_, files):
    """For each series: how many of ten moved values are found, and how many others are flagged."""
    rng, found = np.random.default_rng(0), {}
    for name, path in files.items():
        y = dated(path)["truth"]
        rows = rng.choice(np.flatnonzero(y.notna()), 10, replace=False)
        y.iloc[rows] += 5 * y.std() * rng.choice([-1, 1], 10)
        flagged = eb.impute(y, outliers=True).outliers.index
        hits = int(y.index[rows].isin(flagged).sum())
        found[name] = hits, (len(flagged) - hits) / y.count()
    gaussian = {}
    for ar in (0.0, 0.7, 0.98):
        y = eb.simulate(eb.ARMA(1, 0), {"ar": [ar], "mu": 0.0, "sigma": 1.0}, 3000, missing=0.2)
        gaussian[ar] = len(eb.impute(y, outliers=True).outliers) / y.count()
    return {"real": found, "gaussian": gaussian}


def main():
    job = json.loads(sys.argv[1])
    logging.getLogger("eqmbayes").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", eb.FitWarning)
    fill = by_impute if hasattr(eb, "impute") else by_select
    fill(eb.datasets.ozone()["ozone"])  # compiles, or loads the compiled code
    tasks = {task.__name__: task for task in (cases, long_series, network, outliers)}
    print(json.dumps(tasks[job.pop("task")](fill, **job)))


if __name__ == "__main__":
    main()
