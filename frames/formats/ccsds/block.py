"""One segment of a message as it was written, whether in text or in XML."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.errors import FileFormatError
from frames.findings import Severity
from frames.formats.source import NUMBER, Source

_SHARED = (
    *("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "TIME_SYSTEM", "INTERPOLATION_DEGREE", "MESSAGE_ID"),
    *("START_TIME", "STOP_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME"),
    *("INTERPOLATION", "INTERPOLATION_METHOD"),
)
KEYS = {
    "OEM": (*_SHARED, "REF_FRAME", "REF_FRAME_EPOCH"),
    "AEM": (
        *(*_SHARED, "REF_FRAME_A", "REF_FRAME_B", "ATTITUDE_DIR", "ATTITUDE_TYPE", "QUATERNION_TYPE"),
        *("EULER_ROT_SEQ", "RATE_FRAME", "ANGVEL_FRAME"),
    ),
}
STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
# The messages of one epoch, and the kind of segment that each is read as.
SNAPSHOTS = {"OPM": "OEM", "APM": "AEM"}
_NEWEST = {"OEM": 3, "AEM": 2, "OPM": 3, "APM": 2}
# Far beyond any distance in km or rate in deg/s, and small enough that nothing overflows.
LARGEST = 1e15


class _Note(NamedTuple):
    message: str
    line: int | None
    fix: str
    size: float


class Notes:
    """Findings, kept until the end so that one defect in many segments of a file is one finding: the largest."""

    def __init__(self) -> None:
        self._found: dict[tuple[Source, str, Severity, str], list[tuple[_Note, Block]]] = {}

    def add(self, block: Block, code: str, severity: Severity, note: _Note) -> None:
        key = block.source, code, severity, re.sub(r"[-+\d.]+(?:e[-+]\d+)?", "", note.message)
        self._found.setdefault(key, []).append((note, block))

    def record(self) -> None:
        for (source, code, severity, _), found in self._found.items():
            message, line, fix, _ = max((note for note, _ in found), key=lambda note: note.size)
            blocks = {block for _, block in found}
            more = len(blocks) - 1
            tail = f"; likewise in {more} more segment{('s' if more > 1 else '')}" if more else ""
            frames = sorted({name for block in blocks for name in block.frames})
            source.note(code, severity, message + tail, frames=frames, line=line, fix=fix)


@attrs.define(eq=False)
class Block:
    source: Source
    notes: Notes
    kind: str  # "OEM" or "AEM"
    version: int
    line: int | None
    named_columns: bool = False  # so that no keyword is needed to tell their order
    snapshot: bool = False  # whether it is the one state of an OPM, or one attitude of an APM
    keys: dict[str, tuple[str, int | None]] = attrs.Factory(dict)
    # For each sample: its line, its epoch and its numbers.
    lines: list[int | None] = attrs.Factory(list)
    epochs: list[str] = attrs.Factory(list)
    rows: list[Sequence[str]] = attrs.Factory(list)
    frames: tuple[str, ...] = ()  # the two that it joins, once they are named

    def set(self, key: str, text: str, line: int | None) -> None:
        value = " ".join(text.upper().split())
        if key not in KEYS[self.kind]:
            hint = check.did_you_mean(check.near_spellings(key, KEYS[self.kind])[:1])
            message = f"{key[:40]} is no keyword of an {self.kind}'s metadata, and is ignored"
            self.note("keyword-unknown", "warning", message, line, hint.strip() or "delete it")
        elif value and self.keys.setdefault(key, (value, line))[0] != value:
            raise self.source.error(f"{key} is given twice, as {self.get(key)!r} and as {value!r}", line)

    def add(self, line: int | None, epoch: str, numbers: Sequence[str]) -> None:
        self.lines.append(line)
        self.epochs.append(epoch)
        self.rows.append(numbers)

    def get(self, key: str) -> str:
        """The value in capitals; empty if there is none."""
        return self.keys.get(key, ("", None))[0]

    def line_of(self, key: str) -> int | None:
        return self.keys.get(key, ("", self.line))[1]

    def need(self, key: str) -> str:
        if not self.get(key):
            raise self.error(f"this segment has no {key}")
        return self.get(key)

    def choice(self, key: str, options: Collection[str]) -> str:
        if (value := self.need(key)) not in options:
            raise self.error(f"{key} must be one of {', '.join(options)}, not {value[:40]!r}", key)
        return value

    def error(self, cause: str, key: str = "") -> FileFormatError:
        return self.source.error(cause, self.line_of(key))

    def note(
        self,
        code: str,
        severity: Severity,
        message: str,
        line: int | None = None,
        fix: str = "",
        size: float = 0.0,
    ) -> None:
        self.notes.add(self, code, severity, _Note(message, line or self.line, fix, size))

    def numbers(self, widths: Sequence[int], what: str) -> Array:
        """The first ``widths[0]`` numbers of each sample, which must have one of `widths`."""
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) not in widths:
                wanted = " or ".join(map(str, widths))
                raise self.source.error(
                    f"{what} has {wanted} numbers after its epoch; this has {len(row)}", line
                )
            if not all(map(NUMBER.fullmatch, row)):
                raise self.source.error(f"{_first_bad(row)[:40]!r} is not a number", line)
        table = np.array([row[: widths[0]] for row in self.rows], np.float64)
        if (huge := abs(table) > LARGEST).any():
            k, column = check.first(huge)
            raise self.source.error(f"{self.rows[k][column][:40]} is too large for {what}", self.lines[k])
        return table


def _first_bad(words: Iterable[str]) -> str:
    return next(word for word in words if not NUMBER.fullmatch(word))


def _unit(column: str) -> str:
    if column.startswith("Q"):
        return "1/s" if column.endswith("_DOT") else "n/a"
    if column in STATE:
        return "km/s" if column[1:] else "km"
    if column == "NUTATION_PER":
        return "s"
    return "deg/s" if "VEL" in column or "RATE" in column or "DOT" in column else "deg"


def require_unit(source: Source, column: str, unit: str, called: str, line: int | None) -> None:
    if unit and unit.lower() != _unit(column):
        raise source.error(f"{called} must be in {_unit(column)}, not {unit[:20]}", line)


def version_of(source: Source, kind: str, text: str, line: int | None) -> int:
    """The major version of a message that can be read."""
    if kind not in _NEWEST:
        raise source.error(
            f"it is a CCSDS {kind}; of those messages only OEM, AEM, OPM and APM are read", line
        )
    if not (match := re.fullmatch(r"([1-9]\d?)(?:\.\d+)?", text.strip(), re.ASCII)):
        raise source.error(f"the version of an {kind} is 1.0 or later, not {text[:40]!r}", line)
    if int(match[1]) > _NEWEST[kind]:
        source.note(
            "version-unknown",
            "warning",
            f"{kind} version {match[0]} is read by the rules of version {_NEWEST[kind]}.0",
            line=line,
            fix="check that the meaning of its data has not changed",
        )
    return int(match[1])
