"""Small SDFormat documents, and poses worked out with SciPy."""

import warnings

import numpy as np
from scipy.spatial.transform import Rotation

import frames

A, B, C = "0.1 -0.2 0.3 0.4 -0.5 0.6", "-0.7 0.8 0.2 1.1 0.3 -0.9", "0.5 0.1 -0.4 -0.2 0.7 1.3"


def matrix(text):
    numbers, pose = [float(word) for word in text.split()], np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", numbers[3:]).as_matrix(), numbers[:3]
    return pose


def moved(frame, turn=(0, 0, 0), slide=(0, 0, 0)):
    """What a motion, given in the axes of `frame`, does to every pose beyond it."""
    motion = np.eye(4)
    motion[:3, :3], motion[:3, 3] = Rotation.from_rotvec(turn).as_matrix(), slide
    return frame @ motion @ np.linalg.inv(frame)


def pose(text, attributes=""):
    return f"<pose {attributes}>{text}</pose>" if text else ""


def link(name, at="", inside=""):
    return f'<link name="{name}">{pose(at)}{inside}</link>\n'


def axis(xyz, inside="", tag="axis"):
    return f"<{tag}><xyz>{xyz}</xyz>{inside}</{tag}>"


def joint(name, kind, parent, child, inside=""):
    return f'<joint name="{name}" type="{kind}"><parent>{parent}</parent><child>{child}</child>{inside}</joint>\n'


def include(uri, inside="", attributes=""):
    return f"<include {attributes}><uri>{uri}</uri>{inside}</include>\n"


def model(*parts, version="1.9", name="m", attributes=""):
    return f'<sdf version="{version}"><model name="{name}" {attributes}>\n{"".join(parts)}</model></sdf>'


def world(*parts, version="1.9"):
    return f'<sdf version="{version}"><world name="w">\n{"".join(parts)}</world></sdf>'


def loads(text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", frames.FramesWarning)
        return frames.loads(text, **options)


def at(graph, target, source, **joints):
    return graph.transform(target, source, joints=joints).as_matrix()


def codes(findings):
    return [finding.code for finding in findings]
