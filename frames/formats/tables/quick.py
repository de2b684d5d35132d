"""Reading the columns of a regular table with NumPy's parser.

It never refuses a file. At any doubt it gives up, and reading cell by cell finds the answer or the line to blame.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from frames.formats.tables.cells import Table, label, width_of
from frames.formats.tables.columns import Columns
from frames.formats.tables.decimals import decimal_stamps
from frames.formats.tables.names import LABELS

# NumPy cuts a longer cell short without a word, so a time that fills this is not trusted.
_TIME = np.dtype("S40")
_SWAP_MARKS = str.maketrans(".,", ",.")


def read(table: Table, columns: Columns, power: int) -> dict[str, Any] | None:
    """Each column that is used, as labels, stamps or numbers in the file's units; None if in doubt."""
    for commas in (False,) if table.delimiter == "," else (False, True):
        parts = []
        for _, rows in table.row_chunks():
            if (part := _chunk(table, rows, columns, power, commas)) is None:
                break
            parts.append(part)
        else:
            return {role: np.concatenate([part[role] for part in parts]) for role in columns.places}
    return None


def _chunk(
    table: Table, rows: list[str], columns: Columns, power: int, commas: bool
) -> dict[str, Any] | None:
    text = "\n".join(rows)
    # Unlike `split`, NumPy takes a quote after a space for a letter, and a NUL for the end of a time.
    if "\0" in text or ('"' in text and ' "' in text and table.delimiter):
        return None
    if commas:
        # Swapped and not replaced, so that a point among decimal commas does not pass.
        rows = text.translate(_SWAP_MARKS).split("\n")
    cells = _cells(table, rows, columns)
    if cells is None and (mark := table.delimiter) and columns.width and '"' not in text:
        # Some rows may stop short of the unused columns at the end.
        cells = _cells(table, [row + mark * (columns.width - 1 - row.count(mark)) for row in rows], columns)
    if cells is None:
        return None
    found = {}
    for role, k in columns.places.items():
        column: Any = cells[str(k)]
        if role in LABELS:
            column = _labels(column.tolist(), commas)
        elif role == "time":
            column = np.ascontiguousarray(column)
            cut = column.view(np.uint8)[_TIME.itemsize - 1 :: _TIME.itemsize].any()
            column = None if cut else decimal_stamps(column, power)
        elif not np.isfinite(column := column.copy()).all():
            return None
        if column is None:
            return None
        found[role] = column
    return found


def _cells(table: Table, rows: list[str], columns: Columns) -> Any:
    """A record for each row, if all have the same number of cells and that is allowed; else None."""
    least, most = table.widths(list(columns.places.values()), columns.width)
    count = width_of(rows[0], table.delimiter)
    if count < least:
        return None
    # Cells past the last allowed must be empty, and the last one needed must not. Others go unread.
    kinds: list[Any] = [
        "O" if k >= most or (k == least - 1 and table.delimiter) else "U1" for k in range(count)
    ]
    for role, k in columns.places.items():
        kinds[k] = "O" if role in LABELS else _TIME if role == "time" else float
    try:
        cells = np.loadtxt(
            rows,
            np.dtype([(str(k), kind) for k, kind in enumerate(kinds)]),
            comments=None,
            delimiter=table.delimiter,
            quotechar='"' if table.delimiter else None,
            ndmin=1,
        )
    except ValueError:
        return None
    # NumPy skips a row of white space, and lets an open quote run on into the next row.
    if len(cells) != len(rows) or any(
        any(map(str.strip, cells[str(k)].tolist())) for k in range(most, count)
    ):
        return None
    return cells if kinds[least - 1] != "O" or all(map(str.strip, cells[str(least - 1)].tolist())) else None


def _labels(cells: list[str], commas: bool) -> Any:
    names = {cell: label((cell.translate(_SWAP_MARKS) if commas else cell).strip()) for cell in set(cells)}
    return np.fromiter(map(names.__getitem__, cells), object, len(cells))
