"""In words, how an edge differs from another between the same two frames."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frames.edges.joint import Joint
from frames.errors import FramesError
from frames.geometry.transform import Transform
from frames.graph.graph import graph_of
from frames.tree.links import Link, origin_of
from frames.tree.view import TreeView, alone

# In metres and radians: less is no change.
NOTHING = 1e-12


class Gap(NamedTuple):
    """How far apart two poses are, in metres and radians."""

    distance: float
    angle: float

    def __str__(self) -> str:
        return f"{_size(1e3 * self.distance)} mm and {_size(math.degrees(self.angle))}°"


def _size(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".") if value >= 0.1 else f"{round(value, 10):.3g}"


def gap(a: Transform, b: Transform) -> Gap:
    """The most by which two poses, or two batches, differ. `b` may point the other way."""
    b = b if b.source == a.source else b.inverse()
    distance = np.hypot.reduce(a.translation - b.translation, axis=-1)
    return Gap(float(np.max(distance)), float(np.max(a.rotation.angle_to(b.rotation))))


def kind_of(link: Link) -> str:
    kind = f"the {link.joint.kind} joint {link.joint.name!r}" if link.joint else link.edge.describe()
    kind = "fixed" if link.fixed else kind  # with a covariance or without
    return kind if link.during is None else f"{kind} at times"


def differences(tree: TreeView, old: Link, new: Link, tolerance: float = NOTHING) -> Iterator[str]:
    """What `new` does to `old`, each as the rest of a sentence about that edge."""
    before, after = origin_of(old), origin_of(new)
    if before and after:
        if max(apart := gap(before, after)) > tolerance:
            yield f"moves by {apart}"
    elif old.edge != new.edge:
        sampled = _sampled_gap(tree, old, new)
        yield f"moves by up to {sampled}" if sampled else "is replaced"
    if kind_of(old) != kind_of(new):
        yield f"was {kind_of(old)} and is now {kind_of(new)}"
    elif old.during != new.during:
        yield "exists at other times"
    if old.joint and new.joint and old.ends == new.ends:
        yield from _of_joints(old.joint, new.joint, tolerance)


def _sampled_gap(tree: TreeView, old: Link, new: Link) -> Gap | None:
    """At the samples of either that both cover, if there are any."""
    gaps = []
    with contextlib.suppress(FramesError):
        graphs = [graph_of(alone(tree, link)) for link in (old, new)]
        for times in (old.edge.sample_times(), new.edge.sample_times()):
            if times is None:
                continue
            both = graphs[0].covers(*old.ends, times) & graphs[1].covers(*old.ends, times)
            if both.any():
                gaps.append(gap(*(graph.transform(*old.ends, time=times[both]) for graph in graphs)))
    return Gap(*map(max, zip(*gaps, strict=True))) if gaps else None


def _of_joints(old: Joint, new: Joint, tolerance: float) -> Iterator[str]:
    if old.axis is not None and new.axis is not None:
        turn = math.atan2(np.linalg.norm(np.cross(old.axis, new.axis)), old.axis @ new.axis)
        if turn > tolerance:
            yield f"has its axis turned by {_size(math.degrees(turn))}°"
    anchors = [np.zeros(3) if joint.anchor is None else joint.anchor for joint in (old, new)]
    if (shift := float(np.linalg.norm(anchors[0] - anchors[1]))) > tolerance:
        yield f"has its anchor moved by {_size(1e3 * shift)} mm"
    ends = [joint.limits or (-math.inf, math.inf) for joint in (old, new)]
    if not np.allclose(ends[0], ends[1], rtol=0, atol=tolerance):
        yield f"has {_limits(new)} in place of {_limits(old)}"
    if old.pitch is not None and new.pitch is not None and abs(old.pitch - new.pitch) > tolerance:
        yield f"has the pitch {new.pitch:.9g} in place of {old.pitch:.9g}"
    if _leader(old) != _leader(new):
        yield f"follows {_leader(new)} in place of {_leader(old)}"


def _limits(joint: Joint) -> str:
    if joint.limits is None:
        return "no limits"
    scale, unit = (1e3, " mm") if joint.kind == "prismatic" else (180 / math.pi, "°")
    return "the limits " + " to ".join(f"{scale * end:.7g}{unit}" for end in joint.limits)


def _leader(joint: Joint) -> str:
    mimic = joint.mimic
    return f"{mimic.multiplier:.12g} × {mimic.leader!r} {mimic.offset + 0.0:+.12g}" if mimic else "no joint"
