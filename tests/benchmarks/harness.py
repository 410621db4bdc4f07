"""Runs each contender in a process and an environment of its own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import eqmbayes as eb

HERE = Path(__file__).parent
PEERS = HERE.parent.parent / ".peers"
# pymc-extras pins an older PyMC, and statsforecast an older pandas.
PACKAGES = {
    "statsmodels": ["statsmodels>=0.15,<0.16"],
    "statsforecast": ["statsforecast>=2.1,<3"],
    "celerite2": ["celerite2>=0.3,<0.4", "scipy"],
    "pymc-extras": ["pymc-extras>=0.15,<0.16", "nutpie"],
}
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def python_of(name):
    """The interpreter of a contender, set up on first use."""
    if name == "eqmbayes":
        return sys.executable
    python, ready = PEERS / name / "bin" / "python", PEERS / name / "ready"
    if not ready.exists():
        print(f"Installing {name} in {python.parent.parent}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", python.parent.parent], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *PACKAGES[name]], check=True)
        ready.touch()
    return python


def real(name):
    path = Path(os.environ.get("EQMBAYES_REAL_DATA", ""), name)
    if not path.is_file():
        sys.exit(f"Set EQMBAYES_REAL_DATA to a folder that holds {name}.")
    return str(path)


def require_r(package="forecast"):
    check = ["Rscript", "-e", f"library({package}); library(jsonlite)"]
    if shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode:
        return
    packages = ["r-base-core", f"r-cran-{package.lower()}", "r-cran-jsonlite"]
    if not (shutil.which("apt-get") and os.geteuid() == 0):
        sys.exit(
            f"Install R with {package} and jsonlite. "
            f"On Debian: apt-get install {' '.join(packages)}"
        )
    subprocess.run(["apt-get", "update", "-qq"], check=True)
    subprocess.run(
        ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages], check=True
    )


def run_sections(sections, parser):
    """Run the sections that the command line names, each with its options."""
    parser.add_argument("sections", nargs="*", help=f"from {', '.join(sections)}; by default all")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"there is no section {unknown.pop()}")
    for name in options.sections or sections:
        sections[name](options)


def checkout(text):
    """A folder that holds another version of the project."""
    folder = Path(text).resolve()
    if not (folder / "eqmbayes" / "__init__.py").is_file():
        sys.exit(f"{folder} is not a checkout of eqmbayes.")
    return folder


def process(command, cores=1, cache=None, checkout=None):
    """The output, wall time and peak megabytes of a command.

    All compile caches go in `cache`, and eqmbayes is imported from `checkout`.
    """
    environment = os.environ | dict.fromkeys(THREADS, "1") | {"EQMBAYES_CORES": str(cores)}
    if checkout:
        environment["PYTHONPATH"] = str(checkout)
    if cache:
        environment |= {
            "EQMBAYES_CACHE_DIR": cache,
            "NUMBA_CACHE_DIR": cache,
            "PYTENSOR_FLAGS": f"base_compiledir={cache}",
        }
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        report = [sys.executable, "-S", HERE / "peak_memory.py"]
        code = subprocess.run(
            [*report, *command], stdout=out, stderr=err, env=environment
        ).returncode
        seconds = time.perf_counter() - began
        out.seek(0), err.seek(0)
        if code:
            raise RuntimeError(f"{command[1]} failed:\n{err.read()[-2000:]}")
        return out.read(), seconds, float(err.read().split()[-1])


def answer_of(command, *options, **named):
    """What a contender prints last, as JSON, and its peak memory."""
    out, _, megabytes = process(command, *options, **named)
    return json.loads(out.splitlines()[-1]), megabytes


def ask(script, task, *, cores=1, checkout=None, **job):
    """The answer of a task that has a process to itself, with its peak memory under "MB"."""
    command = [sys.executable, HERE / "contenders" / script, json.dumps(job | {"task": task})]
    answer, megabytes = answer_of(command, cores, checkout=checkout)
    return answer | {"MB": megabytes}


@dataclass
class Row:
    """A model, and series drawn from it with 30% missing."""

    title: str
    order: tuple
    truth: dict
    length: int
    series: int
    seasonal: tuple | None = None
    files: list = field(default_factory=list)

    def write(self, folder):
        p, d, q = self.order
        model = eb.ARMA(p, q, d=d, seasonal=self.seasonal, mean=False)
        for seed in range(self.series):
            y = eb.simulate(model, self.truth, self.length, missing=0.3, seed=seed)
            self.files.append(str(Path(folder) / f"{id(self)}-{seed}.csv"))
            y.to_csv(self.files[-1], index_label="t")
        return self

    def ask(self, name, task, *, cores=1, cache=None, series=None, checkout=None, **options):
        """One contender's answers as arrays over the series, and its peak memory."""
        job = {
            "task": task,
            "files": self.files[:series],
            "order": self.order,
            "seasonal": self.seasonal,
            "truth": self.truth,
        }
        # Our script uses private names, so another checkout runs its own.
        scripts = (checkout / "tests" / "benchmarks" if checkout else HERE) / "contenders"
        script = scripts / ("run_r.R" if name == "R" else f"run_{name.replace('-', '_')}.py")
        runner = "Rscript" if name == "R" else python_of(name)
        command = [runner, script, json.dumps(job | options)]
        answers, megabytes = answer_of(command, cores, cache, checkout)
        return {key: np.array([x[key] for x in answers]) for key in answers[0]} | {"MB": megabytes}
