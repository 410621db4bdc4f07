"""Our task in irregular.py."""

import pandas as pd
from timing import climb_and_search, serve_one

import eqmbayes as eb


def fit(file, p, errors):
    table = pd.read_csv(file, index_col="time")
    y = eb.Readings(table["value"], sd=table["sd"]) if errors else table["value"]
    return climb_and_search(y, eb.CARMA(p))


if __name__ == "__main__":
    serve_one(fit)
