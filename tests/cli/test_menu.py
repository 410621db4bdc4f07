import subprocess
import sys

import pytest

from eqmbayes.cli.menu import COMMANDS
from tests.command import run


def fresh(program):
    """What a new interpreter prints."""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_list_of_commands_imports_no_numerical_library():
    printed = fresh(
        "import atexit, sys\n"
        "from eqmbayes.cli import main\n"
        "atexit.register(lambda: print({'numpy', 'pandas', 'numba', 'rich'} & set(sys.modules)))\n"
        "main(['--help'])"
    )
    assert all(entry.summary in printed for entry in COMMANDS.values())
    assert printed.endswith("set()\n")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_listed_command_has_its_own_help(capsys, name):
    code, printed, _ = run(capsys, name, "--help")
    assert code == 0
    assert "--seed" in printed


def test_a_misspelt_command_is_refused_with_a_suggestion(capsys):
    code, _, complaint = run(capsys, "comapre")
    assert code == 2
    assert "'compare'" in complaint


@pytest.mark.parametrize(
    "first_use",
    [
        "assert {'ARMA', 'compare', 'datasets', 'studies'} <= set(dir(eb))",
        "from eqmbayes import *; ARMA, compare, datasets",
        "assert eb.errors.InputError is eb.InputError and not hasattr(eb, 'nothing')",
    ],
)
def test_public_names_are_there_however_they_are_first_asked_for(first_use):
    fresh(f"import eqmbayes as eb\n{first_use}")
