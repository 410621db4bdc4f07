import itertools
import warnings

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import eqmbayes as eb

MODEL = eb.ARMA(1, 1, transform="log")


@pytest.fixture(scope="session")
def ozone():
    return eb.datasets.ozone().ozone


@pytest.fixture(scope="session")
def compared(ozone):
    methods = ["naive", "eqm", "eqm_balanced", "em", eb.Posterior(draws=150, tune=200, chains=2)]
    with warnings.catch_warnings(action="ignore", category=eb.FitWarning):
        return eb.compare(ozone, MODEL, methods)


@pytest.fixture(scope="session")
def fitted(ozone):
    return eb.fit(ozone, MODEL)


@pytest.fixture(scope="session")
def hostile(ozone):
    """A result whose names would be markup to Matplotlib or to a browser."""
    exog = eb.datasets.ozone()[["wind"]].set_axis([r"<img src=x> $\oops{$"], axis="columns")
    y = ozone.rename(r"_<script>$\bad_^$").rename_axis("$t_$")
    return eb.compare(y, MODEL, {r"_<b>$\no$": "em"}, exog=exog)


@pytest.fixture
def drawn():
    """Finds the one line, patch or collection of a panel that has a label."""

    def find(axes, label):
        (artist,) = [child for child in axes.get_children() if child.get_label() == label]
        return artist

    return find


@pytest.fixture
def legible_text(monkeypatch):
    """Renders a figure, checks that no text is cut off or overlaps, and returns the text."""
    boxes, original = {}, Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_window_extent(renderer)

    monkeypatch.setattr(Text, "draw", record)

    def check(figure):
        boxes.clear()
        FigureCanvasAgg(figure).draw()
        page = figure.bbox.padded(1)
        for text, box in boxes.items():
            assert page.contains(*box.min) and page.contains(*box.max), f"{text} is cut off"
        for (a, first), (b, second) in itertools.combinations(boxes.items(), 2):
            assert not first.padded(-1).overlaps(second.padded(-1)), f"{a} overlaps {b}"
        return "\n".join(text.get_text() for text in boxes)

    return check
