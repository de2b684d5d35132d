"""What the frames of a message are called in a graph: ``ORIGIN/AXES``, or plainly at the Earth's centre."""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

from frames.formats.ccsds.block import Block
from frames.geometry.frame import CELESTIAL_AXES

EARTH = "EARTH"
# The frames that `frames.space.earth` has.
PLAIN = ("GCRS", "EME2000", "ITRS", "TEME")
# Those between which the rotation is a known constant.
INERTIAL = ("GCRS", "ICRF", "EME2000")
_SYNONYMS = (
    (re.compile(r"(ICR[FS]|GCR[FS])[-_ ]?\d?"), "ICRF"),
    (re.compile(r"J2000|EME[-_ ]?2000"), "EME2000"),
    (re.compile(r"ITR[FS][-_ ]?\d*"), "ITRS"),
    (re.compile(r"TEME(OFDATE)?"), "TEME"),
)


class Role(enum.IntEnum):
    """What a frame of an AEM is. Of two, the lower is the reference."""

    CELESTIAL = 0
    ORBITAL = 1
    UNKNOWN = 2
    BODY = 3
    DEVICE = 4


_ROLES = {
    Role.CELESTIAL: CELESTIAL_AXES,
    Role.ORBITAL: r"(LVLH|VVLH|QSW|RSW|RTN|RIC|TNW|NTW|VNC|VNB|EQW|NSW|PQW|SEZ)(_.*)?",
    Role.BODY: r"((SC|S/C|SAT|SPACECRAFT)[-_ ]?)?BODY.*|SC|SPACECRAFT",
    Role.DEVICE: (
        r"(ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|IMU|INSTRUMENT|MTA|RW|SA|SENSOR|STARTRACKER|TAM)([-_ \d].*)?"
    ),
}


def _standard(written: str) -> str:
    return next((name for pattern, name in _SYNONYMS if pattern.fullmatch(written)), written)


def role_of(written: str) -> Role:
    axes = _standard(written)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, axes)), Role.UNKNOWN)


def axes_of(written: str, centre: str) -> str:
    """The one name for a set of axes that messages write in several ways."""
    axes = _standard(written)
    return "GCRS" if axes == "ICRF" and centre == EARTH else axes


def frame_at(origin: str, axes: str) -> str:
    if origin == EARTH and axes in (*PLAIN, "ICRF"):
        return axes_of(axes, EARTH)
    return f"{origin}/{axes}"


def _bare(text: str) -> str:
    """Without the punctuation that differs from one writer to the next; empty for a placeholder."""
    letters = re.sub(r"[\W_]", "", text) or text
    return "" if re.fullmatch(r"UNKNOWN|NONE|NA|TBD|0+[A-Z]?|\d{4}000[A-Z]*", letters) else letters


class Fleet:
    """Tells which segments are of one spacecraft, and names each after the first of them."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._by_name: dict[str, str] = {}
        self._by_id: dict[str, str] = {}
        self._ids: dict[str, str] = {}
        self.of = {block: self._identify(block) for block in blocks}

    def _identify(self, block: Block) -> str:
        name, code = block.need("OBJECT_NAME"), block.get("OBJECT_ID")
        bare_name, bare_id = _bare(name), _bare(code)
        namesake, line = self._by_name.get(bare_name), block.line_of("OBJECT_NAME")
        fix = "give each spacecraft one OBJECT_NAME and one OBJECT_ID"
        if craft := self._by_id.get(bare_id):
            if bare_name and bare_name != _bare(craft) and craft != f"{name} ({code})":
                message = f"{name} is taken to be {craft}, since both have the OBJECT_ID {code}"
                block.note("object-mismatch", "warning", message, line, fix)
        elif namesake and bare_id and namesake in self._ids:
            craft = f"{name} ({code})"
            message = f"another {name} has the OBJECT_ID {self._ids[namesake]}, so this one is called {craft}"
            block.note("object-mismatch", "warning", message, line, fix)
        else:
            craft = namesake or (code if bare_id and not bare_name else name)
        if bare_name:
            self._by_name.setdefault(bare_name, craft)
        if bare_id:
            self._by_id.setdefault(bare_id, craft)
            self._ids.setdefault(craft, code)
        return craft

    def centre(self, written: str) -> str:
        """A CENTER_NAME, which may be one of the spacecraft."""
        bare = _bare(written)
        return self._by_name.get(bare) or self._by_id.get(bare) or written.replace("_", " ")
