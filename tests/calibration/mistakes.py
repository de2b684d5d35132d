"""Measurements of a corrected description, for checking the one before the correction."""

import numpy as np
from scipy.spatial.transform import RigidTransform as Pose

from frames import JointTrajectory, validate
from tests.calibration.rigs import noisy, track
from tests.support import load_quietly


def independent(graph):
    return {
        name: joint
        for name, joint in graph.joints.items()
        if len(joint.coordinates) == 1 and not (joint.mimic and joint.mimic.leader in graph.joints)
    }


def configurations(graph, rng, count):
    ranges = {name: np.clip(joint.limits or (-3, 3), -3, 3) for name, joint in independent(graph).items()}
    return {name: rng.uniform(min(ends), max(ends), count) for name, ends in ranges.items()}


def tips_of(truth, described):
    """Each leaf that both have, with the highest frame above it that both have."""
    for tip in truth.frames:
        above = [tip]
        while parent := truth.parent(above[-1]):
            above.append(parent)
        shared = [name for name in above if name in described]
        if not truth.children(tip) and shared[:1] == [tip] and len(shared) > 1:
            yield shared[-1], tip


def measured(described, truth, rng, count=60, noise=1e-4, wild=0.0):
    """A copy of `described` with joint values, and with the poses that the tips of `truth` then have."""
    graph, times, joints = described.copy(), np.arange(float(count)), configurations(truth, rng, count)
    for name in joints.keys() & independent(described).keys():
        graph.add(JointTrajectory(name, times, joints[name]))
    for root, tip in tips_of(truth, described):
        poses = np.broadcast_to(truth.transform(root, tip, joints=joints).as_matrix(), (count, 4, 4))
        graph.add(
            track(root, tip, times, noisy(rng, Pose.from_matrix(poses), noise, noise, wild)), redundant=True
        )
    return graph


def open_loops(graph, **options):
    return [finding for finding in validate(graph, **options).findings if finding.code == "loop-open"]


def tips_move(graph):
    """By how many metres the description misses a measured tip at most."""
    gaps = (
        graph.transform(edge.target, edge.source, time=edge.times).translation - edge.poses.translation
        for edge in graph.redundant_edges
    )
    return max((np.linalg.norm(gap, axis=-1).max() for gap in gaps), default=0.0)


def changed_frames(before, after):
    """Those whose edge from their parent differs in its kinematics."""

    def facts(graph, name):
        parent = graph.parent(name) if name in graph else None
        if parent is None:
            return None, np.zeros(0)
        edge = graph.edge(parent, name)
        pose, axis, mimic = (getattr(edge, key, None) for key in ("origin", "axis", "mimic"))
        rule = (mimic.multiplier, mimic.offset) if mimic else ()
        numbers = np.concatenate([(pose or edge).as_matrix().ravel(), () if axis is None else axis, rule])
        return (parent, getattr(edge, "kind", "") == "prismatic", mimic and mimic.leader), numbers

    pairs = {name: (facts(before, name), facts(after, name)) for name in before.frames}
    return {
        name
        for name, ((a, x), (b, y)) in pairs.items()
        if a != b or x.shape != y.shape or not np.allclose(x, y, rtol=0, atol=1e-5)
    }


def located(data, most_frames=np.inf):
    """For each pair whose tips move by over 3 mm: whether all loops blame changed edges, and any the later file."""
    found = {}
    for path in sorted(data.glob("mistakes/*/before.urdf")):
        before, after = load_quietly(path), load_quietly(path.with_name("after.urdf"))
        if (
            len(before.frames) <= most_frames
            and tips_move(graph := measured(before, after, np.random.default_rng(0))) > 3e-3
        ):
            changed, loops = changed_frames(before, after), open_loops(graph)
            right = bool(loops) and all("to blame" in f.message and f.frames[1] in changed for f in loops)
            found[path.parent.name] = (
                right,
                bool(open_loops(measured(after, after, np.random.default_rng(0)))),
            )
    return found
