"""Sets up an environment in .venv and runs eqmbayes in it. Needs only Python and pip.

python run.py compare      any eqmbayes command
python run.py test         the tests; further arguments go to pytest
python run.py docs         the manual as a site, in site/html
python run.py benchmark    the speed comparison
python run.py with CMD     any other command, such as ruff or python
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
# The folders of Sphinx's settings, of its sources and of the site.
SITE = [str(ROOT / "docs"), str(ROOT), str(ROOT / "site" / "html")]


def find_uv() -> str:
    """uv installs the packages, and Python 3.12 if that is missing."""
    scripts = str(ROOT / ".tools" / ("Scripts" if os.name == "nt" else "bin"))
    if not shutil.which("uv", path=scripts):
        print("Setting up (once) ...", file=sys.stderr)
        venv.create(ROOT / ".tools", with_pip=True)
        python = shutil.which("python", path=scripts)
        subprocess.run([str(python), "-m", "pip", "install", "-q", "uv>=0.8,<1"], check=True)
    return str(shutil.which("uv", path=scripts))


def main(arguments: "list[str]") -> int:
    commands = {
        "test": ["pytest", "--numprocesses", "2", "--dist", "loadfile", "--no-loadscope-reorder"],
        "docs": ["--group", "docs", "sphinx-build", "-qW", "-c", *SITE],
        "benchmark": ["python", str(ROOT / "tests" / "benchmarks" / "speed.py")],
        "with": [],
    }
    if arguments and arguments[0] in commands:
        command = commands[arguments[0]] + arguments[1:]
    else:
        command = ["--no-dev", "--all-extras", "eqmbayes", *arguments]
    environment = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"}
    try:
        return subprocess.call(
            [find_uv(), "run", "-q", "--project", str(ROOT), *command], env=environment
        )
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
