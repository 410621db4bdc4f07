"""One written date or time, split into its fields.

pandas guesses a single format from the first row, or guesses anew in every row, which swaps day
and month wherever it can. Splitting first lets a whole column decide their order.
"""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
# Hours east of UTC. IST has no usual meaning and is left out; CST is that of North America.
ZONE_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
ZONE_OFFSETS |= {"EET": 2, "EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5}
ZONE_OFFSETS |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8}
_CLOCK = re.compile(
    r"(?:^|(?<=[\st_,]))(?P<hour>\d{1,2})(?=:|\s*[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    rf"\s*(?P<zone>{'|'.join(ZONE_OFFSETS).lower()})?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?P<year>\s\d{4})?$"
)
_FILLER = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|\b(of|de|at)\b"
    r"|(?<=\d)(st|nd|rd|th|t$)|[年月日년월일]"
)
_QUARTER = re.compile(r"(\d{4})\W*q([1-4])|(?:q([1-4])\W+|([1-4])q\W*)(\d{4}|\d\d)")
_HALF_YEAR = re.compile(r"(\d{4})\W?[sh]([12])")
_WEEK = re.compile(r"(\d{4})\W?w(\d\d?)")


class Day(NamedTuple):
    """A date's three numbers as written, and the orders, such as "dmy", that they may be in."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]


class Stamp(NamedTuple):
    """A date, a time of day in microseconds, or both; `offset` is in minutes east of UTC.

    `zone` is the abbreviation that gave the offset, if one did.
    """

    day: Day | None
    clock: int
    offset: int | None
    zone: str = ""


def month_number(name: str) -> int | None:
    """The number of the month with this name or abbreviation, in any language that is known."""
    return _MONTHS.get(_unaccented(name.lower().strip(" .")))


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


def split_stamp(text: str) -> Stamp | None:
    """The fields of `text`, or None if it is not a date or time."""
    text = " ".join(text.lower().lstrip("'").split())
    if len(text) > 60:
        return None
    if (clock := _CLOCK.search(text)) is None:
        return Stamp(day, 0, None) if (day := _day(text)) else None
    rest = text[: clock.start()].strip() + (clock["year"] or "")
    day = _day(rest)
    hour, minute, second = (int(clock[field] or 0) for field in ("hour", "minute", "second"))
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if (rest and (day is None or hour > 24)) or minute > 59 or second > 60:
        return None
    fraction = int((clock["fraction"] or "").ljust(6, "0")[:6])
    zone = clock["zone"].upper() if clock["zone"] and not clock["sign"] else ""
    offset = 60 * ZONE_OFFSETS[zone] if zone else None
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    return Stamp(day, ((hour * 60 + minute) * 60 + second) * 10**6 + fraction, offset, zone)


@lru_cache(maxsize=4096)
def _day(text: str) -> Day | None:
    if quarter := _QUARTER.fullmatch(text):
        year, number = quarter[1] or quarter[5], quarter[2] or quarter[3] or quarter[4]
        return Day((int(year), 3 * int(number) - 2, 1), ("ymd",))
    if half := _HALF_YEAR.fullmatch(text):
        return Day((int(half[1]), 6 * int(half[2]) - 5, 1), ("ymd",))
    if week := _WEEK.fullmatch(text):
        try:
            monday = datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1)
        except ValueError:
            return None
        return Day((monday.year, monday.month, monday.day), ("ymd",))
    plain = _unaccented(_FILLER.sub(" ", text).replace("–", "-")).strip(" ,._")
    if not re.fullmatch(r"[a-z0-9][a-z0-9 ,./_-]*", plain):
        return None
    words, digits = re.findall("[a-z]+", plain), re.findall("[0-9]+", plain)
    if words == ["m"] and re.fullmatch(r"\d{4}\W?m\d\d?", plain):
        return Day((int(digits[0]), int(digits[1]), 1), ("ymd",))
    if words:
        named = len(words) == 1 and words[0] in _MONTHS
        return _with_month_name(_MONTHS[words[0]], digits) if named else None
    if len(digits) == 2 and not re.search("[-/]", plain):
        return None
    return _all_numbers(digits) if "," not in plain else None


def _with_month_name(month: int, digits: list[str]) -> Day | None:
    match [len(part) for part in digits]:
        case [2 | 4]:
            return Day((int(digits[0]), month, 1), ("ymd",))
        case [4, 1 | 2]:
            return Day((int(digits[0]), month, int(digits[1])), ("ymd",))
        case [1 | 2, 2 | 4]:
            return Day((int(digits[1]), month, int(digits[0])), ("ymd",))
    return None


def _all_numbers(digits: list[str]) -> Day | None:
    numbers = [int(part) for part in digits]
    orders: tuple[str, ...] = ("ymd",)
    match [len(part) for part in digits]:
        case [4, 1 | 2]:
            numbers.append(1)
        case [1 | 2, 4]:
            numbers = [numbers[1], numbers[0], 1]
        case [1 | 2, 1 | 2, 4]:
            orders = ("dmy", "mdy")
        case [1 | 2, 1 | 2, 2]:
            orders = ("dmy", "mdy", "ymd")
        case [4, 1 | 2, 1 | 2]:
            pass
        case _:
            return None
    return Day((numbers[0], numbers[1], numbers[2]), orders)
