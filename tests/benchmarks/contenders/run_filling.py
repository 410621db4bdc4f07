"""Fills one real series or table, and prints its scores."""

import logging
import time

import numpy as np
import pandas as pd
from simulated_kinds import RECORDS, monthly_totals, record
from timing import serve_one

import eqmbayes as eb


def dated(path):
    return pd.read_csv(path, index_col=0, parse_dates=True).astype(float)


def by_impute(y):
    filled = eb.impute(y)
    return filled.value, filled.lower, filled.upper


def scored(y, truth, fill=by_impute):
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


def cases(files):
    scores = {}
    for name, path in files.items():
        frame = dated(path)
        for pattern in ("scattered", "outages"):
            y = frame["truth"].mask(frame[pattern] == 1)
            scores[f"{name} {pattern}"] = scored(y, frame["truth"])
    return {"scores": scores}


def long_series(path):
    frame = pd.read_csv(path)
    y, tenth = frame["truth"].mask(frame["hidden"] == 1), len(frame) // 10
    return {
        "tenth": scored(y[:tenth], frame["truth"][:tenth]),
        "whole": scored(y, frame["truth"]),
        "lines": scored(y, frame["truth"], lambda y: [y.interpolate(limit_direction="both")] * 3),
    }


def network(path, truth):
    y = dated(path)
    return scored(y, dated(truth).reindex_like(y))


def outliers(files):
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


def kinds(files, tables, long):
    """What each real series is taken for, whole and under each pattern of gaps."""
    from eqmbayes.analysis.limits import checked_bounds
    from eqmbayes.automatic.filling.recognition import kinds_of
    from eqmbayes.series.observations import observe

    def names(y):
        data = observe(y, several=True)
        size, bounds = len(data.names), checked_bounds("auto", data)
        return {x.name for x in kinds_of(data, ["auto"] * size, bounds, np.ones(size, bool))}

    found = {name: names(dated(path)) for name, path in tables.items()}
    found["heating"] = names(pd.read_csv(long)["truth"])
    for name, path in files.items():
        frame = dated(path)
        gaps = [frame[pattern] == 1 for pattern in ("scattered", "outages")]
        found[name] = names(frame["truth"]).union(*(names(frame["truth"].mask(x)) for x in gaps))
    return {"kinds": {name: sorted(own) for name, own in found.items()}}


def totals(seeds):
    """By simulated record: how often the draws' 90% interval holds the total of a gappy month.

    Totals that tie with the truth count as under it by a random share, or whole numbers and dry
    spells would flatter the intervals.
    """
    found, rng = {}, np.random.default_rng(0)
    for name in RECORDS:
        ranks, held, sums = [], [], np.zeros(2)
        for seed in range(seeds):
            (truth, y), is_meter = record(name, seed), name.endswith("meter")
            filled = eb.impute(y, seed=seed)
            drawn, real = (monthly_totals(x, is_meter).round(6) for x in (filled.draws(400), truth))
            ends = y.resample("MS").last(skipna=False).diff()[1:]
            is_open = ends.isna() if is_meter else y.isna().resample("MS").max()
            drawn, real = drawn[is_open].to_numpy(), real[is_open].to_numpy()[:, None]
            ties = (drawn == real).mean(axis=1) * rng.random(len(real))
            ranks.extend((drawn < real).mean(axis=1) + ties)
            lower, upper = np.quantile(drawn, [0.05, 0.95], axis=1, keepdims=True)
            held.extend(((lower <= real) & (real <= upper)).ravel())
            sums += [x[y.isna()].sum() for x in (filled.mean, truth)]
        found[name] = {
            "months": len(held),
            "held": np.mean(held),
            "held_without_ties": np.mean(np.abs(np.array(ranks) - 0.5) < 0.45),
            "share": sums[0] / sums[1],
        }
    return {"records": found}


if __name__ == "__main__":
    logging.getLogger("eqmbayes").setLevel(logging.ERROR)
    by_impute(eb.datasets.ozone()["ozone"])  # compiles, or loads the compiled code
    serve_one(cases, long_series, network, outliers, kinds, totals)
