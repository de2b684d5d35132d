"""What a frame's metadata say of its place in the solar system: its centre, its axes and its body's shape."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

import attrs

from frames.geometry.frame import Fact, Frame

# Keys of `Frame.metadata`: "ORIGIN/AXES", the NAIF code of the centre, and a body's semi-axes in metres.
CELESTIAL, SPICE_CENTRE = "celestial", "spice_centre"
RADII = ("radius_x", "radius_y", "radius_z")
OBJECT_ID = "object_id"
# What readers add for joining sources. Older files and pickles lack it, so it does not count when graphs are compared.
ADDED = (CELESTIAL, OBJECT_ID, *RADII)
EARTH = "EARTH"

_PLANETS = ("MERCURY", "VENUS", EARTH, "MARS", "JUPITER", "SATURN", "URANUS", "NEPTUNE", "PLUTO")
# By NAIF's codes.
BODIES = {
    0: "SOLAR SYSTEM BARYCENTER",
    10: "SUN",
    301: "MOON",
    **{100 * k + 99: planet for k, planet in enumerate(_PLANETS, 1)},
    **{k: f"{planet} BARYCENTER" for k, planet in enumerate(_PLANETS, 1)},
}
_SYNONYMS = {"SSB": BODIES[0], "EMB": BODIES[3], "EARTH MOON BARYCENTER": BODIES[3]}
INERTIAL_AXES = ("ICRF", "EME2000")
# Those that follow the Earth's pole, and the ones among them that turn with it.
EARTH_FIXED_AXES = ("TIRS", "ITRS")
EARTH_AXES = ("MOD", "TOD", "CIRS", "TEME", *EARTH_FIXED_AXES)
_NOT_FIXED = {*INERTIAL_AXES, *EARTH_AXES, "J2000", "ECLIPJ2000"} - set(EARTH_FIXED_AXES)
_AXES_SYNONYMS = {
    **dict.fromkeys(("GCRS", "GCRF", "ICRS"), "ICRF"),
    **dict.fromkeys(("GTOD", "TDR", "GRC", "EFG", "PEF"), "TIRS"),
    **dict.fromkeys(("ITRF", "WGS84", "WGS-84", "ECEF", "FIXED_EARTH"), "ITRS"),
    "TOD_EARTH": "TOD",
    "MOD_EARTH": "MOD",
}


class Celestial(NamedTuple):
    """The body at a frame's origin, and the name of its axes: ICRF, EME2000, ITRS, TEME, TOD and so on."""

    origin: str
    axes: str

    def facts(self) -> dict[str, Fact]:
        return {CELESTIAL: f"{self.origin}/{self.axes}"}


def body_name(written: Fact) -> str:
    """One name for a body that files write in several ways, or by its code."""
    name = re.sub(r"[\s_]+|(?<=\w)-", " ", str(written).upper()).strip().replace("BARYCENTRE", "BARYCENTER")
    return BODIES.get(int(name), name) if re.fullmatch(r"-?\d{1,9}", name) else _SYNONYMS.get(name, name)


def celestial_of(frame: Frame) -> Celestial | None:
    origin, _, axes = str(frame.metadata.get(CELESTIAL, "")).rpartition("/")
    return Celestial(body_name(origin), axes.upper()) if origin and axes else None


def unplaced(frame: Frame, keys: Collection[str] = (CELESTIAL,)) -> Frame:
    """Without these facts."""
    if (facts := frame.metadata).keys().isdisjoint(keys):
        return frame
    return attrs.evolve(frame, metadata={key: fact for key, fact in facts.items() if key not in keys})


def axes_name(written: str) -> str:
    """One name for axes that go by several."""
    return _AXES_SYNONYMS.get(written.upper(), written.upper())


def place_of(frame: Frame) -> Celestial | None:
    """As `celestial_of`, but with empty axes where only the centre is known."""
    centre = frame.metadata.get(SPICE_CENTRE)
    return celestial_of(frame) or (None if centre is None else Celestial(body_name(centre), ""))


def is_inertial(frame: Frame) -> bool:
    """Whether it is known not to turn with its body: by what it declares, or else by its name."""
    place = place_of(frame)
    # A body's own name is that of a frame with the axes of J2000.
    named = "ICRF" if frame.name in BODIES.values() else frame.name.rpartition("/")[2]
    return axes_name((place and place.axes) or named) in _NOT_FIXED


def is_off_earth(frame: Frame) -> bool:
    """Whether it is known to be centred elsewhere: by what it declares, or else by its name."""
    if place := place_of(frame):
        return place.origin != EARTH
    named = frame.name.upper().partition("/")[0]
    return bool(re.match(r"IAU_(?!EARTH)|MOON_", named)) or (named != EARTH and named in BODIES.values())


def surely_apart(a: str, b: str) -> bool:
    """Whether two centres differ. A spacecraft may go by several names and by its code."""
    codes = all(name.lstrip("-").isdigit() for name in (a, b))
    return a != b and (codes or a in BODIES.values() or b in BODIES.values())


def disagreement(a: Celestial | None, b: Celestial | None) -> tuple[str, str] | None:
    """How two accounts of one frame contradict each other, in words for each. Frame bias and polar motion pass."""
    if a and b and surely_apart(a.origin, b.origin):
        return f"at the centre of {a.origin}", f"at the centre of {b.origin}"
    axes = {axes_name(place.axes) for place in (a, b) if place and place.axes}
    if a and b and len(axes) > 1 and axes not in (set(INERTIAL_AXES), set(EARTH_FIXED_AXES)):
        return f"with {a.axes} axes", f"with {b.axes} axes"
    return None
