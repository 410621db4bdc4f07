"""What holds for every kind of plot."""

import gc
import subprocess
import sys
import weakref
from dataclasses import replace

import matplotlib
import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import eqmbayes as eb
from eqmbayes.views.plots.kinds import KINDS

# The kinds that an ARMA model lacks, each with a model that has it.
OWN_MODELS = {"states": eb.StateSpace.local_level(), "effects": eb.Pooled(eb.ARMA(1, 0))}


def by_own_model(kind, y):
    if kind == "effects":
        y = y.set_axis([y.index.strftime(r"$\%b_$"), y.index.day.rename(y.index.name)])
    return eb.fit(y, OWN_MODELS[kind])


@pytest.mark.parametrize("kind", KINDS)
def test_text_is_whole_and_apart(compared, ozone, kind, legible_text):
    result = by_own_model(kind, ozone) if kind in OWN_MODELS else compared
    size = "5 units, 153 steps" if kind == "effects" else "153 steps"
    assert f"on ozone: {size}" in legible_text(result.plot(kind))


@pytest.mark.parametrize("kind", KINDS)
def test_names_stay_plain_text(hostile, kind, legible_text):
    if kind in OWN_MODELS:
        hostile = by_own_model(kind, hostile.impute()["value"].rename(r"_<script>$\bad_^$"))
    # Read as mathematics, these names would make rendering fail.
    options = {"exog": [[9.0]]} if kind == "forecast" else {}
    text = legible_text(hostile.plot(kind, **options))
    assert r"_<script>$\bad_^$" in text
    if kind in ("posterior", "pair", "iterations", "gap"):
        assert r"_<b>$\no$" in text.splitlines()


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("trace", {}, "kind must be one of 'posterior'"),
        ("gap", {"prob": 0.5}, "no option 'prob'. It takes methods"),
        ("gap", {}, "has a likelihood gap to show"),
        ("posterior", {"prob": 90}, "prob must be"),
        ("posterior", {"params": "rho"}, "params cannot include 'rho'. Choose from .*sigma"),
        ("posterior", {"params": []}, "params is empty"),
        ("posterior", {"methods": ["em"]}, "methods cannot include 'em'"),
        ("pair", {"params": "mu"}, "2 to 6 parameters, not 1"),
        ("series", {"method": "em"}, "no method 'em'"),
        ("series", {"start": "1999"}, "No step lies between"),
        ("series", {"end": "soon"}, "No step lies between"),
        ("states", {}, "has no states to show"),
        ("effects", {}, "has no effects"),
        ("forecast", {"steps": 0}, "steps must be"),
        ("diagnostics", {"series": "wind"}, "series cannot include 'wind'"),
    ],
)
def test_mistakes_are_named(fitted, kind, options, message):
    with pytest.raises(eb.InputError, match=message):
        fitted.plot(kind, **options)


def test_result_without_its_model(compared, legible_text):
    result = eb.Result(replace(compared._contents, model=None))
    for kind in ("posterior", "pair", "iterations", "gap"):
        assert result.plot(kind).axes
    assert "load the result with model=" in legible_text(result.plot("series"))
    for kind in ("forecast", "diagnostics"):
        with pytest.raises(eb.InputError, match="model=your_model"):
            result.plot(kind)


def test_plotting_leaves_nothing_behind(fitted, tmp_path):
    settings, figure = dict(matplotlib.rcParams.copy()), fitted.plot()
    figure.savefig(tmp_path / "plot.svg")
    reference = weakref.ref(figure)
    del figure
    gc.collect()
    assert reference() is None
    assert dict(matplotlib.rcParams.copy()) == settings


def test_show_lends_the_figure_to_pyplot(fitted, monkeypatch):
    pyplot.switch_backend("agg")
    shown, figure = [], fitted.plot()
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure.show()
    assert shown == [figure]
    assert not pyplot.get_fignums()


def test_importing_the_package_leaves_matplotlib_alone():
    code = "import sys, eqmbayes; eqmbayes.Result; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_jupyter_shows_a_plot_once(fitted, tmp_path):
    fitted.save(path := tmp_path / "result.nc")
    pictures = {
        f"import eqmbayes as eb; result = eb.load({str(path)!r}); result.plot()": 1,
        "figure = result.plot()": 0,
        "from matplotlib import pyplot; pyplot.plot([1, 2]);": 1,
        "result.plot(params='mu')": 1,
        "figure.show()": 1,
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(x) for x in pictures])
    NotebookClient(notebook, timeout=300).execute()
    counts = [sum("image/png" in x.get("data", {}) for x in c.outputs) for c in notebook.cells]
    assert counts == list(pictures.values())
