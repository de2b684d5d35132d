"""A `Transform` as an edge."""

from __future__ import annotations

import attrs

from frames.edges.base import Edge, Step
from frames.errors import InvalidInputError
from frames.geometry.frame import Frame, Rename
from frames.geometry.transform import Transform


def single(pose: Transform, what: str) -> Transform:
    """`pose`, which must not be a batch."""
    if pose.shape:
        raise InvalidInputError(
            f"{what} {pose._label} must be a single pose, not a batch of shape {pose.shape}; "
            "poses over time make a Trajectory"
        )
    return pose


class Anchored(Edge):
    """An edge that takes its frames from the `Transform` in its field `origin`."""

    __slots__ = ()
    origin: Transform

    @property
    def _ends(self) -> tuple[str, str]:
        return self.origin.target, self.origin.source

    @property
    def _declared(self) -> tuple[Frame, ...]:
        return self.origin._declared


@attrs.frozen(eq=False)
class Fixed(Anchored):
    """An edge that never moves."""

    origin: Transform

    @property
    def _timed(self) -> bool:
        return False

    def _steps(self) -> list[Step]:
        return [self.origin._jet]

    def _renamed(self, rename: Rename) -> Fixed:
        return Fixed(self.origin._renamed(rename))

    def _given(self) -> Transform:
        return self.origin
