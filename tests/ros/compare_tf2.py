"""Compares with tf2 itself: ``python -m tests.ros.compare_tf2 [PYTHON]``.

PYTHON, by default /usr/bin/python3, must have Debian's python3-tf2, python3-rospy and python3-geometry-msgs.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from tests.ros import bags
from tests.support import data_folder, load_quietly

RECORDINGS = (
    "watercan.bag",
    "tilt_laser.bag",
    "turtlesim_bz2.bag",
    "tb3_clean",
    "tb3_duplicates",
    "tb3_two_trees",
)
QUERIES = 5000

TF2 = """
import json, sys
import rospy, tf2_py
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3

samples, queries = json.load(sys.stdin)
buffer = tf2_py.BufferCore(rospy.Duration(100000))
for parent, child, stamp, xyz, xyzw, static in samples:
    m = TransformStamped(child_frame_id=child)
    m.header.frame_id, m.header.stamp = parent, rospy.Time(*divmod(stamp, 10**9))
    m.transform.translation, m.transform.rotation = Vector3(*xyz), Quaternion(*xyzw)
    (buffer.set_transform_static if static else buffer.set_transform)(m, "bag")
answers = []
for target, source, stamp in queries:
    try:
        pose = buffer.lookup_transform_core(target, source, rospy.Time(*divmod(stamp, 10**9))).transform
        p, q = pose.translation, pose.rotation
        answers.append([p.x, p.y, p.z, q.x, q.y, q.z, q.w])
    except tf2_py.TransformException:
        answers.append(None)
print(json.dumps(answers))
"""


def ask_tf2(python, samples, queries):
    done = subprocess.run(
        [python, "-c", TF2], input=json.dumps([samples, queries]), capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def compare(python, path, rng):
    graph = load_quietly(path)
    samples = [(*bags.plain(one), static) for one, static in bags.transforms_in(path)]
    stamps = np.array([sample[2] for sample in samples if not sample[5]])
    margin = np.ptp(stamps) // 50
    times = rng.integers(max(stamps.min() - margin, 1), stamps.max() + margin, QUERIES)
    times[::5] = rng.choice(stamps, len(times[::5]))
    queries = [(*map(str, rng.choice(list(graph.frames), 2, replace=False)), int(t)) for t in times]
    ours = []
    for target, source, stamp in queries:
        try:
            ours.append(graph.transform(target, source, time=np.datetime64(stamp, "ns")).as_matrix())
        except LookupError:
            ours.append(None)
    # tf2 rounds times to float seconds and does not normalise, so it is also asked without those two errors.
    start = max(int(stamps.min() - margin) // 10**9 - 1, 0) * 10**9
    early = [(*s[:2], max(s[2] - start, 0), *s[3:]) for s in samples]
    early_queries = [(*query[:2], query[2] - start) for query in queries]
    unit = [(*s[:4], (s[4] / np.linalg.norm(s[4])).tolist(), s[5]) for s in early]
    for name, given, asked in (
        ("as recorded", samples, queries),
        ("clock near zero", early, early_queries),
        ("and normalised", unit, early_queries),
    ):
        pairs = list(zip(ours, ask_tf2(python, given, asked), strict=True))
        errors = [
            abs(mine - bags.matrices(theirs[:3], Rotation.from_quat(theirs[3:]))).max()
            for mine, theirs in pairs
            if mine is not None and theirs is not None
        ]
        one_sided = sum((mine is None) != (theirs is None) for mine, theirs in pairs)
        print(
            f"{path.name:<20} {name:<17} both answer {len(errors):>4}, only one {one_sided}, "
            f"largest difference {max(errors):.1e}"
        )


def main(python="/usr/bin/python3"):
    rng = np.random.default_rng(1)
    for name in RECORDINGS:
        compare(python, data_folder() / "ros" / name, rng)
    items = [*bags.wander(rng, "world", "table", range(10)), *bags.wander(rng, "world", "hand", range(10))]
    for k, time in enumerate(np.sort(rng.uniform(0, 9, 60))):
        items += bags.wander(rng, ("table", "hand", "shelf")[k // 7 % 3], "cup", [time])
    with tempfile.TemporaryDirectory() as folder:
        compare(python, bags.write_bag(Path(folder, "changing_parent"), items), rng)


if __name__ == "__main__":
    main(*sys.argv[1:])
