"""The files from which `frames.space` makes edges: the IERS's Earth orientation, and two-line elements."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from frames.formats.base import LoadOptions
from frames.formats.registry import register_format
from frames.formats.source import Source
from frames.geometry.celestial import EARTH, Celestial
from frames.geometry.frame import Frame
from frames.graph.graph import view_of
from frames.space import elements, iers, terrestrial
from frames.time.instants import instants_from
from frames.tree.merging import merge
from frames.tree.transaction import Transaction
from frames.tree.view import UNCONNECTED

_LINE = re.compile(r"[ \t]*([12]) [ \dA-Z]{4}\d[A-Z ] .{40}")

_HINT = "TEME is one of the Earth's frames: merge space.earth() to join it to the others, or add --earth."


def _read_iers(source: Source, edit: Transaction, options: LoadOptions) -> None:
    table = iers.read(source.text, source.location())
    merge(edit, view_of(terrestrial.earth_graph(terrestrial.from_table(table, source.location()))))
    source.findings += table.findings


class _Set(NamedTuple):
    source: Source
    line: int
    name: str
    lines: tuple[str, str]

    @property
    def number(self) -> str:
        return self.lines[0][2:7].lstrip(" 0")


def _kind(line: str) -> str:
    """``"1"`` or ``"2"`` for a line of elements, and empty for a title."""
    match = _LINE.match(line) or re.match(r"[ \t]*(2) [ \dA-Z]{4}\d [ \d]{3}\.", line)
    return match[1] if match else ""


def _recognises_tle(source: Source) -> bool:
    return bool(re.search("^0?12", "".join(_kind(line) or "0" for _, line in _lines(source.head[:5000]))))


def _lines(text: str) -> list[tuple[int, str]]:
    numbered = enumerate(text.replace("\xa0", " ").split("\n"), 1)
    return [(k, line) for k, line in numbered if line.strip() and not line.lstrip().startswith("#")]


def _sets(source: Source) -> Iterator[_Set]:
    lines = _lines(source.text)[::-1]
    if not lines:
        raise source.error("it holds no elements")
    while lines:
        title = "" if _kind(lines[-1][1]) else (last := lines.pop())[1].strip().removeprefix("0 ")
        pair = []
        for number in (1, 2):
            if not lines:
                raise source.error(f"the file ends before line {number} of a set of elements", last[0])
            with source.at((last := lines.pop())[0]):
                pair.append(elements.checked_line(last[1], number, "the elements"))
        yield _Set(source, last[0] - 1, title, (pair[0], pair[1]))


def _read_tle(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    satellites, numbers = defaultdict(list), defaultdict(set)
    for found in (found for source in sources for found in _sets(source)):
        satellites[found.number].append(found)
    titles = {
        number: next((s.name for s in reversed(sets) if s.name), number)
        for number, sets in satellites.items()
    }
    for number, title in titles.items():
        numbers[title].add(number)
    edit.declare(
        Frame("TEME", metadata=Celestial(EARTH, "TEME").facts() | {UNCONNECTED: _HINT}), sources[0].location()
    )
    for number, title in titles.items():
        # Pieces of debris share a title.
        name = title if len(numbers[title]) == 1 else f"{title} ({number})"
        short = [re.sub(r" *\(.*\)$", "", title)] if name == title else []
        with satellites[number][0].source.at(satellites[number][0].line):
            edit.declare(Frame(name, aliases=filter(None, [name, number, *short])))
        _add_sets(edit, name, satellites[number])


def _add_sets(edit: Transaction, name: str, sets: Sequence[_Set]) -> None:
    """Each instant is answered by the set of the nearest epoch; of two with one epoch, by the later."""
    by_epoch = {}
    for found in sets:
        with found.source.at(found.line):
            edge = elements.tle("TEME", name, *found.lines)
        assert isinstance(edge, elements.Elements)
        by_epoch[edge.epoch.real, edge.epoch.imag] = edge, found
    ordered = [by_epoch[key] for key in sorted(by_epoch)]
    epochs = [instants_from(edge.epoch, "et") for edge, _ in ordered]
    bounds = [None, *(a + (b - a) / 2 for a, b in itertools.pairwise(epochs)), None]
    for (edge, found), during in zip(ordered, itertools.pairwise(bounds), strict=True):
        with found.source.at(found.line):
            edit.add(edge, during=during if any(during) else None, location=found.source.location(found.line))


def register() -> None:
    register_format("iers", recognises=lambda source: iers.recognises(source.head), read=_read_iers)
    register_format(
        "tle", suffixes=(".tle", ".3le"), recognises=_recognises_tle, read=_read_tle, together=True
    )
