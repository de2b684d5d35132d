"""The joint coordinates that a query depends on, and reading values for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames.edges.joint import Joint, leader_of, read_coordinates
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.motion import RATES
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.store import unknown_joint

NOUNS = ("value", *RATES)
# Values by joint name; or, for a route, an array of shape (..., n) in the order of its coordinates.
JointsByName = Mapping[str, ArrayLike | Rotation | Transform]
Joints = JointsByName | ArrayLike | None


def by_name(values: Any) -> Any:
    """`values`, which must be a mapping or None."""
    if values is not None and type(values) is not dict and not isinstance(values, Mapping):
        raise InvalidTypeError(
            f"joints must be a mapping from joint names, not {type(values).__name__}; an array needs the order "
            "of a route's joint_names, so give it to graph.route(...)"
        )
    return values


class Coordinates:
    """Gives each independent joint its columns, in the order in which they are met."""

    def __init__(self, joints: Mapping[str, Joint]) -> None:
        self.joints = joints
        self.columns: dict[str, int] = {}
        self.labels: list[str] = []
        self._singles: dict[str, int] = {}

    def place(self, joint: Joint) -> int:
        """The first column of an independent joint."""
        if joint.name not in self.columns:
            self.columns[joint.name] = len(self.labels)
            if len(joint.coordinates) == 1:
                self._singles[joint.name] = len(self.labels)
                self.labels.append(joint.name)
            else:
                self.labels += [f"{joint.name}.{coordinate}" for coordinate in joint.coordinates]
        return self.columns[joint.name]

    def plain(self, given: Any) -> list[float] | None:
        """The usual cases, quickly: finite floats for independent joints, as a dict or one row. Else None."""
        if type(given) is np.ndarray and given.shape == (len(self.labels),) and given.dtype == np.float64:
            values: list[float] = given.tolist()
            return values if math.hypot(*values) < 1e150 else None
        if type(given) is not dict:
            return None
        row, singles = [0.0] * len(self.labels), self._singles
        for name, value in given.items():
            if not isinstance(value, (float, int)) or not -1e150 < value < 1e150:
                return None
            if (column := singles.get(name)) is not None:
                row[column] = float(value)
            elif (joint := self.joints.get(name)) is None or joint.mimic or len(joint.coordinates) > 1:
                return None
        return row

    def read(self, given: Any, order: int) -> Array:
        """The coordinates' `order`-th derivative, shape (..., n), from None, a mapping or an array."""
        count, noun = len(self.labels), NOUNS[order]
        if given is None:
            return np.zeros(count)
        if not isinstance(given, Mapping):
            array = check.floats(given, f"the joint {noun} array")
            if array.shape[-1:] != (count,):
                raise InvalidInputError(
                    f"the joint {noun} array has shape {array.shape}, but must have shape (..., {count}), "
                    f"for {', '.join(self.labels) or 'no joints'}"
                )
            if not np.isfinite(array).all():
                for column, label in enumerate(self.labels):
                    check.finite(array[..., column], f"the {noun} of joint {label!r}")
            return array
        if (row := self.plain(given)) is not None:
            return np.array(row)
        values = {name: read_coordinates(self._joint(name), value, noun) for name, value in given.items()}
        shape: Shape = check.broadcast(
            f"the joints' {noun} arrays", (), *(v.shape[:-1] for v in values.values())
        )
        array = np.zeros((*shape, count))
        for name, value in values.items():
            self._check_follower(self.joints[name], values, order)
            if (first := self.columns.get(name)) is not None:
                array[..., first : first + value.shape[-1]] = value
        return array

    def named(self, given: Any) -> Any:
        """An array of coordinates as a mapping from joint names; anything else as it is."""
        if given is None or isinstance(given, Mapping):
            return given
        array = self.read(given, 0)
        return {
            name: array[..., k if name in self._singles else slice(k, k + len(self.joints[name].coordinates))]
            for name, k in self.columns.items()
        }

    def _joint(self, name: str) -> Joint:
        if (joint := self.joints.get(name)) is None:
            raise unknown_joint(name, self.joints)
        return joint

    def _check_follower(self, joint: Joint, values: Mapping[str, Array], order: int) -> None:
        """A follower may be named, as a full set of joint states does, but only with its own true value."""
        leader, multiplier, offset = leader_of(joint, self.joints)
        if leader is joint:
            return
        implied = multiplier * values.get(leader.name, np.zeros(1)) + (0.0 if order else offset)
        if leader.name not in values or not np.allclose(values[joint.name], implied, rtol=0, atol=1e-9):
            raise InvalidInputError(
                f"joint {joint.name!r} mimics {leader.name!r} ({multiplier:g} × leader + {offset:g}) and "
                f"cannot have a {NOUNS[order]} of its own: name {leader.name!r} and leave {joint.name!r} out",
                name=joint.name,
            )
