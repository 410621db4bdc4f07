"""Times that are written as a range, from a start to an end."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from eqmbayes.files.cells.numerals import YEAR, Texts
from eqmbayes.series.times.stamps import split_stamp

_JOINT = r"\s*(?:--|[-–—/~])\s*|\s+(?:to|until|through|bis|au|al|tot)\s+"
# A zone in brackets is on some rows only, and may be as vague as (CET/CEST).
_ZONE = r"(?:\s*\([A-Z/]{3,9}\))?"
_CANDIDATE = re.compile(rf"(?<=[\w.])(?=({_ZONE}(?:{_JOINT}))(\w.*?)({_ZONE})$)")
_NUMBERS = re.compile(rf"(\d{{1,14}})({_JOINT})(\d{{1,14}})()")
_ISO_DURATION = re.compile(r"P(T?\d+[YMWDHS])+")
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)
_DAY = 86_400 * 10**6


class Range[T](NamedTuple):
    """The four pieces of a range's text, or of each text in a column."""

    start: T
    joint: T
    end: T
    tail: T


def split_range(text: str) -> Range[str] | None:
    """`text` as two dates or times. The end may leave out its date, or be a duration."""
    if len(text := text.strip()) > 100:
        return None
    for found in _CANDIDATE.finditer(text):
        pieces = Range(text[: found.start()], found[1], found[2], found[3])
        if _are_ends(pieces.start, pieces.end):
            return pieces
    return None


def _are_ends(start: str, end: str) -> bool:
    # "Jan 12" would be read as January 2012.
    if re.fullmatch(r"\D+\d\d?|\d\d?\D{3,}(?<![ap]m)", start.lower()):
        return False
    if not (first := split_stamp(start)):
        return False
    if not (last := split_stamp(end)):
        return bool(_ISO_DURATION.fullmatch(end))
    return bool(first.day) if last.day else not first.day or ":" in start


def _split_numbers(text: str) -> Range[str] | None:
    """`text` as one hour such as 13-14, or as years or compact dates, such as 2019/20."""
    if not (found := _NUMBERS.fullmatch(text)):
        return None
    start, _, end, _ = found.groups()
    if len(start) <= 2:
        fits = int(start) < 24 and int(end) % 24 == (int(start) + 1) % 24
    elif len(start) == 4 and len(end) == 2:
        fits = int(end) == (int(start) + 1) % 100
    else:
        fits = bool(YEAR.match(start)) and len(start) == len(end)
    return Range(*found.groups()) if fits else None


def column_ranges(texts: Texts) -> Range[Texts] | None:
    """The pieces of each of `texts`, if they are ranges. Any other text is all start."""
    sample = {text for text in (*texts[:30], *texts[:: len(texts) // 30 + 1]) if text}
    if not _are_ranges(sample):
        return None
    # Texts that differ only in their digits are cut alike, which spares parsing each.
    cuts: dict[str, list[slice]] = {}
    pieces = []
    for text in texts.tolist():
        pattern = text.translate(_DIGITS_ALIKE)
        if pattern not in cuts and (found := _split_numbers(text) or split_range(text)):
            sizes = np.cumsum([0, *map(len, found)]).tolist()
            cuts[pattern] = list(map(slice, sizes, sizes[1:]))
        pieces.append(
            [text[cut] for cut in cuts[pattern]] if pattern in cuts else [text, "", "", ""]
        )
    return Range(*np.array(pieces, dtype=object).T)


def _are_ranges(texts: set[str]) -> bool:
    found = {text: pair for text in texts if (pair := _split_numbers(text) or split_range(text))}
    if len(found) <= 0.8 * len(texts):
        return False
    # Small numbers that stop short of noon are likelier ages or sizes than hours.
    if all(re.fullmatch(r"0?\d|1[01]", pair.start) for pair in found.values()):
        return False
    if not all(map(split_stamp, found)):
        return True
    # Each is also one time: 2001-02 is a month, and 09:00-10:00 has a UTC offset. Only in ranges
    # does the end move with the start.
    if not any(":" in text for text in found):
        return len(found) == len(texts) > 2
    pairs = {(_clock(pair.start), _clock(pair.end)) for pair in found.values()}
    lengths = Counter((end - start) % _DAY for start, end in pairs)
    return max(lengths.values()) > max(2, len(pairs) / 2)


def _clock(text: str) -> int:
    return stamp.clock if (stamp := split_stamp(text)) else 0
