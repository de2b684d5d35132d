"""What each column of a table means: from its header, or else from how many there are."""

from __future__ import annotations

import re
from typing import NamedTuple

from frames.formats.native.angles import ANGLES
from frames.formats.native.values import LENGTHS
from frames.formats.tables.cells import DELIMITERS, Table, is_lost, is_number, split
from frames.formats.tables.names import (
    LABELS,
    MATRIX,
    POSITION,
    QUATERNION,
    RPY,
    TIME_UNITS,
    UNITS,
    VELOCITY,
    meanings,
    unit_of,
    word_and_unit,
)

LAYOUTS = {
    "tum": ("time", *POSITION, "qx", "qy", "qz", "qw"),
    "euroc": ("time", *POSITION, *QUATERNION, *VELOCITY),
    "kitti": (*MATRIX[:3], "x", *MATRIX[3:6], "y", *MATRIX[6:], "z"),
}

_UNIT_COLUMN = re.compile(r"(?:(length|pos|position|time|angle)_?)?units?")
_AXIS = re.compile(r"[wxyz]_\w+|\w+_[wxyz]|\w+[a-z][WXYZ]")
_KINDS = (
    (("time", "fraction"), TIME_UNITS),
    (POSITION, LENGTHS),
    (RPY, ANGLES),
    (VELOCITY, ("m s^-1", "m/s")),
)
_WORD = re.compile(r"[^\s\[(]+(?:\s?[\[(][^\[\]()]{0,20}[\])])?")
_ORDERS = {
    "wxyz": "qw qx qy qz",
    "scalar.first": "qw qx qy qz",
    "xyzw": "qx qy qz qw",
    "scalar.last": "qx qy qz qw",
}
_LOOSE_LENGTH = re.compile(
    r"\b([mckuµμ]m|microns?|(?:micro|milli|centi|kilo)met(?:er|re)s?|inch(?:es)?|feet|ft)\b", re.IGNORECASE
)
_LOOSE_TIME = re.compile(
    r"\b(?:t|times?|(?:time)?stamps?)\W+(?:(?:is|are|in|units?)\W+){0,3}"
    r"([mnµμu]s(?:ecs?)?|(?:milli|micro|nano)sec(?:ond)?s?|min(?:utes)?|hours|days)\b",
    re.IGNORECASE,
)
# Names of a column that may tell several bodies, or several reference frames, apart.
_IDENTITY = re.compile(
    r"(?:field_)?(?:transforms\d+_)?(?:header_)?"
    r"(?:(?:child_|parent_)?frame|child|parent|(?:rigid_?)?body|object|marker|tag|robot|agent|vehicle|track|link"
    r"|subject|actor|participant|person|tool|tracker|segment|drone|uav|device|sensor|camera|entity|model)"
    r"(?:_?(?:id|name))?|id|name|label"
)
_RENAME = "name the columns time, x, y, z, qx, qy, qz, qw (or roll, pitch, yaw), in whatever order they stand"
# Words in the name of a column that may hold what a planar pose takes as zero, unless it is a rate.
_OUT_OF_PLANE = {
    "z": re.compile(r"z|h|height|alt|altitude|elev|elevation|depth|up|down|agl|amsl"),
    "roll": re.compile(r"roll|pitch|phi|theta|bank|tilt|r[xy]|q[0-3]"),
}
_RATE = re.compile(r"v|a|w|rate|vel|velocity|speed|acc|accel|acceleration|dot|gyro|twist|cov|std|sigma|err")


class Columns(NamedTuple):
    """Where each role is, and the unit stated for it ("" for none)."""

    places: dict[str, int]
    units: dict[str, str]
    # Of the header; None without one.
    width: int | None = None
    # The unit of length of each row, where a column gives it.
    row_units: tuple[str, ...] = ()


def _readings(line: str, table: Table) -> list[tuple[list[str], bool]]:
    """The ways to take a line as names, and whether more than spaces part them."""
    bare = line.lstrip("#%/ ")
    texts = dict.fromkeys([bare, bare.partition(":")[2]])
    # Whoever writes a header as a comment may part it in another way than the rows.
    splits = [
        (split(text, mark) if mark else _WORD.findall(text), mark) for text in texts for mark in DELIMITERS
    ]
    count = len(table.first)
    return [
        (names, mark is not None)
        for names, mark in splits
        if len(names) == count or (len(names) > count and mark and mark == table.delimiter)
    ]


def _missing(roles: list[str | None]) -> list[str]:
    needed = (*POSITION, *MATRIX) if set(MATRIX) & set(roles) else LAYOUTS["tum"]
    if "yaw" in roles and not {*QUATERNION, *MATRIX} & set(roles):
        tilted = "roll" in roles or "pitch" in roles
        needed = ("time", *POSITION, *RPY) if tilted else ("time", "x", "y")
    return [role for role in needed if role not in roles]


def _units_below(table: Table, header: int, columns: Columns) -> dict[str, str]:
    """The units in a line of their own right below the header, as loggers and spreadsheets write them."""
    number, line = next((note for note in table.notes if note[0] > header), (0, ""))
    cells = [unit_of(cell) for cell in split(line.lstrip("#%/ "), table.delimiter)]
    units = {
        role: "".join(cells[k : k + 1])
        for role, k in columns.places.items()
        if role in ("time", *POSITION, *RPY)
    }
    aligned = table.delimiter is not None or len(cells) == columns.width
    known = sum(unit in UNITS for unit in units.values())
    if (
        aligned
        and (table.delimiter or known)
        and len({units.get(role) for role in ("x", "y")} - {"", "-"}) == 1
    ):
        # The same word under x and y is a unit, known or not.
        known = len(units) if units.get("x") == units.get("y") else known
    units = {role: "" if unit in ("-", "utc") else unit for role, unit in units.items()}
    # One word such as "in" does not make a sentence a row of units.
    if not aligned or not known or 2 * known < sum(map(bool, units.values())):
        return {}
    for role, unit in units.items():
        if unit and columns.units[role] not in ("", unit):
            raise table.source.error(
                f"the unit of {role} is {unit!r} here and {columns.units[role]!r} above", number
            )
    return {role: unit for role, unit in units.items() if unit}


def _unit_columns(table: Table, names: list[str], columns: Columns, header: int) -> Columns:
    """Obey the columns whose cells are units."""
    for k, name in enumerate(names):
        if not _UNIT_COLUMN.fullmatch(word_and_unit(name)[0]):
            continue
        cells = list(table.column(k))
        units = {cell: unit_of(cell) for cell in cells if not is_lost(cell)}
        found = set(units.values())
        group = next((group for group, known in _KINDS if found <= set(known)), ())
        roles = tuple(role for role in group if role in columns.places and role != "fraction")
        stated = {columns.units[role] for role in roles} - {""}
        if len(found) > 1 and "x" in roles and not stated and set(cells) == set(units):
            columns = columns._replace(row_units=tuple(map(units.__getitem__, cells)))
        elif found and (not roles or len(found | stated) > 1):
            raise table.source.error(
                f"column {name!r} holds {', '.join(sorted(found)):.60}, which is not one known unit that "
                "agrees with the header",
                header,
            )
        elif found:
            columns.units.update(dict.fromkeys(roles, found.pop()))
    return columns


def _share_units(table: Table, columns: Columns, header: int) -> None:
    """A unit that is stated for one axis holds for the others."""
    for group in (POSITION, RPY):
        units = {role: columns.units[role] for role in group if role in columns.units}
        stated, bare = set(units.values()) - {""}, [role for role in units if not units[role]]
        if bare and len(stated) > 1:
            raise table.source.error(f"{bare[0]} has no unit, and the other axes differ in theirs", header)
        if bare and stated:
            columns.units.update(dict.fromkeys(bare, unit := stated.pop()))
            if unit != "m":
                words = f"no unit is stated for {' and '.join(bare)}; {unit} is taken, as beside it"
                code = "table-length-unit" if group is POSITION else "table-angle-unit"
                table.source.note(code, "warning", words, line=header, fix="state it for each column")


def _refuse_mixed(table: Table, names: list[str], columns: Columns, header: int) -> None:
    """Refuse the rows of several bodies or reference frames, which would be strung into one path."""
    for k, name in () if "source" in columns.places or "target" in columns.places else enumerate(names):
        word = word_and_unit(name)[0]
        known = _IDENTITY.fullmatch(word) or word.endswith("_frame_id")
        if k in columns.places.values() or _UNIT_COLUMN.fullmatch(word):
            continue
        cell = "".join(table.first[k : k + 1])
        if not known and (is_number(cell) or is_lost(cell)):
            continue
        cells = list(table.column(k))
        # A counter has a new value in nearly every row.
        if len(seen := dict.fromkeys(cells)) == len(table):
            continue
        values = [cell for cell in seen if not is_lost(cell)]
        if not 1 < len(values) <= len(table) / 2:
            continue
        cells = list(filter(set(values).__contains__, cells))
        words = f"column {name!r} holds {values[0]!r:.40} and {values[1]!r:.40}, so the rows may be of different frames"
        fix = "call it source (whose pose) or target (in what)"
        if known:
            raise table.source.error(f"{words}; {fix}, or else anything else", header)
        if 2 * sum(map(str.__ne__, cells, cells[1:])) > len(cells):
            table.source.note("table-mixed", "warning", words, line=header, fix=fix)


def _note_flattened(table: Table, names: list[str], columns: Columns, header: int) -> None:
    """A planar pose has no height or tilt; say so where another column seems to hold one."""
    for role, pattern in _OUT_OF_PLANE.items() if "yaw" in columns.places else ():
        for k, name in () if role in columns.places else enumerate(names):
            parts = word_and_unit(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))[0].split("_")
            if k in columns.places.values() or any(map(_RATE.fullmatch, parts)):
                continue
            if any(map(pattern.fullmatch, parts)):
                what, fix = (
                    ("z is", "call it z if it is, with the sign that z has")
                    if role == "z"
                    else ("roll and pitch are", "call the angles roll, pitch and yaw if they are")
                )
                words = f"column {name!r} is not read, and {what} taken as zero"
                table.source.note("table-ignored", "warning", words, line=header, fix=fix)
                break


def _header(table: Table) -> Columns | None:
    """From a line that names every column of a pose."""
    result, first = None, 0
    for number, line in table.notes:
        for names, _ in _readings(line, table):
            found = meanings(names)
            roles = [role for role, _ in found]
            if _missing(roles):
                continue
            used = [(role, k, unit) for k, (role, unit) in enumerate(found) if role and role != "?"]
            if twice := [role for role, _, _ in used if roles.count(role) > 1]:
                both = " and ".join(repr(n) for n, role in zip(names, roles, strict=True) if role == twice[0])
                raise table.source.error(f"the columns {both} could each be {twice[0]}; rename one", number)
            columns = Columns({role: k for role, k, _ in used}, {role: u for role, _, u in used}, len(names))
            columns.units.update(_units_below(table, number, columns))
            columns = _unit_columns(table, names, columns, number)
            if "fraction" in roles and columns.units["time"] not in ("", "s"):
                # Beside a time in a finer unit, it is only a copy or some other count.
                del columns.places["fraction"], columns.units["fraction"]
            for role, k in columns.places.items():
                unit = columns.units[role]
                known = next((known for group, known in _KINDS if role in group), None)
                if unit and unit not in (known or ("-", "1")):
                    takes = f"; it takes {', '.join(known)}" if known else ""
                    raise table.source.error(f"column {names[k]!r} has the unit {unit!r}{takes}", number)
            if "time" in roles and "p_rs_r_x" in line.lower():
                columns.units["time"] = columns.units["time"] or "euroc"
            if result not in (None, columns):
                raise table.source.error(f"this header differs from the one on line {first}", number)
            if result is None:
                _refuse_mixed(table, names, columns, number)
                _refuse_late(table, columns, number)
                _note_flattened(table, names, columns, number)
            result, first = columns, number
            break
    if result:
        _share_units(table, result, first)
    return result


def _refuse_late(table: Table, columns: Columns, header: int) -> None:
    """A first header below some rows may be that of a second file, pasted after one with none."""
    plain = tuple(columns.places) == LAYOUTS["tum"] and set(columns.units.values()) <= {"", "s", "m"}
    if header > table.lines[0] and not plain:
        raise table.source.error(
            f"this header stands below the row on line {table.lines[0]}; if it holds for all, move it to the top",
            header,
        )


def _refuse_other_order(table: Table, layout: tuple[str, ...], named: bool) -> None:
    """Refuse a title or comment that may describe other columns than `layout`."""
    for number, line in table.notes:
        for names, parted in _readings(line, table):
            found = meanings(names)
            roles = [role for role, _ in found]
            named_like = sum(bool(r or _AXIS.fullmatch(n)) for r, n in zip(roles, names, strict=True))
            if len(names) != len(table.first) or (not parted and named_like < 3):
                continue
            agrees = all(role in (None, "?", wanted) for role, wanted in zip(roles, layout, strict=False))
            if not (named and agrees) or any(unit not in ("", "s", "m") for _, unit in found[:4]):
                raise table.source.error(
                    f"the header names no column for {', '.join(_missing(roles))}; {_RENAME}", number
                )
        words = line.lower()
        for order, written in _ORDERS.items():
            words = re.sub(order, f" {written} ", words)
        mentioned = [role for role, _ in meanings(re.findall(r"\w+", words)) if role and role not in LABELS]
        mentioned = [
            role for role in mentioned if role != "fraction" and (role not in ("?", *RPY) or not named)
        ]
        mentioned = [role for k, role in enumerate(mentioned) if role != "time" or role not in mentioned[:k]]
        # Prose is full of x, y, z and time. It is about the columns if it names a part of the rotation.
        remaining = iter(layout)
        if set(mentioned) - {"time", *POSITION} and not all(role in remaining for role in mentioned):
            raise table.source.error(
                f"this line seems to describe the columns, but not as {' '.join(layout)}, and not one name "
                f"for each of the {len(table.first)}; {_RENAME}",
                number,
            )


def note_loose_unit(table: Table, columns: Columns) -> None:
    """Only a column's name sets a unit. Say so if a title seems to try."""
    for role, pattern, code, taken, example in (
        ("x", _LOOSE_LENGTH, "table-length-unit", "positions are read as metres", "x [mm] or x [m]"),
        ("time", _LOOSE_TIME, "table-time-unit", "times are not read by it", "time [ms] or time [s]"),
    ):
        for number, line in () if columns.units.get(role, "none") or columns.row_units else table.notes:
            if match := pattern.search(line):
                words = f"this line mentions {match[1]!r}, but the {taken}"
                fix = f"state the unit in the header, as {example}"
                table.source.note(code, "warning", words, line=number, fix=fix)
                break


def first_time(table: Table, k: int) -> tuple[int, str] | None:
    """The line and text of the first cell of a column that is neither lost nor zero."""
    cells = zip(table.lines, table.column(k), strict=True)
    return next(((line, cell) for line, cell in cells if cell.strip("0.,") and not is_lost(cell)), None)


def _indexed_kitti(table: Table, named: str | None) -> Columns:
    """KITTI's twelve numbers after a count of the rows, or after a time."""
    layout = ("time", *LAYOUTS["kitti"])
    _refuse_other_order(table, layout, named is not None)
    places = {role: k for k, role in enumerate(layout)}
    counts = [float(cell.replace(",", ".")) if is_number(cell) else 0.5 for cell in table.column(0)]
    if counts == list(range(len(table))) or counts == list(range(1, len(table) + 1)):
        del places["time"]
    elif all(count % 1 == 0 and count < 1e8 for count in counts):
        words = "the first column seems to number the frames; it is taken as the time, so velocities are per frame"
        table.source.note("kitti-no-times", "warning", words, line=table.lines[0], fix="put seconds there")
    return Columns(places, dict.fromkeys(places, ""))


def columns_of(table: Table, named: str | None) -> Columns:
    """`named` is the layout that the caller asked for. A header overrules it."""
    if header := _header(table):
        return header
    count, line = len(table.first), table.lines[0]
    huge = (
        (stamp := first_time(table, 0)) is not None
        and is_number(stamp[1])
        and abs(float(stamp[1].replace(",", "."))) >= 1e17
    )
    if count == 13 and named in (None, "kitti") and table.is_regular():
        return _indexed_kitti(table, named)
    kind = named or {8: "tum", 12: "kitti", 17: "euroc" if huge else None}.get(count)
    if kind is None and not table.is_regular():
        raise table.source.error("it is no table of poses: its lines are not like rows of numbers", line)
    _refuse_other_order(table, LAYOUTS[kind or "tum"], named is not None)
    if kind is None or count not in {"tum": (8,), "kitti": (12,), "euroc": (8, 11, 17)}[kind]:
        raise table.source.error(
            f"its rows have {count} cells, where TUM has 8, KITTI 12 and EuRoC 17, the first in nanoseconds; "
            f"for any other table, {_RENAME}",
            line,
        )
    if huge and kind == "tum" and not named:
        raise table.source.error(
            "it has TUM's 8 columns and EuRoC's nanoseconds, so the quaternion may be xyzw or wxyz; "
            "give the format 'tum' or 'euroc', or add a header",
            line,
        )
    places = {role: k for k, role in enumerate(LAYOUTS[kind][:count])}
    return Columns(places, dict.fromkeys(places, "") | ({"time": "euroc"} if kind == "euroc" else {}))
