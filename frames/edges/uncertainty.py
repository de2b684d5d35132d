"""How well the pose of a fixed edge, or the origin of a joint, is known."""

from __future__ import annotations

import attrs

from frames._checks import Array
from frames._value import Value
from frames.edges.base import pickled_as
from frames.edges.fixed import Fixed, single
from frames.geometry.covariance import PoseCovariance
from frames.geometry.frame import Rename
from frames.geometry.transform import Transform, renamed_pose


@pickled_as("uncertainty")
@attrs.frozen(eq=False)
class Uncertainty(Value):
    """A covariance as in `PoseCovariance`, without the pose.

    Edges that were estimated together have one `group`. The error of each, along its target's axes, is its
    `factor`, shape (6, k), times the same k independent standard errors.
    """

    matrix: Array
    own_axes: bool  # whether `matrix` is along the source's axes
    group: str = ""
    factor: Array | None = None

    @classmethod
    def of(cls, given: PoseCovariance, group: str = "", factor: Array | None = None) -> Uncertainty:
        own = given.expressed_in == given.transform.source
        return cls._of(matrix=given.matrix, own_axes=own, group=group, factor=factor)

    def around(self, pose: Transform) -> PoseCovariance:
        name = pose.source if self.own_axes else pose.target
        return PoseCovariance._of(transform=pose, matrix=self.matrix, expressed_in=name)

    def renamed(self, rename: Rename) -> Uncertainty:
        """A copy of a robot under a prefix is another robot, with errors of its own."""
        return self._with(group=self.group and rename(self.group))


@pickled_as("uncertain")
@attrs.frozen(eq=False)
class Uncertain(Fixed):
    """A fixed edge with a covariance."""

    uncertainty: Uncertainty

    @classmethod
    def of(cls, given: PoseCovariance) -> Uncertain:
        return cls(single(given.transform, "the fixed edge"), Uncertainty.of(given))

    def describe(self) -> str:
        return "fixed, with covariance"

    def renamed(self, rename: Rename) -> Uncertain:
        return Uncertain(renamed_pose(self.origin, rename), self.uncertainty.renamed(rename))

    def as_given(self) -> PoseCovariance:  # type: ignore[override]
        return self.uncertainty.around(self.origin)
