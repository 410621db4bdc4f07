"""Times the waits that a user feels, here and in a checkout of an earlier release.

    python tests/benchmarks/waits.py --released FOLDER [--caches FOLDER] [SECTION ...]

Both run in this interpreter's environment, by turns, on two cores. It needs a quiet machine, and
exits with 1 if a target is missed.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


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

    def posterior(self, task: str) -> float:
        printed = self.run(HERE / "contenders" / "run_posteriors.py", task)
        return float(printed.splitlines()[-1])


def first_compare(checkout: Checkout) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return replace(checkout, cache=Path(empty)).seconds("compare")


def new_order(checkout: Checkout) -> float:
    """In a copy of the cache, so that the orders are new to it in the next run too."""
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(checkout.cache, copy, dirs_exist_ok=True)
        return replace(checkout, cache=Path(copy)).posterior("new_order")


class Wait(NamedTuple):
    title: str
    #: Gives seconds.
    measure: Callable[[Checkout], float]
    target: float
    repeats: int


WAITS = {
    "cold": Wait("the first `eqmbayes compare` ever", first_compare, 2, 1),
    "order": Wait("the posterior of a new order", new_order, 5, 1),
    "warm": Wait("`eqmbayes compare`, warm cache", lambda x: x.seconds("compare"), 1.5, 5),
    "help": Wait("`eqmbayes --help`", lambda x: x.seconds("--help"), 5, 9),
    "seasonal": Wait(
        "1,000 effective draws of a seasonal posterior", lambda x: x.posterior("seasonal"), 2, 1
    ),
}


def summary(seconds: list[float]) -> str:
    middle = f"{statistics.median(seconds):.3g} s"
    return middle if len(seconds) == 1 else f"{middle} ({min(seconds):.3g}–{max(seconds):.3g})"


def meets_target(wait: Wait, released: Checkout, current: Checkout) -> bool:
    """Measure, and print the wait's row."""
    before, now = [], []
    for _ in range(wait.repeats):
        before.append(wait.measure(released))
        now.append(wait.measure(current))
    ratio = statistics.median(before) / statistics.median(now)
    verdict = f"{ratio:.1f}" if ratio >= wait.target else f"**{ratio:.2f}, missed**"
    cells = (wait.title, summary(before), summary(now), verdict, f"{wait.target:g}")
    print(f"| {' | '.join(cells)} |", flush=True)
    return ratio >= wait.target


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(WAITS)}; by default all")
    parser.add_argument("--released", type=Path, required=True, help="the earlier checkout")
    parser.add_argument("--caches", type=Path, help="a folder that keeps warm caches between runs")
    given = parser.parse_args()
    if unknown := [name for name in given.sections if name not in WAITS]:
        parser.error(f"there is no section {unknown[0]!r}")
    if not (given.released / "eqmbayes" / "__init__.py").exists():
        parser.error(f"{given.released} is not a checkout of eqmbayes")
    return given


def main() -> None:
    given = options()
    sections = given.sections or list(WAITS)
    with tempfile.TemporaryDirectory() as scratch:
        caches = (given.caches or Path(scratch)).resolve()
        released = Checkout(given.released.resolve(), caches / "released", caches / "bytecode")
        current = Checkout(HERE.parent.parent, caches / "current", caches / "bytecode")
        for checkout in (released, current):
            checkout.seconds("--help")
            if sections != ["help"]:
                checkout.seconds("compare")
        print("| wait | released | now | ratio | target |\n| --- | --- | --- | --- | --- |")
        met = [meets_target(WAITS[name], released, current) for name in sections]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
