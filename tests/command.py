import pytest

from eqmbayes.cli import main


def run(capsys, *arguments):
    """The exit code, standard output and standard error of a command."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()
