"""The text of a table: which lines are rows, what parts their cells, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import compress, islice

import numpy as np
from numpy.typing import NDArray

from frames._checks import Array
from frames.formats.source import NUMBER, Source
from frames.formats.tables.names import meanings
from frames.time.dates import as_iso

MOST_LINE = 20_000
# Before a name in a cell, this keeps a spreadsheet from taking it for a formula.
TEXT_MARK = "'"
# A line with this many numbers is a row, and never a title. Every pose has more.
_ROW = 5
_CHUNK = 20_000
_LINE = re.compile(r"^.*$", re.MULTILINE)
_BLANK = ' \t,;"\x1a\0\xa0'
COMMENTS = ("#", "%", "//")
# As a row's first cell, these must not pass for the start of a comment.
_SPREADSHEET_ERROR = re.compile(r'(?:#[A-Z/0]+[!?]|#N/A|#NV|#{2,})"?\s*[,;\s]\s*"?[-+]?\d+[.,;\s]')
_FOREIGN = re.compile(r"[^-+.\deE]", re.ASCII)
_LOST = re.compile(r"(?:[-+]?nan(?:\(ind\))?|na|n/a|nat|null|none)?", re.IGNORECASE)
# How many lines of titles are searched for a header.
TITLES = 200
# In the order that settles a tie; None is any white space.
DELIMITERS = (";", ",", "\t", None)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")))


def is_lost(cell: str) -> bool:
    """Whether it is what a tracker writes for no value."""
    return bool(_LOST.fullmatch(cell))


def _is_value(cell: str) -> bool:
    return is_number(cell) or (bool(cell) and is_lost(cell)) or as_iso(cell) is not None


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
    return bare.startswith(COMMENTS) and not _SPREADSHEET_ERROR.match(bare)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if match[0].strip(_BLANK):
            yield number, match[0]


def _doubtful(lines: list[str]) -> list[int]:
    """The indices of the lines that may be blank, comments or too long. Most lines cost only this glance."""
    marks = "".join(COMMENTS)
    starts = _BLANK + marks
    return [
        k
        for k, line in enumerate(lines)
        if not 0 < len(line) <= MOST_LINE or (line[0] in starts and line.lstrip(_BLANK)[:1] in ("", *marks))
    ]


def width_of(line: str, delimiter: str | None) -> int:
    """How many cells it has, with the empty ones at its end."""
    return len(split(f"{line}{delimiter or ' '}0", delimiter)) - 1


def _names(lines: list[tuple[int, str]]) -> tuple[int, str | None, int]:
    """The number, delimiter and width of the first line that names columns x and y; or zeros."""
    for number, line in lines:
        for mark in DELIMITERS if len(line) <= MOST_LINE and {"x", "y"} <= set(line.lower()) else ():
            names = split(line, mark)
            roles = [role for role, _ in meanings(names) if role]
            if {"x", "y"} <= set(roles) and (mark or 2 * len(roles) > len(names)):
                return number, mark, len(names)
    return 0, None, 0


def has_header(text: str) -> bool:
    return _names(list(islice(_lines(text), TITLES)))[0] > 0


def first_row(text: str) -> tuple[int, str | None] | None:
    """The line number and delimiter of the first row; None if `text` holds no table."""
    head = list(islice(_lines(text), TITLES))
    header, mark, width = _names(head)

    def line_after(number: int, default: str) -> str:
        return next((row for k, row in head if k > number and not _is_comment(row)), default)

    for number, line in _lines(text):
        if len(line) > MOST_LINE:
            return None
        if _is_comment(line):
            continue
        found = {delimiter: split(line, delimiter) for delimiter in DELIMITERS}
        counts = {delimiter: sum(map(_is_value, cells)) for delimiter, cells in found.items()}
        best = max(counts, key=counts.__getitem__)
        cells, count = found[best], counts[best]
        if number < header and (len(cells) < 4 or (count < len(cells) and len(cells) != width)):
            continue
        if number < header and line.startswith(("Format Version,", ",ID,", "ID,", ",Name,", "Name,", ",,")):
            continue
        # Below a header, a row need not have many numbers: it may be planar, or lost.
        below = 0 < header < number and width_of(line, mark) >= width
        if below and mark and count < _ROW and any(is_number(c) or as_iso(c) for c in found[mark]):
            return number, mark
        if is_number(line.strip(_BLANK)):
            if len(re.split(r"[\s,;]+", line_after(number, "").strip())) < 7:
                return number, ";"
            if line.strip()[-1] not in ",;":
                continue
            return number, line.strip()[-1]
        worded = cells[0][:1].isalpha() and not _is_value(cells[0]) if cells else False
        if not below and (worded or (len(cells) < 4 and "".join(cells).isdigit())):
            # A title may hold numbers, but it is not shaped like the row below it.
            following = split(line_after(number, line), best)
            if (len(following) != len(cells) and sum(map(_is_value, following)) > 6) or (
                best is None and len(cells) - count > 2 and len(following) != len(cells)
            ):
                continue
        if count >= _ROW or (count == len(cells) > 0 and any(map(is_number, cells))):
            # Tabs that only line numbers up may come doubled, or mixed with spaces.
            aligned = best == "\t" and counts[None] == len(found[None])
            aligned = aligned and not (below and mark == "\t" and width_of(line, mark) == width > count)
            return number, None if aligned else best
    return None


class Table:
    """A file's rows, and the titles and comments around them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.notes: list[tuple[int, str]] = []
        self.blanks: list[int] = []  # lines of delimiters alone
        self._marks: dict[str, int] = {}  # each decimal mark, with a line that has it
        self.delimiter: str | None
        lines = source.text.split("\n")
        start, self.delimiter = first_row(source.text) or (len(lines) + 1, None)
        is_row = np.ones(len(lines), bool)
        for k in sorted({*range(start - 1), *_doubtful(lines)}):
            line = lines[k]
            if not line.strip(_BLANK):
                is_row[k] = False
                if line.count(self.delimiter or "\t") > 2:
                    self.blanks.append(k + 1)
            elif len(line) > MOST_LINE:
                raise source.error(f"this line is longer than {MOST_LINE:,} characters", k + 1)
            elif k + 1 < start or _is_comment(line):
                is_row[k] = False
                self.notes.append((k + 1, line))
        self.lines: NDArray[np.intp] = np.flatnonzero(is_row) + 1
        self._rows = list(compress(lines, is_row.tolist()))
        if not self._rows:
            raise source.error(
                "it is no table of poses: it holds no row of numbers", self.notes[-1][0] if self.notes else 1
            )
        self.first = self._first()
        for number, line in self.notes:
            # A time with nothing usable after it, such as "0.0 - - ...", is a damaged row and no title.
            cells = split(line, self.delimiter)
            if len(cells) == len(self.first) > 3 and is_number(cells[0]) and len(set(cells[1:])) < 3:
                raise source.error(f"a row must hold finite numbers, not {cells[-1]!r:.60}", number)

    def _first(self) -> list[str]:
        """The cells of the first row, or of the fullest if that one may be lost."""
        first = split(self._rows[0], self.delimiter)
        if len(first) == width_of(self._rows[0], self.delimiter) or len(first) > 7:
            return first
        return max((split(row, self.delimiter) for row in self._rows), key=len)

    def replace(self, header: tuple[int, str], rows: list[tuple[int, str]]) -> None:
        """Hold these lines, parted by commas, in place of the file's."""
        self.notes, self.delimiter = [header], ","
        self.lines, self._rows = np.array([line for line, _ in rows]), [row for _, row in rows]
        self.first = self._first()

    def is_regular(self) -> bool:
        """Whether most of its first rows are alike, and mostly numbers."""
        rows = [split(row, self.delimiter) for row in self._rows[:TITLES]]
        alike = sum(len(row) == len(self.first) < 2 * sum(map(_is_value, row)) for row in rows)
        return 2 * alike > len(rows) and (alike > 2 or alike >= len(self.notes))

    def __len__(self) -> int:
        return len(self._rows)

    def column(self, k: int) -> Iterator[str]:
        """One column's cells, unchecked."""
        delimiter, most = self.delimiter, k + 1
        for row in self._rows:
            cells = split(row, delimiter) if '"' in row else row.split(delimiter, most)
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
            for line, row, text in zip(lines, rows, texts, strict=True):
                if len(row) < least and self.delimiter is None and text.count("\t") == most - 1:
                    row[:] = [cell.strip() for cell in text.split("\t")]
                alone = len(row) == 1 and line != self.lines[-1] and is_number(row[0]) and columns[0] == 0
                if len(row) < least and (alone or width_of(text, self.delimiter) >= least):
                    row += [""] * (least - len(row))
                if not least <= len(row) <= most:
                    other = "the header" if width else f"line {self.lines[0]}"
                    raise self.source.error(f"this row has {len(row)} cells, and {other} has {most}", line)
            yield lines, [[row[column] for row in rows] for column in columns]

    def numbers(self, lines: list[int], cells: list[str], name: str) -> Array:
        """One column of a chunk, with NaN for what was lost."""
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
            if not is_lost(cell) and not (is_number(cell) and math.isfinite(float(cell.replace(",", ".")))):
                raise self.source.error(f"{name} must be a finite number, not {cell!r:.60}", line)
        if not sound:
            values = np.array([math.nan if is_lost(cell) else float(cell) for cell in pointed])
        if len(self._marks) > 1:
            raise self.source.error(
                f"numbers are written with a comma here and with a point on line {self._marks['.']}, so one "
                "of them may group thousands; write all with a decimal point and no grouping",
                self._marks[","],
            )
        return values
