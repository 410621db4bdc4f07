"""What the words of a heading say, and the names that columns get from them."""

import re
import unicodedata
from collections.abc import Iterable

TIME_NAME = re.compile(
    r"t|ds|(date|time|datetime|timestamp|year|datum|zeit|jahr|fecha|epoch|unix)([\W_].*)?"
)
# From the longest part of a time to the shortest. The first heading of each is never anything else.
PART_NAMES = {
    "year": ("year", "yyyy", "yy", "yr", "jahr", "jaar", "annee", "année", "año", "ano", "anno"),
    "quarter": ("quarter", "qtr", "q", "quartal", "trimestre"),
    "month": ("month", "mm", "mo", "mon", "mn", "mth", "monat", "maand", "mois", "mes", "mese"),
    "week": ("week", "wk", "woche", "kw", "semaine", "semana"),
    "day of year": ("day of year", "doy", "jday", "yday", "julian day"),
    "day": ("day", "dd", "dy", "da", "tag", "dag", "jour", "dia", "día", "giorno"),
    "hour": ("hour", "hh", "hr", "h", "he", "hour ending", "stunde", "uur", "heure", "hora", "ora"),
    "clock": ("hhmm", "hrmn", "time", "hour", "zeit", "uhrzeit"),
    "minute": ("minute", "mm", "mn", "min", "mi"),
    "second": ("second", "ss", "sec"),
}

_PARTS = {name for names in PART_NAMES.values() for name in names}
_TIME_WORD = re.compile(
    r"(?<![^\W_])(dates?|time|datetime|timestamp|datum|zeit|fecha|y{2,4}-?mm(-?dd)?(hh)?)(?![^\W_])"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,2}[%°].{0,2}|\w{1,3}/\w{1,3}|deg ?[a-z]?|[kcm]?[mgl]|[hk]?pa|mb(ar)?|ft|in"
    r"|nmi|pp[mb]|m?v|volts?|k?wh?|cfs|sec|days|hours|units?|avg|smp|tot|ts|rn|\d+[sdn]"
)


def folded(name: str) -> str:
    """A name without the differences that a reader would not notice."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain_heading(heading: str) -> str:
    """A heading folded, and without the # of a comment or a unit in brackets."""
    return re.sub(r"^#\s*|(?<=\w)\s*[(\[].*[)\]]$", "", folded(heading))


def speaks_of_time(heading: str) -> bool:
    """Whether a heading has a word for time anywhere in it, or names a part of a date."""
    name = plain_heading(heading)
    parts = name in PART_NAMES or name in PART_NAMES["year"]
    return parts or bool(TIME_NAME.fullmatch(name) or _TIME_WORD.search(name))


def are_units(cells: list[str]) -> bool:
    """Whether at least half of the `cells` that do not name a part of a time are units."""
    names = [folded(cell) for cell in cells]
    if len(_PARTS.intersection(names)) > 1:
        names = [name for name in names if name not in _PARTS]
    units = sum(bool(_UNIT.fullmatch(name)) for name in names)
    return units > 0 and 2 * units >= len(names)


def is_sentence(text: str) -> bool:
    """Whether `text` reads as prose rather than as a list of names."""
    return bool(re.search(r"\w (of|the|at|for|from|in|by|and|is|are|with) \w|\w:( |$)", text))


def distinct_names(header: Iterable[str]) -> list[str]:
    """A distinct name for each column: its heading, else its number counted from 1."""
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = " ".join(cell.removeprefix("# ").split()) or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return list(names)
