"""What each column of a table means: from its header, or else from how many there are."""

from __future__ import annotations

import re
from typing import NamedTuple

from frames.formats.native.values import LENGTHS
from frames.formats.tables.cells import DELIMITERS, Table, is_number, split

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
QUATERNION = ("qw", "qx", "qy", "qz")
MATRIX = tuple(f"r{row}{column}" for row in "123" for column in "123")
LABELS = ("target", "source", "clock")
# The power of ten that makes seconds of each unit.
TIME_UNITS = {"s": 0, "sec": 0, "seconds": 0, "ms": -3, "us": -6, "µs": -6, "ns": -9, "nsec": -9}
LAYOUTS = {
    "tum": ("time", *POSITION, "qx", "qy", "qz", "qw"),
    "euroc": ("time", *POSITION, *QUATERNION, *VELOCITY),
    "kitti": (*MATRIX[:3], "x", *MATRIX[3:6], "y", *MATRIX[6:], "z"),
}

_ROS = "(?:field_)?(?:pose_|transform_)*"
_TIME = "t|ts|time|time_?stamp|stamp"
_STAMP = f"(?:(?:field_)?(?:header_)?(?:{_TIME})_)?"
_ROLES = {
    "time": f"{_TIME}|{_STAMP}sec(?:s|onds)?|header_stamp",
    # The second half of a stamp in two columns, or all of it if there is no first.
    "nanoseconds": f"{_STAMP}n(?:ano)?sec(?:s|onds)?",
    "q{}": f"{_ROS}(?:q|quat|quaternion|ori|orientation|rotation|q_rs)_?([wxyz])",
    "qw": "w",
    "{}": f"{_ROS}(?:|t|p|pos|position|trans|translation|p_rs_r)_?([xyz])",
    # Only EuRoC says along whose axes its velocity is.
    "v{}": "v_rs_r_([xyz])",
    "r{}": "[rmt]_?([0-4][0-4])",
    "target": "target",
    "source": "source",
    "clock": "clock",
    # Parts of a rotation whose convention the name does not settle.
    "?": "q_?[0-4]|roll|pitch|yaw|r[wxyz]",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]$")
_WORD = re.compile(r"[^\s\[(]+(?:\s?[\[(][^\[\]()]{0,20}[\])])?")
_ORDERS = {
    "wxyz": "qw qx qy qz",
    "scalar.first": "qw qx qy qz",
    "xyzw": "qx qy qz qw",
    "scalar.last": "qx qy qz qw",
}
_LOOSE_LENGTH = re.compile(
    r"\b([mck]m|(?:micro|milli|centi|kilo)met(?:er|re)s?|inch(?:es)?|feet|ft)\b", re.IGNORECASE
)
_LOOSE_TIME = re.compile(
    r"\b(?:t|times?|(?:time)?stamps?)\W+(?:(?:is|are|in|units?)\W+){0,3}"
    r"([mnµu]s(?:ecs?)?|(?:milli|micro|nano)sec(?:ond)?s?|min(?:utes)?|hours|days)\b",
    re.IGNORECASE,
)
# Names of a column that may tell several bodies, or several reference frames, apart.
_IDENTITY = re.compile(
    r"(?:field_)?(?:transforms\d+_)?(?:header_)?"
    r"(?:(?:child_|parent_)?frame|child|parent|(?:rigid_?)?body|object|marker|tag|robot|agent|vehicle|track|link)"
    r"(?:_?(?:id|name))?|id|name"
)
_RENAME = "name the columns time, x, y, z, qx, qy, qz, qw, in their own order"


class Columns(NamedTuple):
    """Where each role is, and the unit stated for it ("" for none)."""

    places: dict[str, int]
    units: dict[str, str]
    # Of the header; None without one.
    width: int | None = None


def _word_and_unit(name: str) -> tuple[str, str]:
    word, unit = name.strip('#%/" ').lower(), ""
    if match := _BRACKETS.search(word):
        word, unit = word[: match.start()], match[1].strip()
    return re.sub(r"[\s./-]+", "_", word.strip()), unit


def _meaning(name: str) -> tuple[str | None, str]:
    """The role and the unit in one column's name."""
    word, unit = _word_and_unit(name)
    stem, _, last = word.rpartition("_")
    if stem and not unit and (last in TIME_UNITS or last in LENGTHS) and not last.startswith(("sec", "nsec")):
        word, unit = stem, last
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(word):
            return role.format(*match.groups()), unit or ("s" if role == "time" and "sec" in word else "")
    return None, unit


def _meanings(names: list[str]) -> list[tuple[str | None, str]]:
    found = [_meaning(name) for name in names]
    if "field.header.stamp" in names:
        # From `rostopic echo -p`, whose first column is the time of receipt.
        found = [(None, "") if role == "time" else (role, unit) for role, unit in found]
        found[names.index("field.header.stamp")] = "time", "ns"
    elif any(name.startswith("field.") for name in names):
        found = [(role, unit or ("ns" if role == "time" else "")) for role, unit in found]
    if not any(role == "time" for role, _ in found):
        found = [("time", "ns") if role == "nanoseconds" else (role, unit) for role, unit in found]
    from_zero = any(role == "r00" for role, _ in found)
    for k, (role, unit) in enumerate(found):
        if role and role[0] == "r":
            row, column = (int(digit) + from_zero for digit in role[1:])
            entry = POSITION[row - 1] if column == 4 and 1 <= row <= 3 else f"r{row}{column}"
            found[k] = entry if entry in (*POSITION, *MATRIX) else None, unit
    return found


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
    return [role for role in needed if role not in roles]


def _units_below(table: Table, header: int, columns: Columns) -> dict[str, str]:
    """The units in a line of their own right below the header, as loggers and spreadsheets write them."""
    number, line = next((note for note in table.notes if note[0] > header), (0, ""))
    cells = [cell.strip('[]()" ').lower() for cell in split(line.lstrip("#%/ "), table.delimiter)]
    units = {
        role: "".join(cells[k : k + 1]) for role, k in columns.places.items() if role in ("time", *POSITION)
    }
    aligned = table.delimiter is not None or len(cells) == columns.width
    known = sum(unit in (*TIME_UNITS, *LENGTHS) for unit in units.values())
    # One word such as "in" does not make a sentence a row of units.
    if not aligned or not known or 2 * known < sum(map(bool, units.values())):
        return {}
    for role, unit in units.items():
        if unit and columns.units[role] not in ("", unit):
            raise table.source.error(
                f"the unit of {role} is {unit!r} here and {columns.units[role]!r} above", number
            )
    return {role: unit for role, unit in units.items() if unit}


def _refuse_mixed(table: Table, names: list[str], columns: Columns, header: int) -> None:
    """Refuse the rows of several bodies or reference frames, which would be strung into one path."""
    for k, name in () if "source" in columns.places or "target" in columns.places else enumerate(names):
        if _IDENTITY.fullmatch(_word_and_unit(name)[0]):
            values = list(dict.fromkeys(table.column(k)))
            # A counter has a new value in nearly every row.
            if 1 < len(values) <= len(table) / 2:
                raise table.source.error(
                    f"column {name!r} holds {values[0]!r:.40} and {values[1]!r:.40}, so the rows may be of "
                    "different frames; call it source (whose pose) or target (in what), or else anything else",
                    header,
                )


def _header(table: Table) -> Columns | None:
    """From a line that names every column of a pose."""
    result, first = None, 0
    for number, line in table.notes:
        for names, _ in _readings(line, table):
            found = _meanings(names)
            roles = [role for role, _ in found]
            if _missing(roles):
                continue
            used = [(role, k, unit) for k, (role, unit) in enumerate(found) if role and role != "?"]
            if twice := [role for role, _, _ in used if roles.count(role) > 1]:
                both = " and ".join(repr(n) for n, role in zip(names, roles, strict=True) if role == twice[0])
                raise table.source.error(f"the columns {both} could each be {twice[0]}; rename one", number)
            columns = Columns({role: k for role, k, _ in used}, {role: u for role, _, u in used}, len(names))
            columns.units.update(_units_below(table, number, columns))
            if "nanoseconds" in roles and columns.units["time"] not in ("", "s", "sec", "seconds"):
                # Beside a time in a finer unit, it is only a copy or some other count.
                del columns.places["nanoseconds"], columns.units["nanoseconds"]
            for role, k in columns.places.items():
                unit = columns.units[role]
                known = (
                    TIME_UNITS if role in ("time", "nanoseconds") else LENGTHS if role in POSITION else None
                )
                known = {"m s^-1": 0, "m/s": 0} if role in VELOCITY else known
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
            result, first = columns, number
            break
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
            found = _meanings(names)
            roles = [role for role, _ in found]
            if len(names) != len(table.first) or (not parted and sum(map(bool, roles)) < 3):
                continue
            agrees = all(role in (None, "?", wanted) for role, wanted in zip(roles, layout, strict=False))
            if not (named and agrees) or any(unit not in ("", "s", "m") for _, unit in found[:4]):
                raise table.source.error(
                    f"the header names no column for {', '.join(_missing(roles))}; {_RENAME}", number
                )
        words = line.lower()
        for order, written in _ORDERS.items():
            words = re.sub(order, f" {written} ", words)
        mentioned = [role for role, _ in _meanings(re.findall(r"\w+", words)) if role and role not in LABELS]
        mentioned = [role for role in mentioned if role != "nanoseconds" and (role != "?" or not named)]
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
        for number, line in () if columns.units.get(role, "none") else table.notes:
            if match := pattern.search(line):
                words = f"this line mentions {match[1]!r}, but the {taken}"
                fix = f"state the unit in the header, as {example}"
                table.source.note(code, "warning", words, line=number, fix=fix)
                break


def columns_of(table: Table, named: str | None) -> Columns:
    """`named` is the layout that the caller asked for. A header overrules it."""
    if header := _header(table):
        return header
    count, stamp, line = len(table.first), table.first[0], table.lines[0]
    huge = is_number(stamp) and abs(float(stamp.replace(",", "."))) >= 1e17
    kind = named or {8: "tum", 12: "kitti", 17: "euroc" if huge else None}.get(count)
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
