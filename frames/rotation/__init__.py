"""Rotations: the `Rotation` class, a module for each representation, and the rate equations."""

from frames.rotation.core import Rotation

__all__ = ["Rotation"]
