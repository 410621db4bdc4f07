"""Times a named study on one worker and on two, from the cluster's start to its end.

Run it on a quiet machine with at least two cores:

    python tests/benchmarks/scaling_workers.py [NAME] [--repeats N]

It exits with 1 if two workers are less than 1.7 times as fast, or give other numbers.
"""

import argparse
import sys
import tempfile
import time
import warnings
from dataclasses import replace

import xarray as xr

import eqmbayes as eb
from eqmbayes.studies import Study, run
from eqmbayes.studies.named.catalogue import STUDIES

TARGET = 1.7


def timed(study: Study, workers: int) -> tuple[float, xr.Dataset]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        results = run(study, workers=workers, out=folder)
        return time.perf_counter() - began, results.drop_vars("seconds")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", nargs="?", default="paper-ar", choices=STUDIES)
    parser.add_argument("--repeats", type=int, help="by default the study's full size")
    options = parser.parse_args()
    study = next(iter(STUDIES[options.name].parts.values()))(False)
    study = replace(study, repeats=options.repeats or study.repeats)

    warnings.simplefilter("ignore", eb.FitWarning)
    # Fill the disk cache, or the first timing alone would include compilation.
    run(replace(study, repeats=1), workers=0)
    (one, first), (two, second) = timed(study, 1), timed(study, 2)
    same = first.identical(second)
    print(f"{options.name}, {study.repeats} repeats: one worker {one:.1f} s, two {two:.1f} s")
    print(f"speed-up {one / two:.2f} (target {TARGET}); identical numbers: {same}")
    return int(not same or one / two < TARGET)


if __name__ == "__main__":
    sys.exit(main())
