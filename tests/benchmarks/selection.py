"""Measures `select` on real series, beside the first release and two peers.

    python tests/benchmarks/selection.py [hourly] [m3] --released FOLDER

FOLDER is a checkout of commit 9c9d66d. EQMBAYES_REAL_DATA names a folder with m3.csv and
series/*.csv. Each contender gets one core, and its time covers selecting and then filling or
forecasting. It exits with 1 if a target is missed; times are judged in processor seconds, and
MASE to the three decimals shown.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness import HERE, answer_of, checkout, python_of, real, require_r
from printing import judged, line, missed, table

OURS, RELEASED, R, STATSFORECAST = "eqmbayes", "released", "R", "statsforecast"
TITLES = {
    OURS: "eqmbayes",
    RELEASED: "eqmbayes at 9c9d66d",
    R: "R's auto.arima",
    STATSFORECAST: "statsforecast's AutoARIMA",
}
HOURLY = ("electricity_vic_hourly", "pedestrians_melbourne_hourly")
SPEED_UP, OUTAGE_ERROR = 10.0, 2 / 3


class Setting(NamedTuple):
    contenders: list[str]
    released: Path | None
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


def scores_of(name: str, cases: list[Case], warm_up: Case, setting: Setting) -> pd.DataFrame:
    """A `Score` for each case, all from one process."""
    source = {OURS: HERE.resolve().parent.parent, RELEASED: setting.released}.get(name)
    with tempfile.TemporaryDirectory() as folder:
        questions = Path(folder) / "cases.json"
        questions.write_text(json.dumps([case.question for case in (warm_up, *cases)]))
        answers, _ = answer_of([*command_of(name), questions], checkout=source)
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


def hourly(setting: Setting) -> None:
    frames = {name: pd.read_csv(real(f"series/{name}.csv")) for name in HOURLY}
    labels = [(name, pattern) for name in HOURLY for pattern in ("scattered", "outages")]
    cases = [filling_case(frames[name], pattern) for name, pattern in labels]
    warm_up = filling_case(frames[HOURLY[0]].head(100), "scattered")
    names = [name for name in setting.contenders if name in (OURS, RELEASED)]
    scores = {name: scores_of(name, cases, warm_up, setting) for name in names}
    table(
        "Filling hourly series",
        *("series", "gaps", "program", "processor s", "wall s", "mean error", "90% intervals hold"),
        f"times as fast (target {SPEED_UP:g})",
        "share of the error (target 2/3 in outages)",
    )
    for row, (series, pattern) in enumerate(labels):
        for name in names:
            score, verdicts = scores[name].iloc[row], ["", ""]
            if name == OURS and RELEASED in scores:
                before = scores[RELEASED].iloc[row]
                speed, share = before.processor / score.processor, score.error / before.error
                verdicts = [
                    judged(f"{speed:.1f}", speed >= SPEED_UP),
                    judged(f"{share:.2f}", share <= OUTAGE_ERROR or pattern != "outages"),
                ]
            figures = [f"{x:.1f}" for x in (score.processor, score.wall, score.error)]
            line(series, pattern, TITLES[name], *figures, coverage(score), *verdicts)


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
        scores = {name: scores_of(name, cases, cases[-1], setting) for name in setting.contenders}
        for name, score in scores.items():
            error, seconds = score.error.mean(skipna=False), score.processor.sum()
            figures = [f"{error:.3f}", f"{seconds:.1f}"]
            if name == OURS and RELEASED in scores:
                before = scores[RELEASED]
                figures = [
                    judged(figures[0], round(error, 3) <= round(before.error.mean(), 3)),
                    judged(figures[1], seconds <= before.processor.sum()),
                ]
            line(form, TITLES[name], *figures, f"{score.wall.sum():.1f}", coverage(score))


SECTIONS = {"hourly": hourly, "m3": m3}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"from {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--released", type=checkout, metavar="FOLDER", help="a checkout of 9c9d66d")
    parser.add_argument("--only", action="append", choices=TITLES, help="may be repeated")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="one M3 series in N")
    given = parser.parse_args()
    contenders = given.only or list(TITLES)
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    if RELEASED in contenders and not given.released:
        parser.error("--released must name a checkout of the project")
    for section in given.sections or SECTIONS:
        SECTIONS[section](Setting(contenders, given.released, given.every))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
