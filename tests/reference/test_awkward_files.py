import json

import pytest

import eqmbayes as eb
from tests.command import run


@pytest.fixture
def fit(outside, capsys):
    def fit(name, *flags, order="1,0"):
        code, out, err = run(
            capsys,
            "fit",
            next((outside.parent / "cases").glob(f"{name}.*")),
            "--order",
            order,
            "--json",
            *flags,
        )
        return code, json.loads(out)["methods"]["mle"] if code == 0 else out, err

    return fit


@pytest.mark.parametrize(
    ("name", "flags", "note"),
    [
        *[
            (x, [], "")
            for x in (
                "clean",
                "rows_absent",
                "newest_first",
                "gap_words",
                "one_column",
                "clock_change",
            )
        ],
        ("weekdays", [], "weekday"),
        ("logger_jitter", [], "grid"),
        ("sentinel", ["--na-values", "-999"], ""),
        ("comment_above_columns", ["--column", "column 4"], "1 month"),
        ("compact_dates", [], "9 of 60"),
        ("marked_values", ["--column", "level"], "marks"),
        ("logger_events", [], "Left out 2 rows"),
        ("years_across", ["--column", "level"], ""),
        ("twice_a_month", [], "half a month"),
    ],
)
def test_the_clean_result(fit, name, flags, note):
    code, mle, err = fit(name, *flags)
    assert code == 0
    found = [mle["params"]["ar"][0], mle["params"]["mu"], mle["params"]["sigma"]]
    assert found == pytest.approx([0.76046, 19.2620, 1.03286], abs=1e-4)
    assert mle["loglik"] == pytest.approx(-76.055875, abs=1e-6)
    assert note in err


@pytest.mark.parametrize(
    ("name", "order", "words"),
    [
        ("sentinel", "1,0", ["-999", "--na-values"]),
        ("repeated_time", "1,0", ["2025-03-"]),
        ("long", "1,0", ["'well'", "--by"]),
        ("constant", "1,0", ["constant"]),
        ("short", "4,4", ["at least 12", "has 8"]),
    ],
)
def test_refusals(fit, name, order, words):
    code, out, err = fit(name, order=order)
    assert (code, out) == (2, "")
    assert all(word in err.splitlines()[-1] for word in words)


def test_a_long_file_gives_a_column_a_well(outside):
    cases = outside.parent / "cases"
    frame = eb.read(cases / "long.csv", by="well")
    assert frame.columns.tolist() == ["upper", "lower"]
    assert frame["upper"].equals(eb.read(cases / "clean.csv"))


def test_a_short_series_fits_a_small_model(fit):
    assert fit("short")[1]["converged"]


@pytest.mark.parametrize(
    ("name", "ar", "loglik", "word"),
    [
        ("every_other", 0.79694, -164.08728, "sign"),
        ("trending", 0.99964, -243.1293, "differencing"),
    ],
)
def test_doubtful_fits(fit, name, ar, loglik, word):
    _, mle, err = fit(name)
    assert abs(mle["params"]["ar"][0]) == pytest.approx(ar, abs=1e-5)
    assert mle["loglik"] == pytest.approx(loglik, abs=1e-4)
    assert word in err
    assert word in " ".join(mle["warnings"])
