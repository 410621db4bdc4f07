"""Times `eqmbayes.read` beside `pandas.read_csv` with date parsing, on long dated files.

Run it on a quiet machine:

    python tests/benchmarks/reading.py [--rows N] [--repeats N]

It exits with 1 if any file takes more than five times as long as with pandas, or is misread.
"""

import argparse
import logging
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import eqmbayes as eb

TARGET = 5.0


class Style(NamedTuple):
    name: str
    date_format: str
    separator: str = ","
    decimal: str = "."
    gaps_are_rows: bool = True
    decimals: int = 2


STYLES = (
    Style("ISO dates, empty cells", "%Y-%m-%d %H:%M:%S"),
    Style("ISO dates, absent rows", "%Y-%m-%d %H:%M:%S", gaps_are_rows=False),
    # 20.352 may also be twenty thousand, which takes a look at the whole column to rule out.
    Style("ISO dates, three decimals", "%Y-%m-%d %H:%M:%S", decimals=3),
    Style("day first, decimal commas", "%d.%m.%Y %H:%M", ";", ","),
    Style("compact dates", "%Y%m%d%H%M"),
)


def readings(rows: int) -> pd.Series:
    rng = np.random.default_rng(0)
    index = pd.date_range("2020-01-01", periods=rows, freq="min", name="time")
    series = pd.Series(rng.normal(20, 3, rows), index, name="level")
    series.iloc[1:-1] = series.iloc[1:-1].mask(rng.random(rows - 2) < 0.1)
    return series


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def measure(series: pd.Series, style: Style, path: Path, repeats: int) -> tuple[float, float]:
    """The best times of pandas, which is told the format, and of eqmbayes, which is not."""
    series = series.round(style.decimals)
    written = series if style.gaps_are_rows else series.dropna()
    marks = {"sep": style.separator, "decimal": style.decimal, "date_format": style.date_format}
    written.to_csv(path, float_format=f"%.{style.decimals}f", **marks)
    found = eb.read(path)
    if not (found.index.equals(series.index) and np.array_equal(found, series, equal_nan=True)):
        sys.exit(f"{style.name}: the file was misread")
    with_pandas = []
    with_eqmbayes = []
    for _ in range(repeats):
        with_pandas.append(seconds(lambda: pd.read_csv(path, parse_dates=["time"], **marks)))
        with_eqmbayes.append(seconds(lambda: eb.read(path)))
    return min(with_pandas), min(with_eqmbayes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=600_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    logging.getLogger("eqmbayes").setLevel(logging.ERROR)
    series = readings(options.rows)
    print(f"| {options.rows:,} steps | `pandas.read_csv` | `eb.read` | ratio |")
    print("| --- | --- | --- | --- |")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for style in STYLES:
            theirs, ours = measure(series, style, Path(folder) / "series.csv", options.repeats)
            ratios.append(ours / theirs)
            print(f"| {style.name} | {theirs:.2f} s | {ours:.2f} s | {ratios[-1]:.1f} |")
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
