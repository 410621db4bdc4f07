"""Checks of single arguments, shared by every public entry point."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from eqmbayes.errors import InputError

#: What one answer may hold: 4 GB of numbers, in up to ten million draws or repeats.
MOST_NUMBERS, MOST_ROWS = 500_000_000, 10_000_000


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def count_up_to(name: str, value: Any, least: int, most: int, reason: str = "") -> int:
    """`whole_number`, for a count that must not be left to run out of memory or time."""
    if whole_number(name, value, least) > most:
        raise InputError(f"{name} is {value:,}, and the limit is {most:,}{reason}. Ask for fewer.")
    return int(value)


def row_count(name: str, value: Any, row_size: int, least: int = 1) -> int:
    """A count of draws or repeats, each of which holds `row_size` numbers."""
    most = max(min(MOST_NUMBERS // max(row_size, 1), MOST_ROWS), least)
    return count_up_to(name, value, least, most, f" when each holds {row_size:,} numbers")


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a float, if it is finite and within the closed range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {span}, not {value!r}.")
    return float(value)


def probability(value: Any) -> float:
    """`value` as the probability that an interval holds."""
    if not 0.0 < number("prob", value) < 1.0:
        raise InputError(f"prob must be above 0 and below 1, such as 0.9, not {value!r}.")
    return float(value)


def as_list(given: Any) -> list[Any]:
    """An argument that may be one value or several. A string is one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def one_of(name: str, value: Any, *choices: Any) -> None:
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
