"""What a cell or a column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from eqmbayes.files.cells.numerals import LIMIT, possible_marks, split_flag
from eqmbayes.files.cells.ranges import split_range
from eqmbayes.series.times.stamps import split_stamp

type Kind = Literal["number", "date", "text", "empty"]

_BY_PREFERENCE: tuple[Kind, ...] = ("number", "date", "text")


def kind_of(text: str) -> Kind:
    """The kind of one cell. A number may carry a flag, or be a limit such as <0.5."""
    if possible_marks(text):
        return "number"
    if split_stamp(text) or split_range(text):
        return "date"
    return "number" if split_flag(text).flag or LIMIT.match(text.strip()) else "text"


def commonest_kind(texts: Sequence[str]) -> Kind:
    """The kind of a column, from a sample of those of its cells that are not gaps."""
    if not len(texts):
        return "empty"
    sample = texts[:: len(texts) // 100 + 1]
    counts = Counter(map(kind_of, sample))
    kind = max(_BY_PREFERENCE, key=counts.__getitem__)
    # 1a, 2a, 3c are names, not flagged numbers.
    labels = all(re.fullmatch(r"\d+[A-Za-z]", text.strip()) for text in sample)
    return "text" if labels else kind
