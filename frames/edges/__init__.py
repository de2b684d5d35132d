"""How one frame moves in another. `base` describes the protocol that every kind follows."""

from frames.edges.joint import Joint, Mimic

__all__ = ["Joint", "Mimic"]
