"""A rectangular table of text cells, cut from a file's records."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import repeat

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import distinct_names, folded
from eqmbayes.files.cells.kinds import Kind, commonest_kind
from eqmbayes.files.cells.numerals import GapWords, Texts, matching, trimmed
from eqmbayes.files.cells.ranges import column_ranges
from eqmbayes.files.layout.extent import Extent
from eqmbayes.files.layout.records import Records, cut, unclosed_quote
from eqmbayes.files.layout.spaced import evened, word_count
from eqmbayes.series.messages import Note, counted, listed
from eqmbayes.support.types import Ints


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of text."""

    #: The headings as they are written, empty where there is none.
    header: list[str]
    #: A distinct name for each column.
    names: list[str]
    kinds: list[Kind]
    #: As (row, column).
    cells: Texts
    #: With `headings`, where each cell is in the file, which a change of shape does not alter.
    lines: Ints
    headings: Texts
    #: Other names of each column, if there are any.
    aliases: Sequence[Sequence[str]] = ()
    #: The columns that hold only the start of what the file has.
    ranges: Sequence[int] = ()
    _trimmed: dict[int, Texts] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.cells)

    def texts(self, column: int) -> Texts:
        """The trimmed cells of a column."""
        if column not in self._trimmed:
            self._trimmed[column] = trimmed(self.cells[:, column])
        return self._trimmed[column]

    def joined(self, columns: Sequence[int]) -> Texts:
        """The trimmed cells of several columns, with a space between those of a row."""
        return reduce(lambda left, right: left + " " + right, map(self.texts, columns))

    def take(self, rows: Ints) -> "Sheet":
        """The same table with only these rows, which are in ascending order."""
        if len(rows) == len(self):
            return self
        return replace(
            self, cells=self.cells[rows], lines=self.lines[rows], headings=self.headings[rows]
        )

    @cached_property
    def starts(self) -> "Sheet":
        """The same table with each range of times cut to its start."""
        worded = (k for k, kind in enumerate(self.kinds) if kind in ("date", "text"))
        starts = {k: found.start for k in worded if (found := column_ranges(self.texts(k)))}
        if not starts:
            return self
        cells, kinds = self.cells.copy(), list(self.kinds)
        for k, texts in starts.items():
            cells[:, k] = np.where(matching(texts, r"\d\d?"), texts + ":00", texts)
            kinds[k] = column_kind(cells[:, k], GapWords())
        return replace(self, cells=cells, kinds=kinds, ranges=list(starts))

    def describer(self, column: int) -> Callable[[int], str]:
        """A function that names a column's cell in a given row."""
        return lambda row: f"line {self.lines[row, column]}, column {self.headings[row, column]!r},"

    def matches(self, name: object) -> list[int]:
        """The columns that `name` may mean, by the closest reading that any column fits."""
        wanted = folded(str(name))
        names = [folded(own) for own in self.names]
        numbered = re.fullmatch(r"column ([1-9]\d*)", wanted)
        return (
            [k for k, own in enumerate(self.names) if own == str(name)]
            or [k for k, own in enumerate(names) if own == wanted]
            or [k for k, others in enumerate(self.aliases) if wanted in map(folded, others)]
            or [k for k in range(len(names)) if numbered and k + 1 == int(numbered[1])]
            or [k for k, own in enumerate(names) if wanted and own.startswith(wanted)]
        )

    def find(self, name: object, option: str) -> int:
        """The column with this name, or the only one whose name begins so."""
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        names = [self.names[k] for k in found] or self.names
        raise InputError(
            f"There is no single column {name!r}. Set {option} to one of {listed(names, 30)}."
        )

    def find_all(self, names: str | Sequence[str], option: str) -> list[int]:
        """The columns with these names. One string may list several, with commas between."""
        if isinstance(names, str):
            names = [names] if self.matches(names) else names.split(",")
        return list(dict.fromkeys(self.find(name, option) for name in names))


def cut_sheet(records: Records, extent: Extent, gaps: GapWords) -> tuple[Sheet, list[Note]]:
    """The cells of the records within `extent`."""
    texts = records.texts[extent.body].tolist()
    lines = records.lines[extent.body]
    header = extent.header.cells if extent.header else []
    notes: list[Note] = []
    if records.separator == " ":
        texts, notes = evened(texts, lines, len(header), gaps)
    cells = _cells(texts, lines, records.separator, len(header))
    if header:
        notes += _beyond_header(cells, lines, records.separator, len(header))
    header = header + [""] * (cells.shape[1] - len(header))
    names = distinct_names(header)
    sheet = Sheet(
        header=header,
        names=names,
        kinds=[column_kind(column, gaps) for column in cells.T],
        cells=cells,
        lines=np.broadcast_to(lines[:, None], cells.shape),
        headings=np.broadcast_to(np.array(names, dtype=object), cells.shape),
    )
    return sheet, notes


def column_kind(cells: Texts, gaps: GapWords) -> Kind:
    """The kind of a column, from a sample of its cells unless that holds too few values."""
    sample = [cell for cell in cells[:: len(cells) // 100 + 1] if not gaps.covers(cell)]
    if len(sample) < 20 and len(cells) >= 100:
        sample = cells[~gaps.among(trimmed(cells))].tolist()
    return commonest_kind(sample)


def _cells(texts: list[str], lines: Ints, separator: str, headings: int) -> Texts:
    if separator == " ":
        widest = max(map(word_count, texts))
    else:
        # Separators within quotation marks make this too many; the empty columns are dropped below.
        widest = 1 + max(map(str.count, texts, repeat(separator)))
    most = max(headings, widest)
    try:
        frame = pd.read_csv(
            io.BytesIO(("\n".join(texts) + "\n").encode()),
            sep=separator,
            engine="c" if separator.isascii() else "python",
            header=None,
            names=range(most),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise _stray_quote(texts, lines, separator) from error
    if len(frame) != len(texts):
        raise _stray_quote(texts, lines, separator)
    cells = frame.to_numpy()
    width = max(headings, len(cut(texts[0], separator)), 1)
    while most > width and not cells[:, most - 1].any():
        most -= 1
    return cells[:, :most]


def _stray_quote(texts: list[str], lines: Ints, separator: str) -> InputError:
    """Name the first record that would run on into the next line."""
    runs_on = (any(cell.endswith("\n") for cell in cut(f"{t}\n", separator)) for t in texts)
    return unclosed_quote(next((k for k, on in zip(lines, runs_on, strict=True) if on), lines[0]))


def _beyond_header(cells: Texts, lines: Ints, separator: str, width: int) -> list[Note]:
    """Refuse numbers that no heading covers, and note any words there."""
    beyond = np.flatnonzero((cells[:, width:] != "").any(axis=1))
    rows = [row for row in beyond if "".join(cells[row, width:]).strip()]
    for row in rows:
        if any(re.match(r"\s*[-+]?\.?\d", cell) for cell in cells[row, width:]):
            count = np.flatnonzero(cells[row] != "")[-1] + 1
            raise InputError(
                f"Line {lines[row]} has {count} cells, but the header has {width}: "
                f"{separator.join(cells[row, :count])[:60]!r}. Name every column, and put "
                f"quotation marks around a value that contains {separator!r}."
            )
    if not rows:
        return []
    words = " ".join(cells[rows[0], width:]).strip()
    example = f"such as {words[:40]!r} in line {lines[rows[0]]}"
    return [Note(f"Passed over the words after {counted(len(rows), 'row')}, {example}.")]
