"""A pandas DataFrame as the text of a table."""

from __future__ import annotations

import csv
import io
from typing import Any

from frames.formats.tables.cells import COMMENTS, TEXT_MARK
from frames.formats.tables.names import meanings


def as_text(obj: Any) -> str:
    """CSV that keeps every bit. The index is a column if it has a name, or is the only time."""
    columns = [(name, obj.iloc[:, k]) for k, name in enumerate(obj.columns)]
    for level, name in enumerate(obj.index.names):
        index = obj.index.get_level_values(level)
        named = [_name(other) for other, _ in columns]
        timed = any(role == "time" for role, _ in meanings(named))
        if index.dtype.kind in "Mmf" and not timed:
            name = name if meanings([_name(name)])[0][0] == "time" else "time"
        if name is not None and _name(name) not in named:
            columns.insert(0, (name, index))
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_name(name) + (" [s]" if values.dtype.kind == "m" else "") for name, values in columns)
    writer.writerows(zip(*(_cells(values) for _, values in columns), strict=True))
    return out.getvalue()


def _name(name: object) -> str:
    return ".".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)


def _cells(values: Any) -> list[str]:
    spans = values.dtype.kind == "m"
    return [
        "nan" if lost else f"{value.value}e-9" if spans else _cell(value)
        for value, lost in zip(values.tolist(), values.isna(), strict=True)
    ]


def _cell(value: Any) -> str:
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    text = " ".join(str(value).splitlines())
    return TEXT_MARK + text if text.startswith((TEXT_MARK, *COMMENTS)) else text
