"""The frames and bodies that SPICE knows without any kernel, as of toolkit N0067."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from frames.edges.base import pickled_as
from frames.formats.spice.fixed import as_rotation, from_angles
from frames.geometry.transform import Transform
from frames.kernels.vectors import transpose

# The frame classes, in the order of their numbers from 1.
CLASSES = ("inertial", "pck", "ck", "tk", "dynamic", "switch")
# Our own class: J2000's axes at a body.
BODY = "body"


@pickled_as("spice frame")
class Definition(NamedTuple):
    """What SPICE holds about a frame of any class."""

    name: str
    id: int
    kind: str
    class_id: int
    centre: int | str  # a name where its code is not known

    @property
    def axes(self) -> str:
        """The frame that SPICE is asked about."""
        return "J2000" if self.kind == BODY else self.name


# In the order of their ids: the base, then arcseconds and axes of the passive turns from base to frame.
_INERTIAL: dict[str, tuple[str, tuple[float, ...], tuple[int, ...]]] = {
    "J2000": ("", (), ()),
    "B1950": ("J2000", (1152.84248596724, -1002.26108439117, 1153.04066200330), (3, 2, 3)),
    "FK4": ("B1950", (0.525,), (3,)),
    "DE-118": ("B1950", (0.53155,), (3,)),
    "DE-96": ("B1950", (0.4107,), (3,)),
    "DE-102": ("B1950", (0.1359,), (3,)),
    "DE-108": ("B1950", (0.4775,), (3,)),
    "DE-111": ("B1950", (0.5880,), (3,)),
    "DE-114": ("B1950", (0.5529,), (3,)),
    "DE-122": ("B1950", (0.5316,), (3,)),
    "DE-125": ("B1950", (0.5754,), (3,)),
    "DE-130": ("B1950", (0.5247,), (3,)),
    "GALACTIC": ("FK4", (1177200.0, 225360.0, 1016100.0), (3, 1, 3)),
    "DE-200": ("J2000", (), ()),
    "DE-202": ("J2000", (), ()),
    "MARSIAU": ("J2000", (324000.0, 133610.4, -152348.4), (3, 2, 3)),
    "ECLIPJ2000": ("J2000", (84381.448,), (1,)),
    "ECLIPB1950": ("B1950", (84404.836,), (1,)),
    "DE-140": ("J2000", (1152.71013777252, -1002.25042010533, 1153.75719544491), (3, 2, 3)),
    "DE-142": ("J2000", (1152.72061453864, -1002.25052830351, 1153.74663857521), (3, 2, 3)),
    "DE-143": ("J2000", (1153.03919093833, -1002.24822382286, 1153.42900222357), (3, 2, 3)),
}

# The bodies of the IAU_ frames, in the order of the frames' ids from 10001; a dash skips an id.
_BODY_FIXED = """
    MERCURY_BARYCENTER:1 VENUS_BARYCENTER:2 EARTH_BARYCENTER:3 MARS_BARYCENTER:4 JUPITER_BARYCENTER:5
    SATURN_BARYCENTER:6 URANUS_BARYCENTER:7 NEPTUNE_BARYCENTER:8 PLUTO_BARYCENTER:9 SUN:10 MERCURY:199
    VENUS:299 EARTH:399 MARS:499 JUPITER:599 SATURN:699 URANUS:799 NEPTUNE:899 PLUTO:999 MOON:301
    PHOBOS:401 DEIMOS:402 IO:501 EUROPA:502 GANYMEDE:503 CALLISTO:504 AMALTHEA:505 HIMALIA:506 ELARA:507
    PASIPHAE:508 SINOPE:509 LYSITHEA:510 CARME:511 ANANKE:512 LEDA:513 THEBE:514 ADRASTEA:515 METIS:516
    MIMAS:601 ENCELADUS:602 TETHYS:603 DIONE:604 RHEA:605 TITAN:606 HYPERION:607 IAPETUS:608 PHOEBE:609
    JANUS:610 EPIMETHEUS:611 HELENE:612 TELESTO:613 CALYPSO:614 ATLAS:615 PROMETHEUS:616 PANDORA:617
    ARIEL:701 UMBRIEL:702 TITANIA:703 OBERON:704 MIRANDA:705 CORDELIA:706 OPHELIA:707 BIANCA:708
    CRESSIDA:709 DESDEMONA:710 JULIET:711 PORTIA:712 ROSALIND:713 BELINDA:714 PUCK:715 TRITON:801
    NEREID:802 NAIAD:803 THALASSA:804 DESPINA:805 GALATEA:806 LARISSA:807 PROTEUS:808 CHARON:901 - -
    PAN:618 GASPRA:9511010 IDA:2431010 EROS:2000433 CALLIRRHOE:517 THEMISTO:518 MEGACLITE:519
    TAYGETE:520 CHALDENE:521 HARPALYKE:522 KALYKE:523 IOCASTE:524 ERINOME:525 ISONOE:526 PRAXIDIKE:527
    BORRELLY:1000005 TEMPEL_1:1000093 VESTA:2000004 ITOKAWA:2025143 CERES:2000001 PALLAS:2000002
    LUTETIA:2000021 DAVIDA:2000511 STEINS:2002867 BENNU:2101955 52_EUROPA:2000052 NIX:902 HYDRA:903
    RYUGU:2162173 ARROKOTH:2486958 DIDYMOS_BARYCENTER:20065803 DIDYMOS:920065803 DIMORPHOS:120065803
    DONALDJOHANSON:20052246 EURYBATES:920003548 EURYBATES_BARYCENTER:20003548 QUETA:120003548
    POLYMELE:20015094 LEUCUS:20011351 ORUS:20021900 PATROCLUS_BARYCENTER:20000617 PATROCLUS:920000617
    MENOETIUS:120000617
"""


def _frames() -> list[Definition]:
    frames = [Definition(name, id, "inertial", id, 0) for id, name in enumerate(_INERTIAL, 1)]
    for id, entry in enumerate(_BODY_FIXED.split(), 10001):
        if entry != "-":
            body, code = entry.split(":")
            frames.append(Definition(f"IAU_{body}", id, "pck", int(code), int(code)))
    return [
        *frames,
        Definition("EARTH_FIXED", 10081, "tk", 10081, 399),
        Definition("ITRF93", 13000, "pck", 3000, 399),
    ]


FRAMES = {frame.name: frame for frame in _frames()}
FRAME_IDS = {frame.id: frame for frame in FRAMES.values()}
# The Sun, the planets, their moons and the barycentres. SPICE knows many more names.
BODIES: dict[str, int] = {"SSB": 0, "SOLAR SYSTEM BARYCENTER": 0, "SOLAR_SYSTEM_BARYCENTER": 0} | {
    name: frame.class_id
    for frame in FRAMES.values()
    if frame.name.startswith("IAU_") and frame.class_id < 1000
    for name in (frame.name[4:], frame.name[4:].replace("_", " "))
}


@functools.cache
def inertial_edges() -> dict[str, Transform]:
    """Each inertial frame but J2000, in its base."""
    return {
        name: Transform(
            base, name, as_rotation(transpose(from_angles([math.radians(a / 3600) for a in angles], axes)))
        )
        for name, (base, angles, axes) in _INERTIAL.items()
        if base
    }
