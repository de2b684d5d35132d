"""Joints."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import public, show
from frames.compiler import batch
from frames.edges.base import FrozenEdge
from frames.edges.fixed import single
from frames.edges.steps import Ball, Inputs, Screw, Step, compose
from frames.edges.uncertainty import Uncertainty
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, Rename, label_of, require_frame
from frames.geometry.transform import Transform, pose_from_matrix, pose_jet, renamed_pose
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.vectors import BASIS, ZERO, Vec, cross, from_columns
from frames.rotation import Rotation
from frames.rotation.directions import perpendicular

COORDINATES: dict[str, tuple[str, ...]] = {
    "revolute": ("angle",),
    "continuous": ("angle",),
    "prismatic": ("distance",),
    "helical": ("angle",),
    "planar": ("u", "v", "angle"),
    "spherical": ("rx", "ry", "rz"),
    "floating": ("x", "y", "z", "rx", "ry", "rz"),
}
# The kinds that take each optional argument.
_TAKES = {
    "axis": ("revolute", "continuous", "prismatic", "helical", "planar"),
    "limits": ("revolute", "prismatic", "helical"),
    "pitch": ("helical",),
    "mimic": ("revolute", "continuous", "prismatic", "helical"),
    "anchor": ("revolute", "continuous", "helical"),
}


@public
@attrs.frozen
class Mimic:
    """Makes a joint follow another: ``value = multiplier * leader + offset``.

    Parameters
    ----------
    leader : str
        The name of the joint to follow. It may itself follow another.
    multiplier : float
    offset : float
        In the follower's unit, radians or metres.

    Examples
    --------
    >>> from frames import FrameGraph, Joint, Mimic, Transform
    >>> left = Joint("left", "prismatic", Transform("hand", "a"), [0, 1, 0])
    >>> right = Joint("right", "prismatic", Transform("hand", "b"), [0, 1, 0], mimic=Mimic("left", -1))
    >>> print(f"{FrameGraph([left, right]).transform('b', 'a', joints={'left': 0.02}).translation[1]:.2f} m")
    0.04 m
    """

    leader: str
    multiplier: float = 1.0
    offset: float = 0.0

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "leader", check.text(self.leader, "the name of a leader"))
        of = f"of the mimic of {self.leader!r}"
        for key in ("multiplier", "offset"):
            object.__setattr__(self, key, check.number(getattr(self, key), f"the {key} {of}"))


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Joint(FrozenEdge):
    """An edge that moves with joint coordinates. Its pose is `origin` times its own motion.

    Parameters
    ----------
    name : str
    kind : str
        With its coordinates, in radians and metres and along the source's axes at zero:

        - ``"revolute"``, ``"continuous"``: the angle about `axis`.
        - ``"prismatic"``: the distance along `axis`.
        - ``"helical"``: the angle about `axis`; it also slides ``pitch * angle`` along it.
        - ``"planar"``: ``[u, v, angle]``, a shift in the plane normal to `axis`, then a turn about `axis`.
          u is the first of x, y, z that is furthest from `axis`, projected into the plane, and
          ``v = axis × u``. For the axis z they are x and y.
        - ``"spherical"``: a rotation vector ``[rx, ry, rz]``.
        - ``"floating"``: ``[x, y, z, rx, ry, rz]``, a shift and then a rotation vector.

        Rates are always the time derivatives of these coordinates.
    origin : Transform
        The pose at zero; it names the two frames.
    axis : array_like, shape (3,)
        In the source's axes, of any length. A planar joint's defaults to z; spherical and floating
        joints have none.
    limits : (float, float), optional
        Lower and upper. Queries do not clamp to them.
    pitch : float
        Of a helical joint, in metres per radian.
    mimic : Mimic, optional
        While the leader is not in the graph, the follower is a joint of its own.
    anchor : array_like, shape (3,), optional
        A point on the axis, in the source frame and in metres, if that is not its origin.
    standard_deviation : float or array_like, optional
        Of its readings, in radians or metres; one for all coordinates, or one for each. For `FrameGraph.covariance`.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, Joint, Transform
    >>> elbow = Joint("elbow", "revolute", Transform("base", "forearm"), axis=[0, 0, 1])
    >>> graph = FrameGraph([elbow, Transform("forearm", "tip", translation=[0.5, 0, 0])])
    >>> print(f"{graph.transform('base', 'tip', joints={'elbow': np.pi / 6}).translation[1]:.3f} m")
    0.250 m
    """

    name: str
    kind: str
    origin: Transform
    axis: Array | None
    limits: tuple[float, float] | None
    pitch: float | None
    mimic: Mimic | None
    anchor: Array | None
    standard_deviation: float | tuple[float, ...] | None
    _uncertainty: Uncertainty | None = attrs.field(init=False)  # of its origin

    def __init__(
        self,
        name: str,
        kind: str,
        origin: Transform,
        axis: ArrayLike | None = None,
        limits: tuple[float, float] | None = None,
        *,
        pitch: float | None = None,
        mimic: Mimic | None = None,
        anchor: ArrayLike | None = None,
        standard_deviation: ArrayLike | None = None,
    ) -> None:
        name = check.text(name, "the name of a joint")
        of = f"of joint {name!r}"
        kind = check.choice(kind, COORDINATES, f"the kind {of}")
        if kind == "planar" and axis is None:
            axis = BASIS[2]
        given = {"axis": axis, "limits": limits, "pitch": pitch, "mimic": mimic, "anchor": anchor}
        for key, value in given.items():
            if value is not None and kind not in _TAKES[key]:
                raise InvalidInputError(f"joint {name!r} is {kind}, and so takes no {key}")
            if value is None and kind in _TAKES[key] and key in ("axis", "pitch"):
                raise InvalidInputError(f"joint {name!r} is {kind}, and so needs its {key}")
        self._set(
            name=name,
            kind=kind,
            origin=single(check.instance(origin, Transform, f"the origin {of}"), f"the origin {of},"),
            axis=None if axis is None else one_direction(axis, f"the axis {of}"),
            limits=None if limits is None else _limits(limits, f"the limits {of}"),
            pitch=None if pitch is None else check.number(pitch, f"the pitch {of}"),
            mimic=None if mimic is None else check.instance(mimic, Mimic, f"the mimic {of}"),
            anchor=None if anchor is None else _one_vector(anchor, f"the anchor {of}"),
            standard_deviation=_deviation(
                standard_deviation, len(COORDINATES[kind]), f"the standard deviation {of}"
            ),
            _uncertainty=None,
        )
        if mimic and standard_deviation is not None:
            raise InvalidInputError(
                f"joint {name!r} has no readings, since it mimics {mimic.leader!r}; give that the standard deviation"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**({"standard_deviation": None, "_uncertainty": None} | state))

    def renamed(self, rename: Rename) -> Joint:
        known = self._uncertainty and self._uncertainty.renamed(rename)
        return self._with(origin=renamed_pose(self.origin, rename), _uncertainty=known)

    @classmethod
    def from_dh(
        cls,
        name: str,
        kind: str,
        target: FrameLike,
        source: FrameLike,
        *,
        a: float = 0.0,
        alpha: float = 0.0,
        d: float = 0.0,
        theta: float = 0.0,
        modified: bool,
        limits: tuple[float, float] | None = None,
        pitch: float | None = None,
        mimic: Mimic | None = None,
    ) -> Joint:
        """From one row of a Denavit-Hartenberg table.

        Parameters
        ----------
        name, kind, limits, pitch, mimic
            As in `Joint`. The joint's value adds to `theta`, or to `d` if `kind` is ``"prismatic"``.
        target, source, modified
            As in `Transform.from_dh`.
        a, d : float
            Lengths along x and z, in metres.
        alpha, theta : float
            Angles about x and z, in radians.

        Returns
        -------
        Joint
        """
        check.choice(kind, _TAKES["mimic"], f"the kind of the Denavit-Hartenberg joint {name!r}")
        origin = Transform.from_dh(target, source, a=a, alpha=alpha, d=d, theta=theta, modified=modified)
        # In the standard form, the joint moves about the z axis of the earlier link.
        axis = BASIS[2] if modified else single(origin, "the row").rotation.as_matrix()[2]
        anchor = (-a, 0.0, 0.0) if not modified and a != 0 and kind != "prismatic" else None
        return cls(name, kind, origin, axis, limits, pitch=pitch, mimic=mimic, anchor=anchor)

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The names of its coordinates, in order."""
        return COORDINATES[self.kind]

    def transform(self, value: ArrayLike | Rotation | Transform) -> Transform:
        """The pose of source in target at a value of the joint.

        Parameters
        ----------
        value : array_like, shape (...), or (..., n) for n > 1 coordinates
            In radians and metres. A spherical joint also takes a `Rotation`, and a floating one its whole pose
            as a `Transform`.

        Returns
        -------
        Transform, shape (...)
        """
        q = read_coordinates(self, value, "value")
        entries = batch.stack(
            jets.homogeneous(compose(self.fast_form(), Inputs([batch.components(q)]))), q.shape[:-1]
        )
        return pose_from_matrix(self.target, self.source, entries.reshape(*q.shape[:-1], 4, 4))

    def describe(self) -> str:
        return self.kind

    def coverage(self) -> None:
        return None

    def fast_form(self) -> list[Step]:
        steps: list[Step] = [pose_jet(self.origin)]
        if self.axis is None:
            for column, direction in enumerate(BASIS if self.kind == "floating" else ()):
                steps += about(direction, Screw(column, 0.0, 1.0))
            return [*steps, Ball(len(self.coordinates) - 3)]
        axis = tuple(self.axis.tolist())
        if self.kind == "planar":
            u = _perpendicular(axis)
            steps += about(u, Screw(0, 0.0, 1.0)) + about(cross(axis, u), Screw(1, 0.0, 1.0))
        turn, slide = (0.0, 1.0) if self.kind == "prismatic" else (1.0, self.pitch or 0.0)
        anchor = ZERO if self.anchor is None else tuple(self.anchor.tolist())
        return steps + about(axis, Screw(len(self.coordinates) - 1, turn, slide), anchor)

    def __repr__(self) -> str:
        keywords = "".join(
            f", {key}={show(value) if isinstance(value, np.ndarray) else repr(value)}"
            for key in (*_TAKES, "standard_deviation")
            if (value := getattr(self, key)) is not None
        )
        return f"Joint({self.name!r}, {self.kind!r}, origin={self.origin!r}{keywords})"


def read_coordinates(joint: Joint, value: object, noun: str) -> Array:
    """A value or a rate as an array with the coordinates along its last axis."""
    value = Rotation.__adopt__(value)
    if noun == "value" and isinstance(value, Rotation) and joint.kind == "spherical":
        return value.as_rotvec()
    if noun == "value" and isinstance(value, Transform) and joint.kind == "floating":
        for mine, theirs in zip((joint.target, joint.source), (value.target, value.source), strict=True):
            require_frame(
                mine, theirs, f"joint {joint.name!r} is {label_of(joint)}, but its value is {label_of(value)}"
            )
        motion = joint.origin.inverse() @ value
        return np.concatenate([motion.translation, motion.rotation.as_rotvec()], axis=-1)
    what = f"the {noun} of joint {joint.name!r}"
    if isinstance(value, Rotation):
        raise InvalidInputError(f"{what} must be numbers, not a Rotation")
    if len(joint.coordinates) == 1:
        return check.finite(value, what)[..., None]
    return check.finite(value, f"{what} ({', '.join(joint.coordinates)})", (len(joint.coordinates),))


def renamed_joint(joint: Joint, rename: Rename) -> Joint:
    """With its own name and its leader's passed through `rename`."""
    mimic = joint.mimic and attrs.evolve(joint.mimic, leader=rename(joint.mimic.leader))
    return joint._with(name=rename(joint.name), mimic=mimic)


def changed_joint(joint: Joint, **changes: Any) -> Joint:
    """With other arguments, checked. What was known of its origin's error is dropped."""
    return attrs.evolve(joint, **changes)


def with_uncertain_origin(joint: Joint, known: Uncertainty) -> Joint:
    return joint._with(_uncertainty=known)


def reversed_joint(joint: Joint) -> Joint:
    """The same motion of a joint with one coordinate, given from its other end."""
    assert joint.axis is not None
    anchor = joint.origin.apply(np.zeros(3) if joint.anchor is None else joint.anchor)
    return joint._with(
        origin=joint.origin.inverse(),
        axis=0.0 - joint.origin.rotation.apply(joint.axis),
        anchor=anchor if joint.kind != "prismatic" and anchor.any() else None,
        _uncertainty=None,
    )


def leader_of(joint: Joint, joints: Mapping[str, Joint]) -> tuple[Joint, float, float]:
    """The independent joint at the head of a chain of mimics, with the multiplier and offset from it."""
    multiplier, offset = 1.0, 0.0
    while joint.mimic is not None and (leader := joints.get(joint.mimic.leader)) is not None:
        multiplier, offset = multiplier * joint.mimic.multiplier, offset + multiplier * joint.mimic.offset
        joint = leader
    return joint, multiplier, offset


@functools.lru_cache(maxsize=256)
def _perpendicular(axis: Vec) -> Vec:
    return tuple(perpendicular(np.array(axis)).tolist())


def about(axis: Vec, step: Step, anchor: Vec = ZERO) -> list[Any]:
    """`step`, which moves about z, made to move about the unit `axis` through `anchor` instead."""
    u = _perpendicular(axis)
    there = Jet(from_columns(u, cross(axis, u), axis), (anchor,))
    return [there, step, jets.invert(there)]


def _one_vector(value: object, what: str) -> Array:
    vector = check.finite(value, what)
    if vector.shape != (3,):
        raise InvalidInputError(f"{what} must be three numbers, not an array of shape {vector.shape}")
    return vector.copy()


def one_direction(value: object, what: str) -> Array:
    """One unit vector."""
    return check.direction(_one_vector(value, what), what)


def _deviation(value: object, count: int, what: str) -> Any:
    if value is None:
        return None
    given = check.finite(value, what)
    if given.shape not in ((), (count,)) or (given < 0).any():
        raise InvalidInputError(f"{what} must be one number, or one for each coordinate, and not negative")
    return tuple(given.tolist()) if given.size > 1 else given.item()


def _limits(value: object, what: str) -> tuple[float, float]:
    pair = check.floats(value, what)
    if pair.shape != (2,) or np.isnan(pair).any():
        raise InvalidInputError(f"{what} must be two numbers, lower and upper, not {value!r}")
    return float(pair[0]), float(pair[1])
