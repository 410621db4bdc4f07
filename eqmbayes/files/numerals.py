"""Numbers and gaps as people write them."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.series.messages import Note
from eqmbayes.support.types import Floats

_GAP_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "nat", "\\n"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#null!", "#ref!"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", "?"}
)
# Full-width characters and typographic minus signs. NFKC would also turn 10² into 102.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: 45, 0x2013: 45}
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
_GAP_CODES = np.array(
    [sign * (10.0**k - last) for sign in (-1, 1) for k in range(3, 10) for last in (1, 0.1, 0.01)]
    + [-99, -99.9, -99.99, -8888, -7777, -32767, -32768, 32767, 65535, 9.96921e36]
    + [sign * 10.0**k for sign in (-1, 1) for k in (20, 30, 35, 36, 37, 38)]
)


def _bare(text: str) -> str:
    """`text` without currency, percent signs, spaced thousands or an accountant's brackets."""
    text = _DECORATION.sub("", text.strip().translate(_TO_ASCII))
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


class Gaps(NamedTuple):
    """The words and numbers that stand for a gap."""

    words: frozenset[str] = _GAP_WORDS
    numbers: tuple[float, ...] = ()
    suspect_codes: bool = True

    @classmethod
    def including(cls, na_values: Any) -> "Gaps":
        """The usual words and the user's: one value, several, or a comma-separated list."""
        if na_values is None:
            return cls()
        several = isinstance(na_values, Iterable) and not isinstance(na_values, str)
        words: set[str] = set()
        for text in map(str, na_values if several else [na_values]):
            parts = [text] if possible_marks(text) else text.split(",")
            words.update(part.strip().lower() for part in parts)
        numbers = (to_number(word, marks[0]) for word in words if (marks := possible_marks(word)))
        return cls(
            _GAP_WORDS | words, tuple(n for n in numbers if n is not None), "none" not in words
        )

    def covers(self, text: str) -> bool:
        """Whether `text` is a word for a gap."""
        return text.strip().lower() in self.words


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of `texts` need, if any of them can be read only one way."""
    needed = [marks for marks in map(possible_marks, texts) if len(marks) == 1]
    return max(".,", key=needed.count) if needed else None


def assumed_mark(
    texts: Sequence[str], separator: str, describe: Callable[[int], str]
) -> tuple[str, tuple[Note, ...]]:
    """The decimal mark of numbers that all read both ways, such as 1,234, by the file's habits."""
    usual = "," if separator == ";" else "."
    marked = [k for k, text in enumerate(texts) if re.search("[.,]", text) and possible_marks(text)]
    if not marked:
        return usual, ()
    text = texts[marked[0]]
    written = "." if "." in text else ","
    if written == usual == ".":
        return ".", ()
    mark = "." if separator == "," else written
    remedy = 'decimal="." or "," (--decimal)'
    # Three decimals in some rows and none in the others look like thousands after all.
    some_whole = sum(bool(possible_marks(text)) for text in texts) > len(marked)
    if separator != "," and (some_whole or separator != ";"):
        raise InputError(
            f"{text!r} in {describe(marked[0])} may be {to_number(text, '.'):g} or "
            f"{to_number(text, ','):g}. Name the decimal mark with {remedy}."
        )
    note = f"Read {text!r} as {to_number(text, mark):g}. If that is wrong, pass {remedy}."
    return mark, (Note(note, important=True),)


def parse_numbers(
    texts: Sequence[str], mark: str, gaps: Gaps, describe: Callable[[int], str]
) -> Floats:
    """A column's values, NaN at gaps; `describe` names a cell in a refusal."""
    values = np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        if gaps.covers(text):
            continue
        number = to_number(text, mark)
        if number is None or abs(number) == np.inf:
            raise InputError(f"{text!r} in {describe(row)} {_fault(text, mark)}")
        values[row] = number
    values[np.isin(values, gaps.numbers)] = np.nan
    if gaps.suspect_codes and (found := _gap_code(values)) is not None:
        code = f"{values[found]:.12g}"
        raise InputError(
            f"{code} in {describe(found)} is far from the other values and looks like a code for a "
            f"gap. If it is, pass na_values={code} (--na-values={code}). If it is a measurement, "
            'pass na_values="none" (--na-values none).'
        )
    return values


def _fault(text: str, mark: str) -> str:
    if possible_marks(text) == _OTHER_MARK[mark]:
        return (
            f"is not a number with the decimal mark {mark!r}. Use one mark throughout, or name it "
            "with decimal (--decimal)."
        )
    infinite = possible_marks(text) or text.lower().lstrip("+-") in ("inf", "infinity", "∞")
    return (
        f"is {'infinite' if infinite else 'not a number'}. Correct it or, if it marks a gap, "
        "list it in na_values (--na-values)."
    )


def _gap_code(values: Floats) -> int | None:
    """The first row with a customary code for a gap that the other values come nowhere near."""
    coded = np.isin(values, _GAP_CODES)
    others = values[~coded & ~np.isnan(values)]
    if not coded.any() or not len(others):
        return None
    low, high = others.min(), others.max()
    below = values < (0 if low >= 0 else low - (high - low))
    far = coded & (below | (values > high + 2 * (high - low)))
    return int(far.argmax()) if far.any() else None
