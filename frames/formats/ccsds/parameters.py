"""Orbit and attitude parameter messages (OPM and APM), as segments of one sample."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array
from frames.edges import accuracy
from frames.formats.ccsds import attitude, names, quality
from frames.formats.ccsds.attitude import COLUMNS, Samples
from frames.formats.ccsds.block import SNAPSHOTS, STATE, Block, Notes, require_unit
from frames.formats.source import NUMBER, Source

_HEADER = ("CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION")
_METADATA = ("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "TIME_SYSTEM")
_UNUSED = {
    "Keplerian elements": (
        r"SEMI_MAJOR_AXIS|ECCENTRICITY|INCLINATION|RA_OF_ASC_NODE|ARG_OF_PERICENTER|(TRUE|MEAN)_ANOMALY|GM"
    ),
    "spacecraft parameters": r"MASS|(SOLAR_RAD|DRAG)_(AREA|COEFF)|INERTIA_REF_FRAME|I[123]{2}|I[XYZ]{2}",
    "covariance": r"COV_REF_FRAME|C[XYZ](_DOT)?_[XYZ](_DOT)?",
    "manoeuvres": r"MAN_.*",
    "user-defined parameters": r"USER_DEFINED.*",
}
# The parts of an APM that are used, the most exact first, and their keywords in either version.
_PARTS = {
    "QUAT": r"Q[123C](_DOT)?|Q_(FRAME_[AB]|DIR)",
    "EULER": r"ANGLE_[123](_DOT)?|[XYZ]_(ANGLE|RATE)|EULER_(FRAME_[AB]|DIR|ROT_SEQ)|RATE_FRAME",
    "ANGVEL": r"ANGVEL_([XYZ]|FRAME)",
    "SPIN": r"SPIN_(ALPHA|DELTA|ANGLE(_VEL)?|FRAME_[AB]|DIR)|NUTATION(_PER|_PHASE|_VEL)?|MOMENTUM_(ALPHA|DELTA)",
}
_TYPES = {
    "QUAT": ("QUATERNION", "QUATERNION/DERIVATIVE"),
    "EULER": ("EULER_ANGLE", "EULER_ANGLE/DERIVATIVE"),
    "SPIN": ("SPIN", "SPIN/NUTATION", "SPIN/NUTATION_MOM"),
}
_WORDS = {"QUAT": "quaternion", "EULER": "Euler angles", "ANGVEL": "angular velocity", "SPIN": "spin"}


class Entry(NamedTuple):
    key: str
    text: str | None  # None for a marker, such as QUAT_START
    unit: str
    line: int | None


class _Part(NamedTuple):
    name: str
    entries: list[Entry]


def blocks(
    source: Source, notes: Notes, kind: str, version: int, line: int | None, entries: Sequence[Entry]
) -> list[Block]:
    """One for an OPM; for an APM, one for each pair of frames."""
    head = Block(source, notes, SNAPSHOTS[kind], version, line, named_columns=True, snapshot=True)
    own = (*_METADATA, "REF_FRAME", "REF_FRAME_EPOCH") if kind == "OPM" else _METADATA
    data: list[Entry] = []
    unused: dict[str, int | None] = {}
    for entry in entries:
        if entry.text is None:
            data.append(entry)
        elif entry.key in own:
            head.set(entry.key, entry.text, entry.line)
        elif words := next((words for words, keys in _UNUSED.items() if re.fullmatch(keys, entry.key)), None):
            unused.setdefault(words, entry.line)
        elif entry.key not in _HEADER:
            data.append(entry)
    if unused:
        message = f"the {kind} answers at its epoch alone; not used: its {', '.join(unused)}"
        head.note("data-unused", "info", message, next(iter(unused.values())))
    epoch = _by_key(head, [entry for entry in data if entry.key == "EPOCH"]).get("EPOCH")
    if epoch is None or not epoch.text:
        raise head.error(f"this {kind} has no EPOCH")
    data = [entry for entry in data if entry.key != "EPOCH"]
    if kind == "APM":
        return _attitudes(head, epoch, _parts(head, data))
    for entry in data:
        if entry.text is not None and entry.key not in STATE:
            _note_unknown(head, entry)
    head.add(epoch.line, epoch.text, _row(head, _by_key(head, [e for e in data if e.key in STATE]), STATE))
    return [head]


def _note_unknown(head: Block, entry: Entry) -> None:
    message = f"{entry.key[:40]} is no keyword of this message here, and is ignored"
    head.note("keyword-unknown", "warning", message, entry.line, "correct its spelling, or delete it")


def _by_key(block: Block, entries: Sequence[Entry]) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for entry in entries:
        if found.setdefault(entry.key, entry) is not entry:
            raise block.source.error(f"{entry.key} is given twice", entry.line)
    return found


def _row(block: Block, given: dict[str, Entry], columns: Sequence[str]) -> list[str]:
    row = []
    for column in columns:
        if column not in given:
            raise block.error(f"it has no {column}: the file may be cut short")
        _, text, unit, line = given[column]
        require_unit(block.source, column, unit, column, line)
        if not text or not NUMBER.fullmatch(text):
            raise block.source.error(f"{column} must be a number, not {text!r:.40}", line)
        row.append(text)
    return row


def _parts(head: Block, entries: Sequence[Entry]) -> list[_Part]:
    """Version 2 marks where each part starts and stops; in version 1 the keywords tell."""
    parts: list[_Part] = []
    unmarked: dict[str, list[Entry]] = defaultdict(list)
    opened = ""
    for entry in entries:
        if entry.text is None:
            name, _, edge = entry.key.rpartition("_")
            if opened != ("" if edge == "START" else name):
                wanted = f"{opened}_STOP" if opened else f"{name}_START"
                raise head.source.error(f"expected {wanted} before {entry.key}", entry.line)
            opened = name if edge == "START" else ""
            parts += [_Part(opened, [])] if opened in _PARTS else []
        elif opened in _PARTS and re.fullmatch(f"{_PARTS[opened]}|REF_FRAME_[AB]", entry.key):
            parts[-1].entries.append(entry)
        elif not opened and (its := [name for name, keys in _PARTS.items() if re.fullmatch(keys, entry.key)]):
            unmarked[its[0]].append(entry)
        else:
            _note_unknown(head, entry)
    if opened:
        raise head.source.error(f"it ends with no {opened}_STOP: the file is cut short", entries[-1].line)
    parts += [_Part(*item) for item in unmarked.items()]
    return sorted(parts, key=lambda part: list(_PARTS).index(part.name))


def _block_of(head: Block, epoch: Entry, part: _Part) -> Block:
    """One part as a segment of an AEM. It has no sample if it holds only rates that cannot be used."""
    line = part.entries[0].line if part.entries else head.line
    block = attrs.evolve(head, line=line, keys=dict(head.keys), lines=[], epochs=[], rows=[])
    numbers = []
    for entry in part.entries:
        if setting := re.fullmatch(r"(?:Q|EULER|SPIN|REF)_(FRAME_[AB]|DIR)", entry.key):
            key = "ATTITUDE_DIR" if setting[1] == "DIR" else f"REF_{setting[1]}"
            block.set(key, entry.text or "", entry.line)
        elif entry.key in ("EULER_ROT_SEQ", "RATE_FRAME", "ANGVEL_FRAME"):
            block.set(entry.key, entry.text or "", entry.line)
        else:
            numbers.append(entry)
    for key in ("REF_FRAME_A", "REF_FRAME_B", *(["ATTITUDE_DIR"] if head.version == 1 else [])):
        if not block.get(key):
            what = "direction" if key == "ATTITUDE_DIR" else f"frame {key[-1]}"
            raise block.error(f"no {what} is given for the {_WORDS[part.name]}")
    if old := [entry for entry in numbers if entry.key.endswith("_RATE")]:
        message = "version 1's X_RATE, Y_RATE and Z_RATE have several meanings in use, so they are not used"
        block.note("rates-unused", "warning", message, old[0].line, "use version 2 of the APM")
        if not (numbers := [entry for entry in numbers if entry not in old]):
            return block
    given = _by_key(block, _numbered(block, numbers))
    if part.name == "ANGVEL":
        columns = COLUMNS["QUATERNION/ANGVEL"][4:]
    else:
        kind = next((kind for kind in _TYPES[part.name] if given.keys() <= set(COLUMNS[kind])), None)
        if kind is None:
            raise block.error("a spin has either NUTATION or MOMENTUM keywords, not both")
        block.set("ATTITUDE_TYPE", kind, line)
        columns = COLUMNS[kind]
    block.add(line, epoch.text or "", _row(block, given, columns))
    return block


def _numbered(block: Block, entries: list[Entry]) -> list[Entry]:
    """With version 1's X_ANGLE and the like called by their place in the sequence."""
    angles = [entry for entry in entries if re.fullmatch("[XYZ]_ANGLE", entry.key)]
    found = [entry for entry in entries if entry not in angles]
    for place, axis in enumerate(attitude.sequence_of(block) if angles else "", 1):
        if (entry := next((entry for entry in angles if entry.key[0] == axis), None)) is None:
            raise block.error(f"turn {place} of EULER_ROT_SEQ has no {axis}_ANGLE", "EULER_ROT_SEQ")
        angles.remove(entry)
        found.append(entry._replace(key=f"ANGLE_{place}"))
    if angles:
        raise block.source.error(f"{angles[0].key} is one more than EULER_ROT_SEQ has", angles[0].line)
    return found


def _sides(block: Block) -> tuple[str, ...]:
    return tuple(names.axes_of(block.need(f"REF_FRAME_{side}"), "") for side in "AB")


def _attitudes(head: Block, epoch: Entry, parts: list[_Part]) -> list[Block]:
    pairs: dict[frozenset[str], list[tuple[str, Block]]] = defaultdict(list)
    for part in parts:
        if (block := _block_of(head, epoch, part)).rows:
            pairs[frozenset(_sides(block))].append((part.name, block))
    found = list(filter(None, map(_combined, pairs.values())))
    if not found:
        raise head.error("this APM has no quaternion, Euler angles or spin: the file may be cut short")
    return found


def _combined(parts: list[tuple[str, Block]]) -> Block | None:
    """The first attitude of one pair of frames, with the first rates that go with it."""
    name, first = next(((name, block) for name, block in parts if name != "ANGVEL"), parts[0])
    if name == "ANGVEL":
        message = "no attitude is given between the frames of this angular velocity, so it is not used"
        first.note("rates-unused", "warning", message, fix="add a quaternion between them")
        return None
    values, rates = attitude.read(first).values, []
    for other, block in parts:
        samples = _read_as(first, values, block)
        if (miss := float(np.linalg.norm(accuracy.apart(samples.values, values)))) > 1e-3:
            message = f"the {_WORDS[name]} is used, and the {_WORDS[other]} {quality.amount(miss, True)} from it not"
            block.note("parts-disagree", "warning", message, fix="make the two agree")
            continue
        for rate in samples.rates.values():
            rates.append(rate)
            if (miss := float(np.linalg.norm(rate - rates[0]))) > 0.01 * np.linalg.norm(rates[0]) + 1e-6:
                message = f"the rates of this {_WORDS[other]} are {np.degrees(miss):.3g}°/s from those that are used"
                block.note("parts-disagree", "warning", message, fix="make the two agree")
    return _as_quaternion(first, values, [np.degrees(rate) for rate in rates[:1]], first.need("REF_FRAME_A"))


def _read_as(first: Block, values: Array, block: Block) -> Samples:
    """What a part says, from A to B as the `first` has them, whose attitude is `values`."""
    swapped = _sides(block) != _sides(first)
    if not block.get("ATTITUDE_TYPE"):
        own = attitude.inverse(Samples(values, {})).values if swapped else values
        block = _as_quaternion(
            block, own, [block.numbers([3], "an angular velocity")], block.get("ANGVEL_FRAME")
        )
    return attitude.inverse(attitude.read(block)) if swapped else attitude.read(block)


def _as_quaternion(block: Block, values: Array, degrees: list[Array], along: str) -> Block:
    """`block` with this attitude from A to B, and with the angular velocity in `degrees` if there is one."""
    kind = "QUATERNION/ANGVEL" if degrees else "QUATERNION"
    keys = {key: value for key, value in block.keys.items() if key not in ("ATTITUDE_DIR", "RATE_FRAME")}
    keys |= {"ATTITUDE_TYPE": (kind, block.line), "ANGVEL_FRAME": (along, block.line_of("ANGVEL_FRAME"))}
    row = np.hstack([np.roll(values, -1, axis=1), *degrees])[0]
    return attrs.evolve(block, version=2, keys=keys, rows=[list(map(repr, row.tolist()))])
