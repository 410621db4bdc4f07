"""The values of ``--bounds`` and ``--kind``, which hold for every column or for those they name."""

import re
from collections.abc import Callable
from typing import Any

from eqmbayes.errors import InputError


def by_column(flag: str, given: list[str], parse: Callable[[str], Any]) -> Any:
    """One value, or a dict of them from terms such as "rain=0,,humidity=0,100"."""
    if not any("=" in text for text in given):
        return parse(given[-1])
    values = {}
    for term in (term for text in given for term in re.split(r",(?=[^,=]+=)", text)):
        name, _, value = (part.strip() for part in term.rpartition("="))
        if not name or name in values:
            raise InputError(
                f"{flag} takes one value for all columns, or COLUMN=VALUE once for each of some "
                f"columns. {term!r} does not go with the rest."
            )
        values[name] = parse(value)
    return values


def parsed_bounds(text: str) -> Any:
    """What `impute` takes for its bounds."""
    word = text.strip().lower()
    if word in ("auto", "none"):
        return None if word == "none" else word
    try:
        lower, upper = (None if x.strip() in ("", "none") else float(x) for x in word.split(","))
    except ValueError:
        raise InputError(
            "--bounds takes auto, none, or LOW,HIGH with an open side left empty, as in 0,100 or "
            f"0, alone; not {text!r}."
        ) from None
    return lower, upper
