"""The value of ``--lags``."""

import itertools
import re
from collections.abc import Iterator

from eqmbayes.errors import InputError

_LAG_OR_RUN = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")


def parsed_lags(text: str) -> int | Iterator[int]:
    """What `AR` takes for its lags: the count in "3", or the lags themselves in "1-3,24"."""
    terms = text.strip("[] ").replace(" ", "")
    runs = [_lag_range(term, text) for term in terms.removesuffix(",").split(",")]
    if terms.isdecimal() and not text.lstrip().startswith("["):
        return int(terms)
    return itertools.chain(*runs)  # lazy, so that the model can refuse a huge run unbuilt


def _lag_range(term: str, text: str) -> range:
    found = _LAG_OR_RUN.fullmatch(term)
    run = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not run:
        raise InputError(
            f"--lags takes a count, such as 3, or the lags, such as 1-3,24,168, not {text!r}."
        )
    return run
