"""The text form of the messages: lines of ``KEYWORD = value``, markers and data."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from frames.formats.ccsds import parameters
from frames.formats.ccsds.block import SNAPSHOTS, Block, Notes, version_of
from frames.formats.source import NUMBER, Source

VERSION = re.compile(r"CCSDS_([A-Z]{3})_VERS")
# For each kind of message and part of it: the markers that may come, and the parts that they open.
_NEXT = {
    ("OEM", "header"): {"META_START": "metadata"},
    ("OEM", "metadata"): {"META_STOP": "data"},
    ("OEM", "data"): {"META_START": "metadata", "COVARIANCE_START": "covariance"},
    ("OEM", "covariance"): {"COVARIANCE_STOP": "end"},
    ("OEM", "end"): {"META_START": "metadata", "COVARIANCE_START": "covariance"},
    ("AEM", "header"): {"META_START": "metadata"},
    ("AEM", "metadata"): {"META_STOP": "pause"},
    ("AEM", "pause"): {"DATA_START": "data"},
    ("AEM", "data"): {"DATA_STOP": "end"},
    ("AEM", "end"): {"META_START": "metadata"},
}
_MARKERS = {marker for markers in _NEXT.values() for marker in markers}
_COMPLETE = {("OEM", "data"), ("OEM", "end"), ("AEM", "end")}


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(source.text.rstrip("\x1a").split("\n"), 1):
        if (line := line.strip()) and line[:7].upper() != "COMMENT":
            yield number, line


def blocks(source: Source, notes: Notes) -> list[Block]:
    """The segments of all the messages in the file."""
    messages: list[list[tuple[int, str]]] = [[]]
    for number, line in _lines(source):
        if line[0] in "Cc" and messages[-1] and VERSION.fullmatch(_split(line)[0]):
            messages.append([])
        messages[-1].append((number, line))
    found = []
    for lines in messages:
        key, _, value = _split(lines[0][1]) if lines else ("", "", "")
        if (opening := VERSION.fullmatch(key)) and opening[1] in SNAPSHOTS:
            version = version_of(source, opening[1], value, lines[0][0])
            entries = [_entry(source, *line) for line in lines[1:]]
            found += parameters.blocks(source, notes, opening[1], version, lines[0][0], entries)
        else:
            found += _ephemeris(source, notes, lines)
    return found


def _split(line: str) -> tuple[str, str, str]:
    key, equals, value = line.partition("=")
    return key.strip().upper(), equals, value


def _entry(source: Source, number: int, line: str) -> parameters.Entry:
    key, equals, value = _split(line)
    if not (equals or re.fullmatch("[A-Z]+_(START|STOP)", key)):
        raise source.error(f"expected KEYWORD = value, not {line[:40]!r}", number)
    if not equals:
        return parameters.Entry(key, None, "", number)
    text, bracket, unit = value.strip().partition("[")
    if bracket and unit.endswith("]") and NUMBER.fullmatch(text.strip()):
        return parameters.Entry(key, text.strip(), unit[:-1].strip(), number)
    return parameters.Entry(key, value.strip(), "", number)


def _ephemeris(source: Source, notes: Notes, lines: Iterable[tuple[int, str]]) -> list[Block]:
    """The segments of one OEM or AEM."""
    found: list[Block] = []
    kind, part, version, number = "", "", 0, 1
    for number, line in lines:
        if part == "data" and line[0] in "0123456789+-.":
            epoch, *numbers = line.split()
            found[-1].add(number, epoch, numbers)
            continue
        key, equals, value = _split(line)
        if opening := VERSION.fullmatch(key):
            kind, part = opening[1], "header"
            version = version_of(source, kind, value, number)
        elif not kind:
            raise source.error(
                "a CCSDS message opens with CCSDS_OEM_VERS, CCSDS_AEM_VERS or the like", number
            )
        elif key in _NEXT[kind, part] and not equals:
            part = _NEXT[kind, part][key]
            if part == "metadata":
                found.append(Block(source, notes, kind, version, number))
        elif part == "metadata" and equals:
            found[-1].set(key, value, number)
        elif key in _MARKERS or not (part == "covariance" or (part == "header" and equals)):
            other = {"data": "a sample or ", "metadata": "KEYWORD = value or "}.get(part, "")
            raise source.error(f"expected {other}{' or '.join(_NEXT[kind, part])}, not {line[:40]!r}", number)
    if (kind, part) not in _COMPLETE:
        missing = next(iter(_NEXT[kind, part])) if kind else "CCSDS_OEM_VERS or CCSDS_AEM_VERS"
        raise source.error(f"it ends with no {missing}: the file is cut short", number)
    return found
