"""Values that know their frames."""

from frames.geometry.frame import Frame
from frames.geometry.points import Point, Vector
from frames.geometry.transform import Transform

__all__ = ["Frame", "Point", "Transform", "Vector"]
