"""Forecasts by statsforecast's AutoARIMA. It cannot select through gaps, so lines fill them."""

from typing import Any

import numpy as np
from cases import Case, serve
from statsforecast.models import AutoARIMA


def solve(case: Case) -> dict[str, Any]:
    y, time = case["y"], np.arange(len(case["y"]))
    filled = np.interp(time, time[~np.isnan(y)], y[~np.isnan(y)])
    found = AutoARIMA(season_length=case["period"]).forecast(filled, case["steps"], level=[90])
    columns = {"value": "mean", "lower": "lo-90", "upper": "hi-90"}
    return {ours: np.asarray(found[theirs]).tolist() for ours, theirs in columns.items()}


serve(solve)
