"""The XML form of the messages, alone or gathered in an ``<ndm>``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from frames.formats import xmltree
from frames.formats.ccsds import attitude
from frames.formats.ccsds.block import KEYS, Block, Notes, version_of
from frames.formats.source import Source
from frames.formats.xmltree import Element

_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_ACCELERATION = ("X_DDOT", "Y_DDOT", "Z_DDOT")


def _tag(element: Element) -> str:
    return element.tag.rpartition(":")[2].upper()


def _children(source: Source, parent: Element, *tags: str) -> list[Element]:
    """Its children but for comments. A stray one is refused, since it may be samples under a wrong name."""
    children = [child for child in parent.children if _tag(child) != "COMMENT"]
    for child in children:
        if tags and _tag(child) not in tags:
            raise source.error(f"<{child.tag}> has no place in <{parent.tag}>", child.line)
    return children


def _only(source: Source, parent: Element, tag: str) -> Element:
    found = [child for child in parent.children if _tag(child) == tag]
    if len(found) != 1:
        raise source.error(f"<{parent.tag}> needs one <{tag.lower()}>, and has {len(found)}", parent.line)
    return found[0]


def blocks(source: Source, notes: Notes) -> list[Block]:
    """The segments of all the messages in the file."""
    root = xmltree.parse(source)
    messages = [root]
    if _tag(root) == "NDM":
        messages = [child for child in root.children if _tag(child) in KEYS]
        if others := [c for c in root.children if _tag(c) not in (*KEYS, "COMMENT", "MESSAGE_ID")]:
            source.note(
                "message-skipped",
                "warning",
                f"only AEM and OEM are read, not its {', '.join(sorted(set(map(_tag, others))))}",
                line=others[0].line,
                fix="export those as an AEM or OEM",
            )
    found = []
    for message in messages:
        kind = _tag(message)
        version = version_of(source, kind, message.attributes.get("version", ""), message.line)
        for segment in _children(source, _only(source, message, "BODY"), "SEGMENT"):
            block = Block(source, notes, kind, version, segment.line, named_columns=True)
            for entry in _children(source, _only(source, segment, "METADATA")):
                block.set(_tag(entry), entry.text, entry.line)
            _read_data(block, _only(source, segment, "DATA"))
            found.append(block)
    if not found:
        raise source.error("it holds no segment of an AEM or OEM", root.line)
    return found


def _read_data(block: Block, data: Element) -> None:
    if block.kind == "OEM":
        for state in _children(block.source, data, "STATEVECTOR", "COVARIANCEMATRIX"):
            if _tag(state) == "STATEVECTOR":
                _read_sample(block, state, _STATE, _ACCELERATION)
    else:
        columns = attitude.COLUMNS[attitude.type_of(block)]
        for state in _children(block.source, data, "ATTITUDESTATE"):
            _read_sample(block, state, columns)


def _leaves(block: Block, parent: Element) -> Iterator[tuple[str, Element]]:
    """The elements that hold values, with version 1's ``<rotation1>`` and the like under their columns."""
    for child in parent.children:
        tag = _tag(child)
        if child.children:
            yield from _leaves(block, child)
        elif tag in ("ROTATION1", "ROTATION2", "ROTATION3"):
            is_rate = _tag(parent) == "ROTATIONRATES"
            axis = child.attributes.get("angle", "")[:1].upper()
            if axis and axis != attitude.sequence_of(block)[int(tag[-1]) - 1]:
                raise block.source.error(
                    f"<{child.tag}> turns about {axis}, against EULER_ROT_SEQ", child.line
                )
            yield f"{'RATE' if is_rate else 'ANGLE'}_{tag[-1]}", child
        elif tag != "COMMENT":
            yield tag, child


def _unit(column: str) -> str:
    if column.startswith("Q"):
        return "1/s" if column.endswith("_DOT") else "n/a"
    if column[0] in "XYZ":
        return {"": "km", "_DOT": "km/s", "_DDOT": "km/s**2"}[column[1:]]
    if column == "NUTATION_PER":
        return "s"
    return "deg/s" if "VEL" in column or "RATE" in column or "DOT" in column else "deg"


def _read_sample(block: Block, state: Element, columns: Sequence[str], unused: Sequence[str] = ()) -> None:
    texts: dict[str, str] = {}
    for name, leaf in _leaves(block, state):
        if name in texts or not (name == "EPOCH" or name in columns or name in unused):
            problem = "comes twice" if name in texts else f"is not among {', '.join(columns)}"
            raise block.source.error(f"<{leaf.tag}> {problem}", leaf.line)
        if (unit := leaf.attributes.get("units")) and name in columns and unit.lower() != _unit(name):
            raise block.source.error(f"<{leaf.tag}> must be in {_unit(name)}, not {unit[:20]}", leaf.line)
        texts[name] = leaf.text
    if missing := [name for name in ("EPOCH", *columns) if name not in texts]:
        raise block.source.error(f"<{state.tag}> has no {missing[0]}", state.line)
    block.add(state.line, texts["EPOCH"], [texts[name] for name in columns])
