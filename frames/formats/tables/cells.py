"""The text of a table: which lines are rows, what parts their cells, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from frames._checks import Array
from frames.formats.source import NUMBER, Source

MOST_LINE = 20_000
# Before a name in a cell, this keeps a spreadsheet from taking it for a formula.
TEXT_MARK = "'"
# A line with this many numbers is a row, and never a title. Every pose has more.
_ROW = 5
_CHUNK = 20_000
_LINE = re.compile(r"^.*$", re.MULTILINE)
_BLANK = ' \t,;"\x1a\0\xa0'
_COMMENTS = ("#", "%", "//")
# As a row's first cell, these must not pass for the start of a comment.
_SPREADSHEET_ERROR = re.compile(r'(?:#[A-Z/0]+[!?]|#N/A|#NV|#{2,})"?\s*[,;\s]\s*"?[-+]?\d+[.,;\s]')
_FOREIGN = re.compile(r"[^-+.\deE]", re.ASCII)
# In the order that settles a tie; None is any white space.
DELIMITERS = (";", ",", "\t", None)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")))


def label(cell: str) -> str:
    return cell.removeprefix(TEXT_MARK)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    if delimiter is None:
        return line.split()
    cells = (
        next(csv.reader([line.replace("\0", "\ufffd")], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(line: str) -> bool:
    bare = line.lstrip(' \t"')
    return bare.startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(bare)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if match[0].strip(_BLANK):
            yield number, match[0]


def _doubtful(lines: list[str]) -> list[int]:
    """The indices of the lines that may be blank, comments or too long. Most lines cost only this glance."""
    marks = "".join(_COMMENTS)
    starts = _BLANK + marks
    return [
        k
        for k, line in enumerate(lines)
        if not 0 < len(line) <= MOST_LINE or (line[0] in starts and line.lstrip(_BLANK)[:1] in ("", *marks))
    ]


def first_row(text: str) -> tuple[int, str | None] | None:
    """The line number and delimiter of the first row; None if `text` holds no table."""
    for number, line in _lines(text):
        if len(line) > MOST_LINE:
            return None
        if _is_comment(line):
            continue
        if is_number(line.strip(_BLANK)):
            return number, ";"
        found = {delimiter: split(line, delimiter) for delimiter in DELIMITERS}
        counts = {delimiter: sum(map(is_number, cells)) for delimiter, cells in found.items()}
        best = max(counts, key=counts.__getitem__)
        if counts[best] >= _ROW or counts[best] == len(found[best]) > 0:
            # Tabs that only line numbers up may come doubled, or mixed with spaces.
            aligned = best == "\t" and counts[None] == len(found[None])
            return number, None if aligned else best
    return None


class Table:
    """A file's rows, and the titles and comments around them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.notes: list[tuple[int, str]] = []
        self._marks: dict[str, int] = {}  # each decimal mark, with a line that has it
        self.delimiter: str | None
        lines = source.text.split("\n")
        start, self.delimiter = first_row(source.text) or (len(lines) + 1, None)
        is_row = np.ones(len(lines), bool)
        for k in sorted({*range(start - 1), *_doubtful(lines)}):
            line = lines[k]
            if not line.strip(_BLANK):
                is_row[k] = False
            elif len(line) > MOST_LINE:
                raise source.error(f"this line is longer than {MOST_LINE:,} characters", k + 1)
            elif k + 1 < start or _is_comment(line):
                is_row[k] = False
                self.notes.append((k + 1, line))
        self.lines: NDArray[np.intp] = np.flatnonzero(is_row) + 1
        self._rows = list(compress(lines, is_row.tolist()))
        if not self._rows:
            raise source.error("it holds no row of numbers", self.notes[-1][0] if self.notes else 1)
        self.first = split(self._rows[0], self.delimiter)
        for number, line in self.notes:
            # A time with nothing usable after it, such as "0.0 nan nan ...", is a damaged row and no title.
            cells = split(line, self.delimiter)
            if len(cells) == len(self.first) and is_number(cells[0]) and len(set(cells[1:])) < 3:
                raise source.error(f"a row must hold finite numbers, not {cells[-1]!r:.60}", number)

    def __len__(self) -> int:
        return len(self._rows)

    def column(self, k: int) -> Iterator[str]:
        """One column's cells, unchecked."""
        for row in self._rows:
            cells = split(row, self.delimiter) if '"' in row else row.split(self.delimiter, k + 1)
            yield cells[k].strip() if k < len(cells) else ""

    def widths(self, columns: Sequence[int], width: int | None) -> tuple[int, int]:
        """The fewest and the most cells that a row may have, if `columns` are used.

        Under a header of `width` names, a row may leave unused cells at its end empty.
        """
        most = width or len(self.first)
        # Between spaces, a missing cell cannot be seen, and shifts the rest.
        return max(columns) + 1 if width and self.delimiter else most, most

    def row_chunks(self) -> Iterator[tuple[NDArray[np.intp], list[str]]]:
        """Line numbers and text, some rows at a time."""
        for start in range(0, len(self), _CHUNK):
            yield self.lines[start : start + _CHUNK], self._rows[start : start + _CHUNK]

    def chunks(
        self, columns: Sequence[int], width: int | None
    ) -> Iterator[tuple[list[int], list[list[str]]]]:
        """Line numbers and the cells of `columns`, some rows at a time."""
        least, most = self.widths(columns, width)
        for numbers, texts in self.row_chunks():
            lines, rows = numbers.tolist(), [split(row, self.delimiter) for row in texts]
            for line, row in zip(lines, rows, strict=True):
                if not least <= len(row) <= most:
                    other = "the header" if width else f"line {self.lines[0]}"
                    raise self.source.error(f"this row has {len(row)} cells, and {other} has {most}", line)
            yield lines, [[row[column] for row in rows] for column in columns]

    def numbers(self, lines: list[int], cells: list[str], name: str) -> Array:
        """One column of a chunk."""
        joined = "".join(cells)
        for mark in ".,":
            if mark not in self._marks and mark in joined:
                self._marks[mark] = next(n for n, cell in zip(lines, cells, strict=True) if mark in cell)
        pointed = [cell.replace(",", ".") for cell in cells] if "," in joined else cells
        try:
            values = np.array(list(map(float, pointed)))
            sound = np.isfinite(values).all() and not _FOREIGN.search(joined.replace(",", ""))
        except ValueError:
            sound = False
        for line, cell in () if sound else zip(lines, cells, strict=True):
            if not is_number(cell) or not math.isfinite(float(cell.replace(",", "."))):
                raise self.source.error(f"{name} must be a finite number, not {cell!r:.60}", line)
        if len(self._marks) > 1:
            raise self.source.error(
                f"numbers are written with a comma here and with a point on line {self._marks['.']}, so one "
                "of them may group thousands; write all with a decimal point and no grouping",
                self._marks[","],
            )
        return values
