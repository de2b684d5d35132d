"""What the frames of a message are called in a graph: ``ORIGIN/AXES``, or plainly at the Earth's centre."""

from __future__ import annotations

import enum
import re

from frames.geometry.celestial import EARTH, Celestial
from frames.geometry.frame import CELESTIAL_AXES

# The frames that `frames.space.earth` has.
PLAIN = ("GCRS", "EME2000", "ITRS", "TEME")
# Those between which the rotation is a known constant.
INERTIAL = ("GCRS", "ICRF", "EME2000")
_TERRESTRIAL = re.compile(r"ICRF|EME2000|ITRS|TEME|(TOD|MOD)(_EARTH)?|CIRS|TIRS|GTOD|TDR|WGS84|EFG|GRC")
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


def celestial(origin: str, axes: str) -> Celestial | None:
    """The place of the frame that `frame_at` names, if its axes are celestial and of no fixed epoch."""
    if "@" in axes or role_of(axes) is not Role.CELESTIAL:
        return None
    return Celestial(origin, _standard(axes))


def is_terrestrial(axes: str) -> bool:
    """Whether `frames.space.earth` relates these axes to its own."""
    return bool(_TERRESTRIAL.fullmatch(_standard(axes)))
