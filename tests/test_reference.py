"""The public docstrings, from which the reference is built."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import eqmbayes as eb
from eqmbayes import datasets, distributions, graph, studies

MODULES = (eb, distributions, graph, studies, datasets)
# Users do not make these themselves.
GIVEN = (eb.Result, eb.Filled, eb.Selection, eb.Diagnostics, studies.Fit)


def public():
    for module in MODULES:
        for name in set(module.__all__) - {"datasets"}:
            yield f"{module.__name__}.{name}", (thing := getattr(module, name))
            members = vars(thing) if inspect.isclass(thing) else {}
            for member in {"dist"} if thing is distributions.ARMA else members:
                if member[0] != "_" and inspect.isroutine(method := getattr(thing, member)):
                    yield f"{module.__name__}.{name}.{member}", method


PUBLIC = dict(sorted(public()))


def test_every_public_name_is_in_the_reference():
    page, listed = (Path(__file__).parent.parent / "docs/reference.md").read_text("utf-8"), set()
    for module, block in re.findall(r"currentmodule:: (\S+)(.*?)```", page, re.S):
        listed |= {f"{module}.{name}" for name in re.findall(r"auto\w+:: (\w+)", block)}
    wanted = {f"{x.__name__}.{name}" for x in MODULES for name in x.__all__}
    assert listed == wanted - {"eqmbayes.datasets"}


def test_every_argument_is_described():
    absent = {}
    for name, thing in PUBLIC.items():
        assert thing.__doc__, name
        if not callable(thing) or thing in GIVEN or thing in (eb.InputError, eb.FitWarning):
            continue
        entries = re.findall(r"^([\w*, ]+?)(?: : .*)?$", inspect.cleandoc(thing.__doc__), re.M)
        described = {"self", "args", "kwargs", *re.findall(r"\w+", " ".join(entries))}
        if missing := set(inspect.signature(thing).parameters) - described:
            absent[name] = missing
    assert absent == {}


@pytest.mark.parametrize("name", [k for k, x in PUBLIC.items() if ">>>" in (x.__doc__ or "")])
@pytest.mark.filterwarnings("error::eqmbayes.FitWarning")
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"eb": eb, "np": np, "pd": pd, "pm": pm}
    scope |= {x: getattr(distributions, x) for x in distributions.__all__}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, scope, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
