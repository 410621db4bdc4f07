"""Limits as laboratories write them: in a value's own cell, or in a remark beside it."""

import operator
import re
from typing import NamedTuple

from eqmbayes.files.cells.numerals import TO_ASCII, GapWords, possible_marks, split_flag

BELOW = -1
ABOVE = 1

_SIGNS = TO_ASCII | str.maketrans("≦⩽≧⩾﹤﹥_", "≤≤≥≥<> ")
_KIND = "detection|reporting|quantification|quantitation"
_LIMIT_NAME = (
    rf"(?:the )?(?:(?:lower |upper |method )?(?:{_KIND})(?: limit| level)?"
    rf"|limit(?: of (?:{_KIND}))?|range|[lu]?lo[dqr]|[mp]?[dqr]l|l[dq]|nw?g|bg)"
)
# The qualifier U, for "undetected", is a capital. Statistical offices write u for "unreliable".
_WORDS = {
    BELOW: r"n[./]?d\.?|b\.?d\.?l\.?|bql|blq|blo[dq]|no[nt][- ]?detect(?:ed|s)?"
    r"|undetect(?:ed|able)|(?-i:UJ?)|left(?:[- ]censored)?",
    ABOVE: r"tntc|too numerous to count|right(?:[- ]censored)?",
}
_COMPARISONS = {
    BELOW: r"<=|=<|[<≤]|lt|less than(?: or equal to)?|(?:present )?below|under",
    ABOVE: r">=|=>|[>≥]|gt|(?:greater|more) than(?: or equal to)?|(?:present )?above|over",
}
_PHRASES = {
    side: re.compile(
        rf"(?:(?:{_WORDS[side]}) ?)?(?:(?:{_COMPARISONS[side]}) ?(?:{_LIMIT_NAME})?)?(?<=.)",
        re.IGNORECASE,
    )
    for side in (BELOW, ABOVE)
}
_STRICT = re.compile(r"(?<!=)[<>](?!=)|\b([lg]t|than(?! or)|below|above|under|over)\b", re.I)
_AROUND_A_NUMBER = re.compile(r"(\D*?)((?:(?<![A-Za-z])[-+])?[.,]?\d(?:.*\d)?(?: ?%)?)(\D*)")
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
}
_HINT = re.compile(
    r"[<>≤≥]|\b(below|above|less|greater|exceed\w*|limit|censored|(not|un) ?quantified)\b", re.I
)


class Limit(NamedTuple):
    """The `side` of a limit on which a value lies, and the limit's `number` as written, if any.

    It is `strict` if the value cannot equal the limit, which matters only for a count.
    """

    side: int = 0
    number: str = ""
    strict: bool = False


def _plain(text: str) -> str:
    """`text` in plain signs, and without what keeps it as text in a spreadsheet."""
    return re.sub(r"^'|^=\"|\"$", "", " ".join(text.translate(_SIGNS).split()))


def _unbracketed(words: str) -> str:
    return " ".join(re.sub(r"[()\[\]:*$€£]", " ", words).split())


def _side_of(words: str) -> int:
    return next((side for side, phrase in _PHRASES.items() if phrase.fullmatch(words)), 0)


def limit_in(text: str) -> Limit:
    """What a cell such as "<0.05", "ND (0.05)", "0.05 U" or "BDL" says. Any other has side 0."""
    text = _plain(text)
    if len(text) > 80:
        return Limit()
    if not (found := _AROUND_A_NUMBER.fullmatch(text)):
        words = _unbracketed(text)
        return Limit(_side_of(words), "", bool(_STRICT.search(words)))
    before, number, after = _unbracketed(found[1]), found[2], _unbracketed(found[3])
    # A sign after the number, as in "120<", is read both ways round.
    trailing = 0 if re.search("[<>≤≥]$", after) else _side_of(after)
    side = _side_of(before) if before else trailing
    is_flag = not trailing and bool(split_flag(f"{number} {after}").flag)
    if not side or not possible_marks(number) or (after and trailing != side and not is_flag):
        return Limit()
    return Limit(side, number, bool(_STRICT.search(before)))


def remark_in(text: str) -> Limit:
    """What a remark says. It may be several short codes, as in "A:<"."""
    if (whole := limit_in(text)).side:
        return whole
    codes = re.split(r"[\s:;,]+", _plain(text))
    limits = {limit for limit in map(limit_in, codes) if limit.side}
    are_codes = all(re.fullmatch(r"\D{0,3}", code) for code in codes)
    one_side = len({limit.side for limit in limits}) == 1
    return max(limits) if are_codes and one_side else Limit()


def shown_limit(value: float, number_format: str) -> str:
    """The limit that a spreadsheet shows for `value` under this format, if it shows one.

    The format is a sign before the digits, or has a condition as in ``[<0.05]"<0.05";0.00``.
    """
    for section in number_format.split(";"):
        condition = re.search(r"\[([<>]=?|=)(-?[\d.]+)\]", section)
        if not condition or _TESTS[condition[1]](value, float(condition[2])):
            pieces = re.findall(r'"([^"]*)"|\\(.)|\[.*?\]|(General|[#0][#0.,]*)|(.)', section)
            text = "".join(str(value) if piece[2] else "".join(piece) for piece in pieces)
            return text if limit_in(text).side else ""
    return ""


def hints_at_a_limit(text: str) -> bool:
    """Whether `text` has a sign or a word that a limit would have."""
    return bool(_HINT.search(_plain(text)))


def without_signs(line: str) -> str:
    """A line of a file with its limits as plain numbers, for finding the separator."""
    return limit_in(line).number or re.sub(r"[<>≤≥]=? ?(?=[-.]?\d)", "", line.translate(_SIGNS))


class LimitsAsGaps(GapWords):
    """For finding the table in a file, where a limit in words must not pass for other text."""

    def covers(self, text: str) -> bool:
        is_worded = not text.lstrip().startswith(tuple("<>≤≥")) and bool(limit_in(text).side)
        return is_worded or super().covers(text)
