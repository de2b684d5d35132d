"""Earth, site, body-fixed, orbit and pointing frames as edges for an ordinary `FrameGraph`, and lines of sight."""

from frames.space.bodies import body_fixed
from frames.space.conics import EARTH_GM, kepler, perifocal
from frames.space.elements import tle
from frames.space.ellipsoids import Geodetic, geodetic, radii
from frames.space.fields_of_view import FieldOfView, field_of_view
from frames.space.orbit_frames import lvlh, rtn, vnc
from frames.space.sight import LookAngles, intercept, look_angles
from frames.space.sites import enu, ned
from frames.space.solar import sun
from frames.space.terrestrial import earth
from frames.space.two_vectors import Velocity, pointing

__all__ = [
    "EARTH_GM",
    "FieldOfView",
    "Geodetic",
    "LookAngles",
    "Velocity",
    "body_fixed",
    "earth",
    "enu",
    "field_of_view",
    "geodetic",
    "intercept",
    "kepler",
    "look_angles",
    "lvlh",
    "ned",
    "perifocal",
    "pointing",
    "radii",
    "rtn",
    "sun",
    "tle",
    "vnc",
]
