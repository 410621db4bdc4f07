"""Selects, and then forecasts or fills."""

from typing import Any

import pandas as pd
from cases import Case, serve

import eqmbayes as eb


def solve(case: Case) -> dict[str, Any]:
    if "times" in case:
        chosen = eb.select(pd.Series(case["y"], pd.to_datetime(case["times"])), transform="auto")
        table = chosen.result.impute(prob=0.9)
    else:
        chosen = eb.select(case["y"], period=case["period"], transform="auto")
        table = chosen.result.forecast(case["steps"], prob=0.9)
    return {name: table[name].tolist() for name in ("value", "lower", "upper")}


serve(solve)
