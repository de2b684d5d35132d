"""Graphs to draw, and ways to read a picture back."""

import os
import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

from frames import Frame, FrameGraph, Joint, Rotation, Trajectory, Transform

ODD_NAMES = [
    'say "hi"',
    "<b>bold</b>",
    "<img src=x onerror=alert(1)>",
    "$\\frac{a$",
    "$$x^2$$",
    "back\\slash\\N\\n\\",
    "=SUM(A1)",
    "a&amp;b #35; #quot;",
    "*star* _under_ __two__ `tick` [a](b) ~~c~~",
    "- item",
    "1. first",
    "# head",
    "end",
    "a --> b | c; %% d",
    "fa:fa-car www.example.org",
    "style a:b#c;",
    "caméra/é",
]


def odd_graph():
    """Every odd name as a frame, one as a joint and one as the graph's name."""
    edges = [
        Transform("base", name, translation=[np.cos(k), np.sin(k), k / 5]) for k, name in enumerate(ODD_NAMES)
    ]
    joint = Joint(ODD_NAMES[1], "revolute", Transform("base", "arm", translation=[0, 0, -1]), [0, 0, 1])
    return FrameGraph([*edges, joint], name=ODD_NAMES[3])


def homogeneous(rpy, xyz):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Reference.from_euler("xyz", rpy).as_matrix(), xyz
    return matrix


MOUNT, TOOL = homogeneous([0.3, -0.2, 0.9], [0.1, 0.2, 0.5]), homogeneous([-0.7, 0.4, 0.1], [0.6, 0, 0.1])


def arm():
    return [
        Joint("shoulder", "revolute", Transform.from_matrix("base", "arm", MOUNT), [0, 1, 0], (-2, 2)),
        Transform.from_matrix("arm", "tool", TOOL),
    ]


def tool_in_base(angle):
    return MOUNT @ homogeneous([0, angle, 0], [0, 0, 0]) @ TOOL


def base_in_world(time):
    return homogeneous([0.2, -0.1, 0.25 * time], [0.3 * time, 1, -0.1 * time])


def drive(times=range(11), target="world", source="base", start=0.0, **options):
    """A steady turn on a straight line, which linear interpolation reproduces."""
    poses = Transform.from_matrix(target, source, [base_in_world(time) for time in times])
    return Trajectory(start + np.array(times, float), poses, **options)


def humanoid():
    """101 frames: four limbs that end in crowded hands."""
    graph = FrameGraph()
    for limb, step in enumerate([[0, 0.1, 0.05], [0, -0.1, 0.05], [0, 0.03, -0.15], [0, -0.03, -0.15]]):
        parent = "pelvis"
        for k in range(5):
            graph.add(Transform(parent, parent := f"limb{limb}_link{k}", Rotation.about("z", 0.1), step))
        for k in range(20):
            graph.add(
                Transform(parent, f"limb{limb}_finger{k}", translation=[0.01 * (k % 5), 0, 0.01 * (k // 5)])
            )
    return graph


def words(figure):
    """All the text that a figure's own code wrote."""
    return [text.get_text() for holder in (figure, *figure.axes) for text in holder.texts]


def drawn(axes, gid):
    return np.array(next((item._segments3d for item in axes.collections if item.get_gid() == gid), []))


def poses(axes):
    """The triads of a panel as matrices."""
    lines = np.stack([drawn(axes, letter) for letter in "xyz"], axis=-1)
    directions = lines[:, 1] - lines[:, 0]
    return np.concatenate(
        [directions / np.linalg.norm(directions, axis=1, keepdims=True), lines[:, 0, :, :1]], axis=2
    )


def names(axes):
    return {text.get_text() for text in axes.texts}


def triangles(axes, gid="shapes"):
    """Of shape (N, 3, 3); none if there is no such collection."""
    found = [np.array(item._faces) for item in axes.collections if item.get_gid() == gid]
    return found[0] if found else np.empty((0, 3, 3))


def chromium():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH to test in")
    return path


def mermaid_script():
    if not (path := os.environ.get("FRAMES_TEST_MERMAID")):
        pytest.skip(
            "set FRAMES_TEST_MERMAID to mermaid.min.js, of the npm package mermaid, to render with it"
        )
    return path


def with_built_ins():
    """Of four built-in frames, a probe hangs from two."""
    top, ecliptic, old, galactic = (
        Frame(n, metadata={"built_in": True}) for n in ("top", "ecl", "old", "gal")
    )
    pairs = [(top, ecliptic), (top, old), (old, galactic), (ecliptic, "probe")]
    return FrameGraph(Transform(*pair, translation=[1, k, 0]) for k, pair in enumerate(pairs))
