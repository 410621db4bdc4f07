"""Measures `select` on real series, beside two peers.

    python run.py with python tests/benchmarks/selection.py [hourly] [m3]

EQMBAYES_REAL_DATA names a folder with m3.csv and series/*.csv. Each contender gets one core, and
its time covers selecting and then filling or forecasting.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness import HERE, answer_of, python_of, real, require_r
from printing import line, table

OURS, R, STATSFORECAST = "eqmbayes", "R", "statsforecast"
TITLES = {
    OURS: "eqmbayes",
    R: "R's auto.arima",
    STATSFORECAST: "statsforecast's AutoARIMA",
}
HOURLY = ("electricity_vic_hourly", "pedestrians_melbourne_hourly")


class Setting(NamedTuple):
    contenders: list[str]
    #: Take one M3 series in so many.
    every: int


class Case(NamedTuple):
    #: What a contender is told.
    question: dict[str, Any]
    #: For each row of its answer; NaN where that is not scored.
    truth: np.ndarray
    #: What the error is divided by.
    scale: float = 1.0


class Score(NamedTuple):
    error: float
    covered: int
    scored: int
    processor: float
    wall: float


def listed(values: pd.Series) -> list[float | None]:
    return [None if np.isnan(x) else x for x in values]


def command_of(name: str) -> list[Any]:
    scripts = HERE / "contenders"
    if name == R:
        require_r()
        return ["Rscript", scripts / "select_r.R"]
    if name == STATSFORECAST:
        return [python_of(name), scripts / "select_statsforecast.py"]
    return [sys.executable, scripts / "select_eqmbayes.py"]


def score_of(case: Case, answer: dict[str, Any]) -> Score:
    scored = ~np.isnan(case.truth)
    truth = case.truth[scored]
    value, lower, upper = (np.array(answer[x], float)[scored] for x in ("value", "lower", "upper"))
    return Score(
        error=np.abs(value - truth).mean() / case.scale,
        covered=((lower <= truth) & (truth <= upper)).sum(),
        scored=len(truth),
        processor=answer["processor"],
        wall=answer["wall"],
    )


def scores_of(name: str, cases: list[Case], warm_up: Case) -> pd.DataFrame:
    """A `Score` for each case, all from one process."""
    with tempfile.TemporaryDirectory() as folder:
        questions = Path(folder) / "cases.json"
        questions.write_text(json.dumps([case.question for case in (warm_up, *cases)]))
        answers, _ = answer_of([*command_of(name), questions])
    return pd.DataFrame([score_of(*pair) for pair in zip(cases, answers, strict=True)])


def filling_case(frame: pd.DataFrame, pattern: str) -> Case:
    hidden = frame[pattern] == 1
    question = {"times": frame["time"].tolist(), "y": listed(frame["truth"].mask(hidden))}
    return Case(question, frame["truth"].where(hidden).to_numpy())


def forecasting_case(rows: pd.DataFrame, gappy: bool) -> Case:
    past, future = rows[rows["part"] != "test"], rows[rows["part"] == "test"]
    period = int(rows["period"].iloc[0])
    y = past["y"].mask(gappy & (past["part"] == "hidden"))
    question = {"y": listed(y), "period": period, "steps": len(future)}
    return Case(question, future["y"].to_numpy(), past["y"].diff(period).abs().mean())


def hourly(_: Setting) -> None:
    frames = {name: pd.read_csv(real(f"series/{name}.csv")) for name in HOURLY}
    labels = [(name, pattern) for name in HOURLY for pattern in ("scattered", "outages")]
    cases = [filling_case(frames[name], pattern) for name, pattern in labels]
    warm_up = filling_case(frames[HOURLY[0]].head(100), "scattered")
    scores = scores_of(OURS, cases, warm_up)
    columns = "series", "gaps", "processor s", "wall s", "mean error", "90% intervals hold"
    table("Filling hourly series", *columns)
    for label, (_, score) in zip(labels, scores.iterrows(), strict=True):
        figures = [f"{x:.1f}" for x in (score.processor, score.wall, score.error)]
        line(*label, *figures, coverage(score))


def coverage(scores: pd.DataFrame | pd.Series) -> str:
    return f"{np.sum(scores.covered) / np.sum(scores.scored):.0%}"


def m3(setting: Setting) -> None:
    groups = pd.read_csv(real("m3.csv")).groupby("id")
    series = [rows for _, rows in groups][:: setting.every]
    table(
        f"Forecasting {len(series)} series of the M3 competition",
        *("series", "program", "mean MASE", "processor s", "wall s", "90% intervals hold"),
    )
    for form in ("complete", "gappy"):
        cases = [forecasting_case(rows, form == "gappy") for rows in series]
        scores = {name: scores_of(name, cases, cases[-1]) for name in setting.contenders}
        for name, score in scores.items():
            error, seconds = score.error.mean(skipna=False), score.processor.sum()
            figures = [f"{error:.3f}", f"{seconds:.1f}"]
            line(form, TITLES[name], *figures, f"{score.wall.sum():.1f}", coverage(score))


SECTIONS = {"hourly": hourly, "m3": m3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"from {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--only", action="append", choices=TITLES, help="may be repeated")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="one M3 series in N")
    given = parser.parse_args()
    contenders = given.only or list(TITLES)
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    for section in given.sections or SECTIONS:
        SECTIONS[section](Setting(contenders, given.every))


if __name__ == "__main__":
    main()
