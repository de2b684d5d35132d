"""The XML form of the messages, alone or gathered in an ``<ndm>``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from frames.errors import FileFormatError
from frames.formats import xmltree
from frames.formats.ccsds import attitude, parameters
from frames.formats.ccsds.block import KEYS, SNAPSHOTS, STATE, Block, Notes, require_unit, version_of
from frames.formats.source import Source
from frames.formats.xmltree import Element

_READ = (*KEYS, *SNAPSHOTS)
# The elements of an APM that its text puts between markers.
_PARTS = {"QUATERNIONSTATE": "QUAT", "EULERANGLESTATE": "EULER", "ANGULARVELOCITY": "ANGVEL", "SPIN": "SPIN"}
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
        messages = [child for child in root.children if _tag(child) in _READ]
        if others := [c for c in root.children if _tag(c) not in (*_READ, "COMMENT", "MESSAGE_ID")]:
            source.note(
                "message-skipped",
                "warning",
                f"only OEM, AEM, OPM and APM are read, not its {', '.join(sorted(set(map(_tag, others))))}",
                line=others[0].line,
                fix="export those as an AEM or OEM",
            )
    found: list[Block] = []
    for message in messages:
        try:
            found += _segments(source, notes, message)
        except FileFormatError as error:
            if _tag(message) not in SNAPSHOTS or not any(_tag(other) in KEYS for other in messages):
                raise
            # The ephemerides beside it are still whole.
            words = f"an {_tag(message)} is left out: {error.cause}"
            source.note("message-skipped", "warning", words, line=error.line, fix="correct it")
    if not found:
        raise source.error("it holds no segment of an OEM, AEM, OPM or APM", root.line)
    return found


def _segments(source: Source, notes: Notes, message: Element) -> Iterator[Block]:
    kind = _tag(message)
    version = version_of(source, kind, message.attributes.get("version", ""), message.line)
    for segment in _children(source, _only(source, message, "BODY"), "SEGMENT"):
        if kind in SNAPSHOTS:
            yield from parameters.blocks(source, notes, kind, version, segment.line, list(_entries(segment)))
            continue
        block = Block(source, notes, kind, version, segment.line, named_columns=True)
        for entry in _children(source, _only(source, segment, "METADATA")):
            block.set(_tag(entry), entry.text, entry.line)
        _read_data(block, _only(source, segment, "DATA"))
        yield block


def _entries(parent: Element) -> Iterator[parameters.Entry]:
    """The values of an OPM or APM, as its text would have them."""
    for child in parent.children:
        tag = _tag(child)
        if child.children and tag in _PARTS:
            yield parameters.Entry(f"{_PARTS[tag]}_START", None, "", child.line)
            yield from _entries(child)
            yield parameters.Entry(f"{_PARTS[tag]}_STOP", None, "", child.line)
        elif child.children:
            yield from _entries(child)
        elif tag != "COMMENT":
            # Version 1 has <rotation1 angle="Z_ANGLE">.
            key = child.attributes.get("angle") or child.attributes.get("rate") or tag
            yield parameters.Entry(
                key.upper(), child.text.strip(), child.attributes.get("units", ""), child.line
            )


def _read_data(block: Block, data: Element) -> None:
    if block.kind == "OEM":
        for state in _children(block.source, data, "STATEVECTOR", "COVARIANCEMATRIX"):
            if _tag(state) == "STATEVECTOR":
                _read_sample(block, state, STATE, _ACCELERATION)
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


def _read_sample(block: Block, state: Element, columns: Sequence[str], unused: Sequence[str] = ()) -> None:
    texts: dict[str, str] = {}
    for name, leaf in _leaves(block, state):
        if name in texts or not (name == "EPOCH" or name in columns or name in unused):
            problem = "comes twice" if name in texts else f"is not among {', '.join(columns)}"
            raise block.source.error(f"<{leaf.tag}> {problem}", leaf.line)
        if name in columns:
            require_unit(block.source, name, leaf.attributes.get("units", ""), f"<{leaf.tag}>", leaf.line)
        texts[name] = leaf.text
    if missing := [name for name in ("EPOCH", *columns) if name not in texts]:
        raise block.source.error(f"<{state.tag}> has no {missing[0]}", state.line)
    block.add(state.line, texts["EPOCH"], [texts[name] for name in columns])
