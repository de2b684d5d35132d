"""Earth, site, body-fixed, orbit and pointing frames, as edges for an ordinary `FrameGraph`."""

from frames.space.bodies import body_fixed
from frames.space.conics import EARTH_GM, kepler, perifocal
from frames.space.orbit_frames import lvlh, rtn, vnc
from frames.space.sites import enu, ned
from frames.space.solar import sun
from frames.space.terrestrial import earth
from frames.space.two_vectors import Velocity, pointing

__all__ = [
    "EARTH_GM",
    "Velocity",
    "body_fixed",
    "earth",
    "enu",
    "kepler",
    "lvlh",
    "ned",
    "perifocal",
    "pointing",
    "rtn",
    "sun",
    "vnc",
]
