"""From the numbers of a table to metres and radians."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from frames.formats.native.angles import ANGLES
from frames.formats.native.values import Context
from frames.formats.tables.cells import Table
from frames.formats.tables.columns import Columns
from frames.formats.tables.names import BOTTOM, MATRIX, POSITION, RPY


def convert(table: Table, columns: Columns, data: dict[str, Any]) -> None:
    _bottom_row(table, data)
    for role in data.keys() & POSITION:
        data[role] = Context(length_unit=columns.units[role] or "m").length(data[role])
        for unit in set(columns.row_units):
            own = np.array(columns.row_units) == unit
            data[role][own] = Context(length_unit=unit or "m").length(data[role][own])
    if angles := [role for role in RPY if role in data]:
        unit = columns.units["yaw"] or _angle_unit(table, np.array([data[role] for role in angles]))
        for role in angles:
            data[role] = data[role] * ANGLES[columns.units[role] or unit]
        for role in ("z", *RPY):
            data.setdefault(role, np.zeros(len(table)))


def _bottom_row(table: Table, data: dict[str, Any]) -> None:
    """A matrix for row vectors is the transpose of ours."""
    bottom = [data.pop(role) for role in BOTTOM if role in data]
    if not (filled := (abs(np.array(bottom)) > 1e-9).any(axis=0)).any():
        return
    line = table.lines[np.argmax(filled)]
    if len(bottom) < 3 or "r11" not in data or any((abs(data[role]) > 1e-9).any() for role in POSITION):
        raise table.source.error("the bottom row of the matrix is not 0 0 0 1, nor is its last column", line)
    data.update(zip(POSITION, bottom, strict=True))
    data.update({role: data[f"r{role[2]}{role[1]}"] for role in MATRIX})
    words = "the translation is in the bottom row, so the whole matrix is read transposed"
    table.source.note("table-transposed", "warning", words, line=line, fix="write the transpose")


def _angle_unit(table: Table, angles: Any) -> str:
    angles = angles[:, ~np.isnan(angles).any(axis=0)]
    largest, leaps = abs(angles).max(initial=0), abs(np.diff(angles))
    fix = "state the unit in the header, as yaw [deg] or yaw [rad]"
    if not largest:
        return "rad"
    turn = 2 * math.pi + 1e-3
    if largest <= turn and leaps.max(initial=0) > 5.5 and np.median(leaps.max(axis=0)) < 1:
        unit, why = "rad", "they wrap by 2 pi"
    # An angle in radians that is not wrapped also grows, but by small steps.
    elif turn < largest <= 360 and (largest > 45 or leaps.max(initial=largest) > 1):
        unit, why = "deg", f"they reach {largest:g}"
    else:
        raise table.source.error(f"the angles may be degrees or radians; {fix}", table.lines[0])
    words = f"the angles are taken as {unit}, since {why}"
    table.source.note("table-angle-unit", "warning", words, line=table.lines[0], fix=fix)
    return unit
