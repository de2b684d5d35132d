"""Public recordings, against transform-tree."""

import functools
from collections import Counter, defaultdict

import numpy as np
import pytest
import tf_tree

import frames
from frames import FileFormatError
from tests.ros.bags import plain, transforms_in
from tests.support import close, load_quietly

FINDINGS = {
    "watercan.bag": {("name-slash", "info"): 1, ("two-publishers", "warning"): 4},
    "tilt_laser.bag": {("name-slash", "info"): 1},
    "turtlesim_bz2.bag": {},
    "tb3_clean": {},
    "tb3_duplicates": {("stamps-repeated", "info"): 2},
    "tb3_two_trees": {},
}
loaded = functools.cache(load_quietly)


def reference(path):
    edges, fixed = defaultdict(dict), {}
    for one, static in transforms_in(path):
        parent, child, stamp, xyz, xyzw = plain(one)
        row = [*np.roll(xyzw, 1) / np.linalg.norm(xyzw), *xyz]
        if static:
            fixed[parent, child] = {0: row, 2**62: row}
        else:
            edges[parent, child][stamp] = row
    tree = tf_tree.build(list(edges | fixed), capacity=4096, interp="lerpslerp")
    for (parent, child), samples in (edges | fixed).items():
        stamps = sorted(samples)
        with tree.publisher(child, parent) as publisher:
            publisher.push_many(np.array(stamps), np.array([samples[stamp] for stamp in stamps]))
    return tree


@pytest.mark.parametrize("name", FINDINGS)
def test_poses_agree_with_transform_tree(data, name, rng):
    graph, tree = loaded(data / "ros" / name), reference(data / "ros" / name)
    assert set(graph.frames) == set(tree.frames())
    parents = {edge.source: edge.target for edge in graph.edges}
    for source in parents:
        root = source
        while root in parents:
            root = parents[root]
        first, last = tree.span(root, source)
        times = np.sort(np.append(rng.integers(first, last, 200), [first, last]))
        ours = graph.transform(root, source, time=times.astype("datetime64[ns]")).as_matrix()
        close(ours, tree.plan(root, source).at(times), atol=1e-9)


@pytest.mark.parametrize("name", FINDINGS)
def test_findings(data, name):
    assert Counter((f.code, f.severity) for f in loaded(data / "ros" / name).findings) == FINDINGS[name]


def test_a_real_urdf_with_real_joint_states(data):
    alone = loaded(data / "ros/tb3_clean")
    graph = load_quietly(data / "urdf/turtlebot3_waffle.urdf", data / "ros/tb3_clean")
    assert list(graph.joint_trajectories) == ["wheel_left_joint", "wheel_right_joint"]
    times = alone.edge("base_link", "wheel_left_link").times_ns.astype("datetime64[ns]")
    ours, theirs = (g.transform("odom", "wheel_left_link", time=times).as_matrix() for g in (graph, alone))
    close(ours, theirs, atol=1e-9)
    # The robot was a Waffle Pi, which has another camera.
    differing = [f.frames[1] for f in graph.findings if f.code == "description-differs"]
    assert differing == ["camera_link", "camera_rgb_frame"]


def test_a_urdf_joins_two_trees(data):
    with pytest.raises(frames.DisconnectedError):
        loaded(data / "ros/tb3_two_trees").path("odom", "wheel_left_link")
    graph = load_quietly(data / "urdf/turtlebot3_waffle.urdf", data / "ros/tb3_two_trees")
    assert graph.path("odom", "wheel_left_link")[1:3] == ["base_footprint", "base_link"]


def test_broken_recordings(data):
    (finding,) = load_quietly(data / "ros/extra/nonunit_static").findings
    assert finding.code == "bad-sample" and "length 0.0474" in finding.message
    for name, cause in (("rosbags_assertion.bag", "index cannot be read"), ("format_v1_2.bag", r"V1\.2")):
        with pytest.raises(FileFormatError, match=cause):
            frames.load(data / "ros/extra" / name)
