"""What a graph needs to know of the rules in `frames.rules`."""

from __future__ import annotations

from typing import Self

from frames.geometry.frame import Rename


class Rule:
    """Base of the rules that a graph can hold. They are frozen values."""

    __slots__ = ()

    def _renamed(self, rename: Rename) -> Self:
        """A copy with every frame's name passed through `rename`."""
        raise NotImplementedError
