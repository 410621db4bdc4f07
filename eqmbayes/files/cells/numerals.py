"""Numbers, their flags and gaps as people write them."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eqmbayes.support.checks import as_list
from eqmbayes.support.types import Bools

type Texts = NDArray[np.object_]

YEAR = re.compile(r"(1[5-9]|2[01])\d\d")
LIMIT = re.compile(r"(?:[<>]=?|[≤≥])\s*(?:[-+]?[.,]?\d|(?i:lo[dq]|m?dl|rl)$)")

_GAP_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "nat", "\\n"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#null!", "#ref!"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", "?", "…", "[x]", "[c]", "[z]"}
)
# Dashes, asterisks, Eurostat's colon with any flags, and the MM of NOAA's buoys.
_GAP_SIGNS = re.compile(r"-{3,}[*#]?|\*+|:\s?@?[A-Za-z]{0,3}|MM")
# Letters that would change the value are no flags: multipliers (12k, 3M, 2bn), the south and west
# of a coordinate, and slips for a digit (1O, 2l).
_FLAGGED = re.compile(
    r"(?P<number>.*[\d%])(?P<flag>\s*[*#†‡§|]{1,3}|\s*[(\[][A-Za-z]{1,2}[)\]]"
    r"|\s*(?![bBgGIkKlmMoOStTW])[A-Za-z]|\s+(?!bn)[bcdefinprsuz]{1,3})"
)
# Full-width characters and typographic minus signs. NFKC would also turn 10² into 102.
TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: 45, 0x2013: 45}
_DECORATION = re.compile(r"^'|^=\"|\"$|[$€£¥₹%]")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other}]\d\d)*([{other}]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


class Flagged(NamedTuple):
    """A number as it is written, and the mark or letter after it, if any."""

    number: str
    flag: str


def split_flag(text: str) -> Flagged:
    """`text` as a number and its flag, such as the * of an estimate."""
    found = _FLAGGED.fullmatch(text.strip())
    if found and possible_marks(found["number"]):
        return Flagged(found["number"], found["flag"].strip())
    return Flagged(text, "")


def trimmed(cells: Texts) -> Texts:
    """`cells` without the spaces around them."""
    return np.array(list(map(str.strip, cells.tolist())), dtype=object)


def matching(texts: Texts, pattern: str) -> Bools:
    """Which of `texts` match `pattern` in full."""
    # pandas is the quicker on all but short columns, of which a wide table has thousands.
    if len(texts) < 500:
        matches = map(re.compile(pattern, re.ASCII).fullmatch, texts)
        return np.array(list(map(bool, matches)), dtype=bool)
    return pd.Series(texts, dtype="str").str.fullmatch(pattern).to_numpy(dtype=bool, copy=True)


def _bare(text: str) -> str:
    """`text` without currency, percent signs, spaced thousands or an accountant's brackets."""
    text = _DECORATION.sub("", text.strip().translate(TO_ASCII))
    text = _SPACED_THOUSANDS.sub("", text.strip())
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") else text


def possible_marks(text: str) -> str:
    """The decimal marks with which `text` is a number: "", ".", "," or ".,"."""
    bare = _bare(text)
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(bare))


def to_number(text: str, mark: str) -> float | None:
    """The value of `text` with this decimal mark, or None if it is not a number."""
    if not _NUMBER[mark].fullmatch(text) and not _NUMBER[mark].fullmatch(text := _bare(text)):
        return None
    return float(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))


def any_number(text: str) -> float | None:
    """The value of `text` with the first decimal mark that suits it, or None if neither does."""
    marks = possible_marks(text)
    return to_number(text, marks[0]) if marks else None


class GapWords(NamedTuple):
    """The words and numbers that stand for a gap."""

    words: frozenset[str] = _GAP_WORDS
    numbers: tuple[float, ...] = ()
    suspect_codes: bool = True

    @classmethod
    def including(cls, na_values: Any) -> "GapWords":
        """The usual words and the user's: one value, several, or a comma-separated list."""
        if na_values is None:
            return cls()
        words: set[str] = set()
        for text in map(str, as_list(na_values)):
            parts = [text] if possible_marks(text) else text.split(",")
            words.update(part.strip().lower() for part in parts)
        numbers = tuple(number for number in map(any_number, words) if number is not None)
        return cls(_GAP_WORDS | words, numbers, "none" not in words)

    def covers(self, text: str) -> bool:
        """Whether `text` is a word for a gap."""
        text = text.strip()
        return text.lower() in self.words or bool(_GAP_SIGNS.fullmatch(text))

    def among(self, texts: Texts) -> Bools:
        """Which of the trimmed `texts` are words for a gap."""
        # Most cells begin with a digit, and no word for a gap does unless the user has named it.
        found = ~matching(texts, "[0-9].*")
        if any(word[:1].isdigit() for word in self.words):
            found[:] = True
        codes, distinct = pd.factorize(texts[found])
        found[found] = np.array([self.covers(text) for text in distinct], dtype=bool)[codes]
        return found


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of `texts` need, if any of them can be read only one way."""
    possible = (possible_marks(split_flag(text).number) for text in texts)
    needed = [marks for marks in possible if len(marks) == 1]
    return max(".,", key=needed.count) if needed else None
