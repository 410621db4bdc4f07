"""Real series with gaps that come with the package."""

from contextlib import AbstractContextManager
from importlib import resources
from pathlib import Path

import pandas as pd

__all__ = ["co2", "ozone", "presidents"]


def ozone() -> pd.DataFrame:
    """Daily air quality in New York, May to September 1973.

    From the New York State Department of Conservation and the National Weather Service, via R's
    ``airquality``.

    Returns
    -------
    pandas.DataFrame
        153 days of ``ozone`` (37 gaps), ``temp``, ``wind`` and ``solar`` (7 gaps).
    """
    return _example("ozone", "D")


def presidents() -> pd.DataFrame:
    """Quarterly approval of the US president, 1945 to 1974.

    From Gallup, via R's ``presidents``.

    Returns
    -------
    pandas.DataFrame
        120 quarters of ``approval``, with 6 gaps. The first quarter is one of them.
    """
    return _example("presidents", "QS")


def co2() -> pd.DataFrame:
    """Weekly carbon dioxide at Mauna Loa, 1958 to 2001.

    From Keeling and Whorf (public domain), via statsmodels.

    Returns
    -------
    pandas.DataFrame
        2,284 weeks of ``co2``, with 59 gaps.
    """
    return _example("co2", "W-SAT")


def _file(name: str) -> AbstractContextManager[Path]:
    return resources.as_file(resources.files(__name__) / f"{name}.csv")


def _example(name: str, freq: str) -> pd.DataFrame:
    with _file(name) as file:
        frame = pd.read_csv(file, index_col="date", parse_dates=True).astype(float)
    frame.index = pd.DatetimeIndex(frame.index, freq=freq)
    return frame
