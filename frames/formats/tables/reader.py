"""Reading tables of poses."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from frames.compiler import jit
from frames.edges.trajectory import Trajectory
from frames.errors import InvalidRotationError
from frames.formats.base import LoadOptions, decimal_stamp
from frames.formats.source import Source
from frames.formats.tables import cells, exports, gaps, quantities, quick
from frames.formats.tables.cells import TITLES, Table
from frames.formats.tables.columns import Columns, columns_of, first_time, note_loose_unit
from frames.formats.tables.decimals import FAR
from frames.formats.tables.names import (
    LABELS,
    MATRIX,
    POSITION,
    QUATERNION,
    RPY,
    TIME_UNITS,
    VELOCITY,
    unit_of,
)
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.time import stamps
from frames.time.calendars import Dates, from_text
from frames.time.dates import as_iso
from frames.time.doubts import UNIX_FROM
from frames.time.instants import CLOCKS, in_utc, instants_from, read_time, stamps_of
from frames.time.stamps import Stamps
from frames.tree.clocks import ASSUMED
from frames.tree.transaction import Transaction, set_clock_origin

_CLOCK = re.compile(rf"#\s*clock: ({'|'.join(CLOCKS)})\b")
_SWAPPABLE = re.compile(r"\d\d?([-/.])\d\d?\1\d{4}\b")
_NO_TIME = complex(np.nan, np.nan)


def recognises(source: Source) -> bool:
    head = "\n".join(source.head.split("\n", TITLES)[:TITLES])
    return "\0" not in head[:1000] and not head.lstrip().startswith(("<", "{")) and _starts_a_table(head)


def _starts_a_table(head: str) -> bool:
    if (found := cells.first_row(head)) is None:
        return False
    row = cells.split(head.split("\n")[found[0] - 1], found[1])
    return len(row) >= 7 or cells.has_header(head) or (len(row) == 1 and found[0] <= 3)


def read(layout: str | None, sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    """Files of one column are times. They go, in order, to the files of poses that have none."""
    tables = [Table(source) for source in sources]
    for table in tables:
        exports.rearrange(table)
    clocks = [table for table in tables if len(table.first) == 1]
    poses = [(table, columns_of(table, layout)) for table in tables if len(table.first) > 1]
    untimed = [pair for pair in poses if "time" not in pair[1].places]
    if clocks and len(clocks) != len(untimed):
        raise clocks[-1].source.error(
            "its rows have one cell, like KITTI's times; each such file goes with one file of KITTI poses, "
            f"and there are {len(clocks)} for {len(untimed)}",
            clocks[-1].lines[0],
        )
    for table, columns in poses:
        note_loose_unit(table, columns)
        if "time" in columns.places:
            data = _read_columns(table, columns, options.clock)
            stated = [match[1] for _, line in table.notes if (match := _CLOCK.match(line))]
            saved = bool(stated) or "clock" in data
            if not (saved or columns.units["time"] or "fraction" in columns.places):
                _note_whole_times(table, data["time"])
            clock = _clock(table, columns, data, stated[0] if stated else None, options.clock)
            _add(table, data, edit, options, clock, saved)
    for k, (table, columns) in enumerate(untimed):
        data = _read_columns(table, columns)
        data["time"], counted = _kitti_times(table, clocks[k] if clocks else _beside(table))
        # KITTI counts from the start of a sequence, as do the estimates in TUM files that go with it.
        unix = not counted and (edit.tree.clock == "unix" or data["time"][0].real > 1e8)
        _add(table, data, edit, options, Clock("unix" if unix else "plain", False))


class Clock(NamedTuple):
    name: str
    known: bool  # False if it is only what most such tables have


def _clock(
    table: Table, columns: Columns, data: dict[str, Any], stated: str | None, asked: str | None
) -> Clock:
    """The clock that the times are on. They are converted later, if another was `asked` for."""
    if dated := data.pop("dated", None):
        data.pop("clock", None)
        return Clock(dated, True)
    if stated or "clock" in data:
        return Clock(stated or "unix", True)
    start = np.nanmin(data["time"].real, initial=np.inf)
    if not UNIX_FROM <= start < 2e9:
        return Clock(asked or "unix", asked is not None)
    # TUM and EuRoC count Unix time, and no one writes the et clock in nanoseconds.
    counts = columns.units["time"] in ("euroc", "ns")
    unix = counts or columns.width is None or table.delimiter is None
    if asked == "et" and not counts:
        readings = [
            f"{name} from {in_utc(start, clock)}" for name, clock in (("Unix time", "unix"), ("et", "et"))
        ]
        words = "the times are taken as {} on, and not as {}".format(*readings[:: 1 if unix else -1])
        fix = "begin the file with the line '# clock: unix' or '# clock: et'"
        table.source.note("table-clock", "warning", words, line=table.lines[0], fix=fix)
    return Clock("unix" if unix else asked or "unix", unix or asked is not None)


def _note_whole_times(table: Table, times: Stamps) -> None:
    """Whole numbers that rise by large steps are seldom seconds."""
    times = times[~np.isnan(times)]
    if any(map(as_iso, table.first)):
        return
    if times.imag.any() or not (steps := np.diff(np.unique(times.real))).size:
        return
    unix = 1e9 <= np.median(times.real) < 4e9
    if (step := np.median(steps)) >= (1e4 if unix else 2 if len(steps) > 1 else 10):
        words = f"the times are whole numbers about {step:g} apart, and are read as seconds"
        fix = "name the column time [ns], [us] or [ms]; or time [s] if they are seconds"
        table.source.note("table-time-unit", "warning", words, line=table.lines[0], fix=fix)


def _beside(table: Table) -> Table | None:
    """The file of times that goes with KITTI poses, by its name or by the data set's own folders."""
    path = table.source.path.absolute()
    for other in (
        path.with_name(f"{path.stem}_times{path.suffix}"),
        path.parent.parent / "sequences" / path.stem / "times.txt",
        path.with_name("times.txt"),
    ):
        if other.is_file() and other != path:
            times = Table(Source(other))
            table.source.note("kitti-times", "info", f"the times are taken from {other}")
            return times
    return None


def _kitti_times(table: Table, times: Table | None) -> tuple[Stamps, bool]:
    """The times of poses that have none of their own, and whether they only count the rows."""
    if times is None:
        table.source.note(
            "kitti-no-times",
            "warning",
            "there is no file of times, so the times are the row numbers 0, 1, 2, ... and not seconds, "
            "and velocities are per row",
            fix=f"load it with its times, or put them beside it as {table.source.path.stem}_times.txt",
        )
        return stamps.from_seconds(np.arange(len(table), dtype=float)), True
    if len(times) != len(table) or len(times.first) != 1:
        raise times.source.error(
            f"it must hold one time for each of the {len(table)} poses of {table.source.path}, and has "
            f"{len(times)} rows of {len(times.first)}",
            times.lines[-1],
        )
    words = re.findall(r"[\[(_]([^\W_]+)", " ".join(line for _, line in times.notes))
    unit = next((unit for unit in map(unit_of, words) if unit in TIME_UNITS), "")
    data = _read_columns(times, Columns({"time": 0}, {"time": unit}))
    found = stamps_of(read_time(instants_from(data["time"], data.get("dated")), "unix"))
    if not unit:
        _note_whole_times(times, found)
        table.source.findings += [f for f in times.source.findings if f.code == "table-time-unit"]
        times.source.findings[:] = [f for f in times.source.findings if f.code != "table-time-unit"]
    return found, False


def _read_columns(table: Table, columns: Columns, clock: str | None = None) -> dict[str, Any]:
    """Each column that is used, in metres and stamps; and under "line" the line numbers.

    Calendar times are put on the clock under "dated": `clock` if that is "et", else the one that they fit.
    """
    power = _time_power(table, columns) if "time" in columns.places else 0
    data = (power is not None and quick.read(table, columns, power)) or _cell_by_cell(table, columns, power)
    if power is None:
        data["time"], data["dated"] = _dates(data["time"], clock)
    quantities.convert(table, columns, data)
    data["line"] = table.lines
    if (rest := data.pop("fraction", None)) is not None:
        unit = columns.units["fraction"]
        second = 10.0 ** -TIME_UNITS[unit]
        known = ~np.isnan(rest + data["time"])
        if (
            wrong := known & ((rest < 0) | (rest >= second) | (rest % 1 != 0) | (data["time"].imag != 0))
        ).any():
            raise table.source.error(
                f"a time in two columns must be whole seconds, and whole {unit} below {second:g}",
                table.lines[np.argmax(wrong)],
            )
        data["time"][known] = stamps.shifted(data["time"][known], rest[known] / second)
        data["time"][~known] = _NO_TIME
    return data


def _cell_by_cell(table: Table, columns: Columns, power: int | None) -> dict[str, Any]:
    """What `quick.read` gives, for any table; or the error, with its line."""
    parts: dict[str, list[Any]] = defaultdict(list)
    for lines, chunk in table.chunks(list(columns.places.values()), columns.width):
        for role, column in zip(columns.places, chunk, strict=True):
            if role in LABELS:
                parts[role].append(np.array(list(map(cells.label, column)), object))
            elif role == "time":
                parts[role].append(_times(table, lines, column, power))
            else:
                parts[role].append(table.numbers(lines, column, role))
    return {role: np.concatenate(pieces) for role, pieces in parts.items()}


def _time_power(table: Table, columns: Columns) -> int | None:
    """The power of ten that makes seconds of the times; None for calendar times."""
    unit = columns.units["time"]
    line, first = first_time(table, columns.places["time"]) or (table.lines[0], "0")
    if as_iso(first):
        return None
    if _SWAPPABLE.match(first):
        raise table.source.error(
            f"the date {first!r:.40} may have its day or its month first; start with the year", line
        )
    if unit in TIME_UNITS:
        return TIME_UNITS[unit]
    size = abs(table.numbers([line], [first], "the time")[0])
    if unit == "euroc" and (first.isdigit() or size >= 1e17):
        return -9
    if 3e4 < size < 7e4 and any(
        re.search(r"\bdate ?_?time\b|\butc\b", text, re.I) for _, text in table.notes
    ):
        words = f"the time {first} is read as seconds, but may be a spreadsheet's count of days"
        table.source.note("table-time-unit", "warning", words, line=line, fix="export it as a date")
    if size < FAR:
        return 0
    if not 1e17 <= size < 1e19:
        raise table.source.error(
            f"the time {first} is too large for seconds; state its unit in a header, as time [ms], [us] or [ns]",
            line,
        )
    words = f"the times are taken as nanoseconds, since {first} is a date only as that"
    table.source.note("table-time-unit", "info", words, line=table.lines[0], fix="name the column time [ns]")
    return -9


def _dates(readings: Any, clock: str | None) -> tuple[Stamps, str]:
    times, known = np.full(len(readings), _NO_TIME), np.array([item is not None for item in readings])
    dates = Dates.of(readings[known].tolist(), (known.sum(),))
    found = read_time(dates, "et" if clock == "et" else None)
    times[known] = stamps_of(found)
    return times, str(found.clock)


def _times(table: Table, lines: list[int], column: list[str], power: int | None) -> Any:
    """Stamps; for calendar times, each one's `Reading` or None."""
    if power is None:
        found = np.full(len(lines), None)
        for k, (line, cell) in enumerate(zip(lines, column, strict=True)):
            with table.source.at(line):
                found[k] = None if cells.is_lost(cell) else from_text(cell, "the time")
        return found
    seconds = table.numbers(lines, column, "the time") * 10.0**power
    if (far := np.flatnonzero(abs(seconds) >= FAR)).size:
        raise table.source.error(f"the time {column[far[0]]:.40} is thousands of years away", lines[far[0]])
    pairs = zip(column, np.isnan(seconds).tolist(), strict=True)
    return np.array(
        [_NO_TIME if lost else decimal_stamp(cell.replace(",", "."), power) for cell, lost in pairs]
    )


def _groups(data: dict[str, Any], defaults: tuple[str, str, str]) -> dict[tuple[str, ...], Any]:
    """The rows of each target, source and clock, in the order in which those first appear."""
    count = len(data["line"])
    labels = [
        data[role].tolist() if role in data else [name] for role, name in zip(LABELS, defaults, strict=True)
    ]
    if all(names.count(names[0]) == len(names) for names in labels):
        return {tuple(names[0] for names in labels): np.arange(count)}
    groups = defaultdict(list)
    for row, key in enumerate(zip(*(names * (count // len(names)) for names in labels), strict=True)):
        groups[key].append(row)
    return {key: np.array(rows) for key, rows in groups.items()}


def _add(
    table: Table,
    data: dict[str, Any],
    edit: Transaction,
    options: LoadOptions,
    clock: Clock,
    saved: bool = False,
) -> None:
    """Add a trajectory for each pair of frames in the table."""
    source, groups = table.source, _groups(data, (options.target, options.source, clock.name))
    spellings: dict[str, str] = {}
    added = False
    for (target, child, its_clock), members in groups.items():
        line = int(table.lines[members[0]])
        members, lost = gaps.sound_rows(source, data, members, (target, child), saved)
        if not len(members):
            gaps.max_gap(table, data, members, lost, (target, child))
            continue
        added = True
        if its_clock not in CLOCKS:
            raise source.error(f"the clock must be one of {', '.join(CLOCKS)}, not {its_clock!r:.40}", line)
        for name in (target, child):
            letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
            if len(groups) > 1 and (other := spellings.setdefault(letters, name)) != name:
                words = f"{name!r} and {other!r} are read as two frames"
                fix = "if they are one, spell them alike"
                source.note("table-similar-names", "warning", words, frames=[name, other], line=line, fix=fix)
        rows = _in_order(source, data, members, (target, child))
        limit = gaps.max_gap(table, data, rows, lost, (target, child))
        own = {role: column[rows] for role, column in data.items() if role not in LABELS}
        # Importing Numba would take longer than it saves on one pass over the poses.
        with source.at(line), jit.switched_off():
            if edit.tree.between(target, child):
                raise source.error(
                    f"{target} <- {child} is already given; load each table by itself with its own source=, "
                    "and merge the graphs",
                    line,
                )
            poses = Transform(target, child, _rotations(source, own), _stacked(own, POSITION))
            if its_clock == "plain" and options.clock:
                its_clock = options.clock
            edge = Trajectory(
                instants_from(own["time"], its_clock, dated=clock.known and its_clock == "unix"),
                poses,
                linear_velocity=_stacked(own, VELOCITY),
                max_gap=limit,
            )
            edit.add(edge, location=source.location(line))
            if not clock.known:
                set_clock_origin(edit, ASSUMED)
    if not added:
        raise source.error("no row holds a pose: each has blank or NaN cells", table.lines[0])


def _stacked(data: dict[str, Any], roles: Sequence[str]) -> Any:
    return np.column_stack([data[role] for role in roles]) if set(roles) <= set(data) else None


def _rotations(source: Source, data: dict[str, Any]) -> Rotation:
    if "yaw" in data:
        return Rotation.from_rpy(_stacked(data, RPY))
    matrices = _stacked(data, MATRIX)
    given = _stacked(data, QUATERNION) if matrices is None else matrices.reshape(-1, 3, 3)

    def build(numbers: Any) -> Rotation:
        return (
            Rotation.from_quaternion(numbers, order="wxyz")
            if matrices is None
            else Rotation.from_matrix(numbers)
        )

    try:
        return build(given)
    except InvalidRotationError as error:
        # Again for that row alone, so that the message has its line and no index.
        with source.at(int(data["line"][error.index])):
            build(given[error.index])
        raise


def _in_order(source: Source, data: dict[str, Any], rows: Any, pair: tuple[str, str]) -> Any:
    """`rows` by time, with only the last of those that share one."""
    times = data["time"][rows]
    if (early := rows[1:][times[1:] < times[:-1]]).size:
        words = f"the time goes backwards at {len(early)} of {len(rows)} rows; they are sorted"
        fix = "check that the file is one recording"
        source.note("table-unsorted", "warning", words, frames=pair, line=data["line"][early[0]], fix=fix)
    rows = rows[np.argsort(times, kind="stable")]
    times = data["time"][rows]
    kept = np.append(times[1:] != times[:-1], True)
    if repeats := int((~kept).sum()):
        words = f"{repeats} of {len(rows)} rows repeat a time"
        line = int(data["line"][rows[1:][~kept[:-1]][0]])
        if 2 * repeats > len(rows):
            raise source.error(f"{words}: the times have lost digits, as they do in a spreadsheet", line)
        fix = "delete the rows that do not belong"
        source.note(
            "table-repeated-time", "warning", f"{words}; the last counts", frames=pair, line=line, fix=fix
        )
    return rows[kept]
