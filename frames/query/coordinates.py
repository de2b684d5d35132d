"""The joint coordinates that a query depends on, and reading values for them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames.compiler import program
from frames.compiler.single import PLAIN, plain_numbers
from frames.edges.joint import Joint, leader_of, read_coordinates
from frames.errors import InvalidInputError, InvalidTypeError, warn_caller
from frames.geometry.motion import RATES
from frames.geometry.transform import Transform
from frames.query.labels import labelled
from frames.rotation import Rotation
from frames.tree.store import unknown_joint

NOUNS = ("value", *RATES)
# Values by joint name, or a table labelled so; or, for a route, an array (..., n) in the order of its coordinates.
JointsByName = Mapping[str, ArrayLike | Rotation | Transform]
Joints = JointsByName | ArrayLike | None


def by_name(values: Any) -> Any:
    """`values` as a mapping or None; they must have names."""
    if values is not None and type(values) is not dict and not isinstance(values, Mapping):
        if (found := labelled(values)) is not None:
            return found
        raise InvalidTypeError(
            f"joints must be a mapping from joint names, not {type(values).__name__}; an array needs the order "
            "of a route's joint_names, so give it to graph.route(...)"
        )
    return values


class Coordinates:
    """Gives each independent joint its columns, in the order in which they are met."""

    def __init__(self, joints: Mapping[str, Joint], others: dict[str, bytes] | None = None) -> None:
        self.joints = joints
        self.columns: dict[str, int] = {}
        self.labels: list[str] = []
        self._singles: dict[str, int] = {}
        # What compiled code has been told of the graph's joints. All plans share it until the next edit.
        self._others = {} if others is None else others

    def copy(self) -> Coordinates:
        """One that more joints may be placed in."""
        other = Coordinates(self.joints, self._others)
        other.columns, other.labels, other._singles = (
            self.columns.copy(),
            self.labels.copy(),
            self._singles.copy(),
        )
        return other

    def described(self) -> tuple[dict[str, int], dict[str, bytes]]:
        """For compiled code: its own joints, and those of the others that it has been told of."""
        ends = [*self.columns.values(), len(self.labels)][1:]
        pairs = zip(self.columns.items(), ends, strict=True)
        return {name: program.own_joint(first, end - first) for (name, first), end in pairs}, self._others

    def learn(self, given: Iterable[Any]) -> bool:
        """Tell compiled code of the joints that these mappings name. Returns whether any was new to it."""
        known = len(self._others)
        for name in (name for values in given if type(values) is dict for name in values):
            if name not in self.columns and name not in self._others and (joint := self.joints.get(name)):
                leader, *rule = leader_of(joint, self.joints)
                self._others[name] = program.other_joint(
                    len(joint.coordinates), None if leader is joint else leader.name, *rule
                )
        return len(self._others) > known

    def as_numbers(self, given: Mapping[str, Any], order: int) -> dict[str, Any]:
        """A mapping as a dict of numbers and arrays; itself if it is one."""
        unusual = {}
        for name, value in given.items():
            if type(value) not in PLAIN and type(value) is not np.ndarray:
                array = read_coordinates(self._joint(name), value, NOUNS[order])
                unusual[name] = array[..., 0] if array.shape[-1] == 1 else array
        return given if type(given) is dict and not unusual else {**given, **unusual}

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

    def plain(self, given: Any, order: int, width: int) -> list[float] | None:
        """One sample's numbers, quickly, from None, a dict or one row of the first `width` columns. Else None."""
        row = [0.0] * len(self.labels)
        if type(given) is dict:
            singles = self._singles
            try:
                for name, value in given.items():
                    if type(value) is float and name in singles:
                        row[singles[name]] = value
                    elif not self._put(row, name, given, order):
                        return None
            except OverflowError:
                return None
        elif given is not None:
            if (values := plain_numbers(given, (width,))) is None:
                return None
            row[:width] = values
        return row if math.hypot(*row) < program.LARGEST else None

    def _put(self, row: list[float], name: str, given: dict[str, Any], order: int) -> bool:
        """Put a joint's numbers in their place, if it has one. Returns whether they are plainly sound."""
        if (joint := self.joints.get(name)) is None:
            return False
        value, width = given[name], len(joint.coordinates)
        values = (
            plain_numbers(value, (width,)) if width > 1 else [float(value)] if type(value) in PLAIN else None
        )
        if values is None:
            return False
        if (first := self.columns.get(name)) is not None:
            row[first : first + width] = values
        elif joint.mimic and (rule := leader_of(joint, self.joints))[0] is not joint:
            led: Any = given.get(rule[0].name)
            implied = rule[1] * float(led) + (0.0 if order else rule[2]) if type(led) in PLAIN else math.nan
            return abs(values[0] - implied) <= program.MIMIC_TOLERANCE
        return math.hypot(*values) < program.LARGEST

    def by_label(self, given: Any) -> Any:
        """Labelled values as a mapping from whole joints; anything else as it is."""
        found = given if given is None or isinstance(given, Mapping) else labelled(given)
        if not found or found.keys() <= self.joints.keys():
            return given if found is None else found
        parts = {
            f"{name}.{part}": name
            for name, joint in self.joints.items()
            if len(joint.coordinates) > 1
            for part in joint.coordinates
        }
        if found is not given and not any(label in self.joints or label in parts for label in found):
            if getattr(getattr(given, "dtype", None), "names", None):
                return found
            warn_caller(
                f"none of the labels {check.listed(map(repr, found))} names a joint, so the values are taken by "
                f"position, as {check.listed(self.labels)}; to mean that, give a bare array"
            )
            return np.asarray(given)
        result = {
            label: value for label, value in found.items() if label in self.joints or label not in parts
        }
        for name in {parts[label] for label in found.keys() - result.keys()}:
            labels = [f"{name}.{part}" for part in self.joints[name].coordinates]
            if name in found or not found.keys() >= set(labels):
                raise InvalidInputError(
                    f"joint {name!r} needs either its own name or all of {', '.join(labels)}", name=name
                )
            columns = [check.finite(found[label], f"the value of {label!r}") for label in labels]
            shape = check.broadcast(f"the coordinates of joint {name!r}", *(each.shape for each in columns))
            result[name] = np.stack([np.broadcast_to(each, shape) for each in columns], axis=-1)
        return result

    def read(self, given: Any, order: int) -> Array:
        """The coordinates' `order`-th derivative, shape (..., n), from None, a mapping or an array."""
        count, noun, given = len(self.labels), NOUNS[order], self.by_label(given)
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
        if (row := self.plain(given, order, count)) is not None:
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
        if leader.name not in values or not np.allclose(
            values[joint.name], implied, rtol=0, atol=program.MIMIC_TOLERANCE
        ):
            raise InvalidInputError(
                f"joint {joint.name!r} mimics {leader.name!r} ({multiplier:g} × leader + {offset:g}) and "
                f"cannot have a {NOUNS[order]} of its own: name {leader.name!r} and leave {joint.name!r} out",
                name=joint.name,
            )
