"""The exports of other programs, rearranged to one pose a row under a plain header."""

from __future__ import annotations

import csv
import io
import re

from frames.formats.tables.cells import Table, split
from frames.formats.tables.names import LABELS, POSITION, meanings


def rearrange(table: Table) -> None:
    for number, line in table.notes:
        if line.startswith("Format Version,"):
            return _motive(table, number, split(line, ","))
        if line.startswith("%time,field.transforms0."):
            return _tf(table, number, split(line, ","))
        if line.startswith("__time") and table.delimiter:
            return _plotjuggler(table, number, split(line, table.delimiter))
    return None


def _rows(table: Table, width: int) -> list[tuple[int, list[str]]]:
    """Filled up to `width`, which a row may fall short of only by empty cells."""
    found = []
    for lines, texts in table.row_chunks():
        for line, text in zip(lines.tolist(), texts, strict=True):
            if (count := text.count(table.delimiter or ",") + 1) < width:
                raise table.source.error(f"this row has {count} cells, and the header has {width}", line)
            cells = split(text, table.delimiter)
            found.append((line, cells + [""] * (width - len(cells))))
    return found


def _replace(table: Table, number: int, names: list[str], rows: list[tuple[int, list[str]]]) -> None:
    def text(cells: list[str]) -> str:
        csv.writer(out := io.StringIO(), lineterminator="").writerow(cells)
        return out.getvalue()

    if not rows:
        raise table.source.error("no row holds a pose", number)
    table.replace((number, text(names)), [(line, text(cells)) for line, cells in rows])


def _motive(table: Table, number: int, title: list[str]) -> None:
    settings = dict(zip(title[::2], title[1::2], strict=False))
    above = [split(line, ",") for k, line in table.notes if number < k < table.lines[0]]
    kinds, names = (next((row for row in above if key in row[:2]), []) for key in ("Type", "Name"))
    if not (kinds or names) and len(above) > 3:
        kinds, names = above[:2]
    bodies: dict[str, dict[str, int]] = {}
    for k, (kind, name, part, axis) in enumerate(
        zip(kinds, names, *above[-2:], strict=False) if kinds else ()
    ):
        if kind == "Rigid Body" and part in ("Position", "Rotation"):
            bodies.setdefault(name, {})[("q" if part == "Rotation" else "") + axis.lower()] = k
    roles = ["x", "y", "z", "qx", "qy", "qz", "qw"]
    if not bodies or "Length Units" not in settings or any(set(b) != set(roles) for b in bodies.values()):
        raise table.source.error(
            "a Motive export needs its Length Units, and rigid bodies with positions and quaternions", number
        )
    if "Bone" in kinds:
        table.source.note("table-ignored", "warning", "only rigid bodies are read, and no bones", line=number)
    rows = [
        (line, [name, cells[1], *(cells[places[role]] for role in roles)])
        for line, cells in _rows(table, max(max(b.values()) for b in bodies.values()) + 1)
        for name, places in bodies.items()
    ]
    header = [f"{role} [{settings['Length Units']}]" if role in POSITION else role for role in roles]
    _replace(table, number, ["source", "time [s]", *header], rows)


def _tf(table: Table, number: int, names: list[str]) -> None:
    """`rostopic echo -p /tf` names the columns of its first message, and later ones may be longer."""
    own = [name.replace("transforms0.", "") for name in names if ".transforms0." in name]
    frames = {"field.header.frame_id": "target", "field.child_frame_id": "source"}
    own = [frames.get(name, name) for name in own]
    rows = []
    for line, cells in _rows(table, 1):
        for start in range(1, len(cells), len(own)):
            part = zip(own, cells[start:], strict=False)
            rows.append((line, [re.sub("^/", "", c) if name in LABELS else c for name, c in part]))
    _replace(table, number, own, rows)


def _plotjuggler(table: Table, number: int, names: list[str]) -> None:
    """It writes a row for each message of any topic, so a row without the pose is no lost one."""
    places = [k for k, (role, _) in enumerate(meanings(names)) if role in POSITION]
    if places:
        rows = [row for row in _rows(table, max(places) + 1) if any(row[1][k] for k in places)]
        _replace(table, number, names, rows)
