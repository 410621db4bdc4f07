"""Times the waits that a user feels.

    python run.py with python tests/benchmarks/waits.py [SECTION ...] [--earlier FOLDER]

`--earlier` checks a change against another checkout, which runs by turns in this environment. The
section `printing` needs EQMBAYES_REAL_DATA, as in filling.py. It needs a quiet machine with two
cores, and exits with 1 if a target is missed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import HERE, THREADS, real
from harness import checkout as checkout_in
from printing import line, missed, ratio, table, timing


@dataclass(frozen=True)
class Checkout:
    folder: Path
    #: Holds all of its compiled code.
    cache: Path
    #: Holds Python's bytecode, which an installation would have.
    bytecode: Path

    def run(self, *arguments: object) -> str:
        """What Python prints, given these arguments."""
        environment = os.environ | dict.fromkeys(THREADS, "1")
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        environment |= {
            "PYTHONPATH": str(self.folder),
            "PYTHONPYCACHEPREFIX": str(self.bytecode),
            "EQMBAYES_CORES": "2",
            "EQMBAYES_CACHE_DIR": str(self.cache),
            "NUMBA_CACHE_DIR": str(self.cache),
            "PYTENSOR_FLAGS": f"base_compiledir={self.cache}",
        }
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed in {self.folder}:\n{done.stderr[-2000:]}")
        return done.stdout

    def seconds(self, *arguments: str) -> float:
        """The wall time of a whole command."""
        began = time.perf_counter()
        self.run("-m", "eqmbayes", *arguments)
        return time.perf_counter() - began

    def posterior(self, *task: str) -> list[float]:
        printed = self.run(HERE / "contenders" / "run_posteriors.py", *task)
        return [float(x) for x in printed.splitlines()[-1].split()]


def first_compare(checkout: Checkout) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return replace(checkout, cache=Path(empty)).seconds("compare")


def in_a_copy(*task: str) -> Callable[[Checkout], float]:
    """In a copy of the cache, so that what it compiles is new in the next run too."""

    def measure(checkout: Checkout) -> float:
        with tempfile.TemporaryDirectory() as copy:
            shutil.copytree(checkout.cache, copy, dirs_exist_ok=True)
            return replace(checkout, cache=Path(copy)).posterior(*task)[0]

    return measure


class Wait(NamedTuple):
    title: str
    #: Gives seconds.
    measure: Callable[[Checkout], float]
    repeats: int = 1


WAITS = {
    "cold": Wait("the first `eqmbayes compare` ever", first_compare, 3),
    "warm": Wait("`eqmbayes compare` after that", lambda x: x.seconds("compare"), 5),
    "help": Wait("`eqmbayes --help`", lambda x: x.seconds("--help"), 9),
    "order": Wait("the posterior of a new order", in_a_copy("new_order")),
} | {
    kind: Wait(f"the first comparison for {title}", in_a_copy("first", kind))
    for kind, title in {
        "counts": "counts",
        "panel": "a panel",
        "carma": "`CARMA`",
        "structural": "a structural model",
    }.items()
}
# Beside an earlier checkout, the ratio that counts as level.
LEVEL = 1.1


def show(wait: Wait, checkouts: list[Checkout]) -> None:
    times = np.array([[wait.measure(x) for x in checkouts] for _ in range(wait.repeats)]).T
    now, *earlier = np.median(times, axis=1)
    line(wait.title, *map(timing, times), *(ratio(now / x, LEVEL, most=True) for x in earlier))


def showing(checkout: Checkout) -> None:
    columns = "sampling", "printing, over that (at most 0.1)", "the whole tree (at most 0.6)"
    table("ARMA(2, 1, seasonal=(1, 1, 1, 24))", "series", *columns, "effective draws in the tails")
    for name in ("electricity_vic_hourly", "temperature_beijing_hourly"):
        sampling, *waits, tails = checkout.posterior("printing", real(f"series/{name}.csv"))
        shares = (
            f"{timing(x)}, {ratio(x / sampling, most, most=True)}"
            for x, most in zip(waits, (0.1, 0.6), strict=True)
        )
        line(name, timing(sampling), *shares, f"{tails:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = [*WAITS, "printing"]
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--earlier", type=checkout_in, metavar="FOLDER", help="another checkout")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(names):
        parser.error(f"there is no section {unknown.pop()!r}")
    folders = [HERE.parent.parent, *filter(None, [given.earlier])]
    with tempfile.TemporaryDirectory() as scratch:
        bytecode = Path(scratch, "bytecode")
        checkouts = [Checkout(x, Path(scratch, str(k)), bytecode) for k, x in enumerate(folders)]
        for checkout in checkouts:
            checkout.seconds("compare")
        table("Waits", "wait", "time", *["earlier", "ratio"] * bool(given.earlier))
        for name in given.sections or names:
            show(WAITS[name], checkouts) if name in WAITS else showing(checkouts[0])
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
