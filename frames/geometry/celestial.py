"""What a frame's metadata say of its place in the solar system: its centre, its axes and its body's shape."""

from __future__ import annotations

import re
from typing import NamedTuple

from frames.geometry.frame import Fact, Frame

# Keys of `Frame.metadata`: "ORIGIN/AXES", the NAIF code of the centre, and a body's semi-axes in metres.
CELESTIAL, SPICE_CENTRE = "celestial", "spice_centre"
RADII = ("radius_x", "radius_y", "radius_z")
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
