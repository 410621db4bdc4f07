import io
import json

import pandas as pd
import pytest

from eqmbayes.cli import main


def run(capsys, *arguments):
    """The exit code, standard output and standard error of a command."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


def output(capsys, *arguments):
    """The standard output of a command that must succeed."""
    code, out, err = run(capsys, *arguments)
    assert code == 0, err
    return out


def loglik(capsys, *arguments):
    return json.loads(output(capsys, *arguments, "--json"))["methods"]["mle"]["loglik"]


def printed_table(capsys, *arguments, **options):
    return pd.read_csv(io.StringIO(output(capsys, *arguments)), **options)
