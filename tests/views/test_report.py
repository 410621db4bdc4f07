import base64
from html.parser import HTMLParser

import pytest

import eqmbayes as eb
from eqmbayes.views.plots.kinds import KINDS


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]


def test_report_holds_everything_itself(compared, tmp_path):
    compared.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    # Behind the exact values of an ARMA model there is nothing more to show.
    kinds = KINDS.keys() - {"smooth", "states", "effects"}
    assert set(page.values("id")) == {*kinds, "validation", "settings"}
    pictures = [source.removeprefix("data:image/png;base64,") for source in page.values("src")]
    assert [base64.b64decode(picture)[:4] for picture in pictures] == [b"\x89PNG"] * len(kinds)
    assert all(link.startswith(("#", "data:")) for link in page.values("href"))
    for text in ("can stand in for the MLE", "draws=150", f"{compared.diagnose().aic:.2f}"):
        assert text in page.text
    lines = compared.validate("mle").loc["straight lines", "error"]
    assert f"{lines:.4g}" in page.text.partition("straight lines")[2]


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (eb.StateSpace.local_level(), "states"),
        (eb.Pooled(eb.ARMA(1, 0)), "effects"),
        (eb.CARMA(1), "smooth"),
    ],
)
def test_report_shows_what_only_this_model_has(ozone, tmp_path, model, kind):
    y = ozone.set_axis([ozone.index.month, ozone.index]) if kind == "effects" else ozone
    eb.fit(y, model).report(tmp_path / "report.html")
    shown = set(Page(tmp_path / "report.html").values("id"))
    assert shown & {"smooth", "states", "effects"} == {kind}
    assert shown >= {"posterior", "series", "forecast", "diagnostics"}


def test_report_escapes_names_and_says_what_is_absent(hostile, tmp_path):
    hostile.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert "x" not in page.values("src")
    for name in (r"_<script>$\bad_^$", r"<img src=x> $\oops{$", r"_<b>$\no$"):
        assert name in page.text
    assert "forecast" not in page.values("id")
    assert "Forecast" in page.text.partition("Not shown")[2]


@pytest.mark.parametrize("options", [{"prob": 2}, {"method": "em"}, {"steps": -1}])
def test_mistake_keeps_the_earlier_report(fitted, tmp_path, options):
    (path := tmp_path / "report.html").write_text("earlier")
    with pytest.raises(eb.InputError, match=next(iter(options))):
        fitted.report(path, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
