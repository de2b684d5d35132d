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
_ROLES = {
    "time": "t|ts|time|time_?stamp|stamp|seconds",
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
_LOOSE_UNIT = re.compile(r"\b(?:[mck]m|(?:milli|centi|kilo)met(?:er|re)s?|inches|feet)\b", re.IGNORECASE)
_RENAME = "name the columns time, x, y, z, qx, qy, qz, qw, in their own order"


class Columns(NamedTuple):
    """Where each role is, and the unit stated for it ("" for none)."""

    places: dict[str, int]
    units: dict[str, str]
    # Of the header; None without one.
    width: int | None = None


def _meaning(name: str) -> tuple[str | None, str]:
    """The role and the unit in one column's name."""
    word, unit = name.strip('#%/" ').lower(), ""
    if match := _BRACKETS.search(word):
        word, unit = word[: match.start()], match[1].strip()
    word = re.sub(r"[\s./-]+", "_", word.strip())
    stem, _, last = word.rpartition("_")
    if stem and not unit and (last in TIME_UNITS or last in LENGTHS):
        word, unit = stem, last
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(word):
            return role.format(*match.groups()), unit
    return None, unit


def _meanings(names: list[str]) -> list[tuple[str | None, str]]:
    found = [_meaning(name) for name in names]
    if "field.header.stamp" in names:
        # From `rostopic echo -p`, whose first column is the time of receipt.
        found = [(None, "") if role == "time" else (role, unit) for role, unit in found]
        found[names.index("field.header.stamp")] = "time", "ns"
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
    ways = [
        (split(text, mark) if mark else _WORD.findall(text), mark) for text in texts for mark in DELIMITERS
    ]
    count = len(table.first)
    return [
        (names, mark is not None)
        for names, mark in ways
        if len(names) == count or (len(names) > count and mark and mark == table.delimiter)
    ]


def _missing(roles: list[str | None]) -> list[str]:
    needed = (*POSITION, *MATRIX) if set(MATRIX) & set(roles) else LAYOUTS["tum"]
    return [role for role in needed if role not in roles]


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
            for role, k, unit in used:
                known = TIME_UNITS if role == "time" else LENGTHS if role in POSITION else None
                known = {"m s^-1": 0, "m/s": 0} if role in VELOCITY else known
                if unit and unit not in (known or ("-", "1")):
                    takes = f"; it takes {', '.join(known)}" if known else ""
                    raise table.source.error(f"column {names[k]!r} has the unit {unit!r}{takes}", number)
            if "time" in roles and "p_rs_r_x" in line.lower():
                columns.units["time"] = columns.units["time"] or "euroc"
            if result not in (None, columns):
                raise table.source.error(f"this header differs from the one on line {first}", number)
            result, first = columns, number
            break
    return result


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
        for order, spelt in _ORDERS.items():
            words = re.sub(order, f" {spelt} ", words)
        mentioned = [role for role, _ in _meanings(re.findall(r"\w+", words)) if role and role not in LABELS]
        mentioned = [role for role in mentioned if role != "?" or not named]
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
    for number, line in () if columns.units["x"] else table.notes:
        if match := _LOOSE_UNIT.search(line):
            words = f"this line mentions {match[0]!r}, but the positions are read as metres"
            fix = "state the unit in the header, as x [mm] or x [m]"
            table.source.note("table-length-unit", "warning", words, line=number, fix=fix)
            return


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
