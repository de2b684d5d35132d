"""The covariance of a pair of frames to first order, and what each edge adds to it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import public
from frames.edges.facts import origin_of, rests_on_others, uncertainty_of, with_origin
from frames.geometry.covariance import PoseCovariance, covariance_from, displaced, displacement, error_map
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.points import Vector, bare
from frames.geometry.quantities import sandwich, skew
from frames.geometry.transform import Transform
from frames.query import motion
from frames.query.coordinates import by_name
from frames.query.plan import Plan, plan_for
from frames.tree.links import Link
from frames.tree.store import Store
from frames.tree.transaction import Transaction
from frames.tree.view import restored, store_of

_ARCSECOND = np.pi / 648_000


@public
class Contribution(NamedTuple):
    """One line of a `Budget`.

    Attributes
    ----------
    name : str
        An edge, a joint's reading, or edges that were estimated together.
    position, pointing : float or ndarray
        The root of the summed variances, in metres and in radians.
    covariance : PoseCovariance
        What the pair's would be with this error alone.

    Examples
    --------
    >>> from frames import FrameGraph, Joint, Transform
    >>> lift = Joint("lift", "prismatic", Transform("base", "arm"), [0, 0, 1], standard_deviation=0.002)
    >>> (line,) = FrameGraph([lift]).budget("base", "arm").lines
    >>> print(f"{line.position:.3f} m")
    0.002 m
    """

    name: str
    position: Any
    pointing: Any
    covariance: PoseCovariance


@public
@attrs.frozen
class Budget:
    """What `FrameGraph.budget` gives. It prints as a table; of a batch, with the largest of each line.

    Attributes
    ----------
    lines : tuple of Contribution
        The independent errors, in the order of the path. Their squares add up to those of `total`.
    total : Contribution

    Examples
    --------
    >>> from frames import FrameGraph, Joint, Transform
    >>> pan = Joint("pan", "revolute", Transform("base", "arm"), [0, 0, 1], standard_deviation=0.001)
    >>> graph = FrameGraph([pan, Transform("arm", "tip", translation=[2, 0, 0])])
    >>> total = graph.budget("base", "tip").total
    >>> print(f"{total.position:.3f} m, {total.pointing:.3f} rad")
    0.002 m, 0.001 rad
    """

    lines: tuple[Contribution, ...]
    total: Contribution

    def __str__(self) -> str:
        whole = [float(np.max(part, initial=0)) for part in self.total[1:3]]
        rows = [["1σ of " + label_of(self.total.covariance.transform), "position", "", "pointing", ""]]
        for line in (*self.lines, self.total):
            position, pointing = (float(np.max(part, initial=0)) for part in line[1:3])
            shares = [
                f"{(part / of) ** 2:.0%}" if of else ""
                for part, of in zip((position, pointing), whole, strict=True)
            ]
            angle = f"{pointing / _ARCSECOND:.1f}″" if whole[1] < 1e-3 else f"{np.degrees(pointing):.4f}°"
            rows.append([line.name, f"{position * 1e3:.3f} mm", shares[0], angle, shares[1]])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        )


def _along_path(
    store: Store, plan: Plan, pose: Transform, joints: Any, time: Any
) -> Iterator[tuple[Link, Array]]:
    """Each uncertain link, with the rates of the pair's error by its own; shape (..., 6, 6)."""
    for start, link, _ in plan.path(time):
        if uncertainty_of(link.edge) and (origin := origin_of(link.edge)):
            parent = plan_for(store, plan.target, link.target).matrix(joints, time)
            axes = parent[..., :3, :3]
            effect = error_map(axes, pose.translation - parent[..., :3, 3] - axes @ origin.translation)
            yield link, effect if link.target == start else -effect


def _anywhere(
    store: Store, plan: Plan, pose: Transform, joints: Any, time: Any
) -> Iterator[tuple[Link, Array]]:
    """The same by central differences, since a pointing frame depends on edges that are not on the path."""
    edit = Transaction(tree := restored(store.contents()))
    for link in tree.tree_links:
        if not ((known := uncertainty_of(link.edge)) and (origin := origin_of(link.edge))):
            continue
        sigmas = np.sqrt(abs(np.diag(known.around(origin).express_in(link.target).matrix)))
        # Steps near the errors themselves keep the rounding of a far position from being magnified.
        steps = np.minimum(sigmas, [*np.maximum(sigmas[:3] / 100, 1e-3), *[1e-4] * 3])
        effect = np.zeros((*pose.shape, 6, 6))
        for k in np.flatnonzero(steps):
            sides = []
            for step in np.outer([1, -1], np.eye(6)[k] * steps[k]):
                edit.exchange(link, with_origin(link.edge, displaced(origin.as_matrix(), step)))
                sides.append(plan_for(store_of(tree), plan.target, plan.source).matrix(joints, time))
            effect[..., k] = displacement(*sides) / (2 * steps[k])
        edit.exchange(link, link.edge)
        if effect.any():
            yield link, effect


def _of_edges(
    store: Store, plan: Plan, pose: Transform, joints: Any, time: Any
) -> Iterator[tuple[str, Array]]:
    groups: dict[str, dict[str, Array]] = defaultdict(dict)
    derived = any(rests_on_others(hop.link.edge) for hop in plan.path(time))
    for link, effect in (_anywhere if derived else _along_path)(store, plan, pose, joints, time):
        known, origin = uncertainty_of(link.edge), origin_of(link.edge)
        assert known is not None and origin is not None
        if known.factor is None:
            yield label_of(link), sandwich(effect, known.around(origin).express_in(link.target).matrix)
        else:
            groups[known.group][label_of(link)] = effect @ known.factor
    for factors in groups.values():
        together = sum(factors.values(), np.zeros(()))
        yield " with ".join(factors), together @ together.swapaxes(-1, -2)


def _of_joints(store: Store, plan: Plan, joints: Any, time: Any) -> Iterator[tuple[str, Array]]:
    noisy = {
        name: joint for name in plan.coordinates.columns if (joint := store.joints[name]).standard_deviation
    }
    jacobian = motion.jacobian(store, (plan.target, plan.source), None, [joints], time) if noisy else None
    for name, joint in noisy.items():
        assert jacobian is not None and joint.standard_deviation is not None
        first = plan.coordinates.columns[name]
        scaled = jacobian[..., first : first + len(joint.coordinates)] * np.asarray(joint.standard_deviation)
        yield f"joint {name}", scaled @ scaled.swapaxes(-1, -2)


def budget(
    store: Store,
    target: FrameLike,
    source: FrameLike,
    joints: Any,
    time: Any,
    boresight: ArrayLike | Vector | None,
) -> Budget:
    with store.lock:
        plan, joints = plan_for(store, target, source), by_name(joints)
        time = plan.instants(time, joints)
        pose = plan.transform(joints, time)
        parts = [
            *_of_edges(store, plan, pose, joints, time),
            *_of_joints(store, plan, joints, time),
        ]
    across = np.eye(3)
    if boresight is not None:
        along = check.direction(bare(boresight, Vector, plan.source, "the boresight"), "the boresight")
        across = skew(pose.rotation.apply(along))

    def line(name: str, matrix: Array) -> Contribution:
        found = covariance_from(pose, matrix)
        blocks = found.matrix[..., :3, :3], sandwich(across, found.matrix[..., 3:, 3:])
        position, pointing = (np.sqrt(np.maximum(np.trace(block, 0, -2, -1), 0)) for block in blocks)
        return Contribution(name, position, pointing, found)

    total = sum((matrix for _, matrix in parts), np.zeros((6, 6)))
    return Budget(tuple(line(*part) for part in parts), line("total", total))
