"""A `Transform` as an edge."""

from __future__ import annotations

import attrs

from frames.edges.base import FrozenEdge, pickled_as
from frames.edges.steps import Step
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform, pose_jet


def single(pose: Transform, what: str) -> Transform:
    """`pose`, which must not be a batch."""
    if pose.shape:
        raise InvalidInputError(
            f"{what} {label_of(pose)} must be a single pose, not a batch of shape {pose.shape}; "
            "poses over time make a Trajectory"
        )
    return pose


@pickled_as("fixed")
@attrs.frozen(eq=False)
class Fixed(FrozenEdge):
    """An edge that never moves."""

    origin: Transform

    def coverage(self) -> None:
        return None

    def fast_form(self) -> list[Step]:
        return [pose_jet(self.origin)]

    def as_given(self) -> Transform:
        return self.origin
