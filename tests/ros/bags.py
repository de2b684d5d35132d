"""Writes small recordings with rosbags, and reads recordings the plain way for the references."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation, Slerp

from tests.support import load_quietly

CONTAINERS = ("bag", "folder", "db3", "mcap")
TF, STATES = "tf2_msgs/msg/TFMessage", "sensor_msgs/msg/JointState"
# Too many digits for a float.
EPOCH = 1_700_000_000_123_456_789
IDENTITY = (0.0, 0.0, 0.0, 1.0)


def ns(seconds):
    return EPOCH + round(seconds * 1e9)


def at(seconds):
    """Seconds after EPOCH as exact calendar times."""
    return (EPOCH + np.rint(np.multiply(seconds, 1e9)).astype(np.int64)).astype("datetime64[ns]")


class Tf(NamedTuple):
    parent: str
    child: str
    seconds: float
    xyz: tuple = (0.0, 0.0, 0.0)
    xyzw: tuple = IDENTITY
    topic: str = "/tf"
    node: str | None = None


class States(NamedTuple):
    seconds: float
    names: list
    positions: list
    topic: str = "/joint_states"
    node: str | None = None


class Raw(NamedTuple):
    topic: str
    type: str
    data: bytes
    node: str | None = None


def static(parent, child, xyz=(0.0, 0.0, 0.0), xyzw=IDENTITY, topic="/tf_static", node=None):
    """Stamped zero, as they often are."""
    return Tf(parent, child, -EPOCH / 1e9, xyz, xyzw, topic, node)


def slide(parent, child, times, speed=1.0, **more):
    return [Tf(parent, child, t, (speed * t, 0.0, 0.0), **more) for t in times]


def wander(rng, parent, child, times, **more):
    """Unrelated poses, with quaternions of either sign."""
    quaternions = rng.normal(size=(len(times), 4))
    quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
    return [
        Tf(parent, child, t, tuple(rng.normal(size=3)), tuple(q), **more)
        for t, q in zip(times, quaternions, strict=True)
    ]


def matrices(xyz, rotation):
    result = np.zeros((*np.shape(xyz)[:-1], 4, 4))
    result[..., :3, :3], result[..., :3, 3], result[..., 3, 3] = rotation.as_matrix(), xyz, 1
    return result


def matrix(sample):
    return matrices(sample.xyz, Rotation.from_quat(sample.xyzw))


def interpolated(samples, times):
    """By SciPy, from one edge's samples in order."""
    known = [s.seconds for s in samples]
    xyz = np.stack([np.interp(times, known, column) for column in np.transpose([s.xyz for s in samples])], -1)
    return matrices(xyz, Slerp(known, Rotation.from_quat([s.xyzw for s in samples]))(times))


@functools.cache
def store(ros1):
    types = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name in (TF, "tf/msg/tfMessage"):
        if name not in types.types:
            types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    return types


def message(item, ros1=False):
    """The TFMessage or JointState of a `Tf` or `States`."""
    types = store(ros1).types
    stamp = types["builtin_interfaces/msg/Time"](*divmod(max(ns(item.seconds), 0), 10**9))
    header = types["std_msgs/msg/Header"](*[0] * ros1, stamp, getattr(item, "parent", ""))
    if isinstance(item, States):
        return types[STATES](header, item.names, np.array(item.positions, float), np.zeros(0), np.zeros(0))
    pose = types["geometry_msgs/msg/Transform"](
        types["geometry_msgs/msg/Vector3"](*item.xyz), types["geometry_msgs/msg/Quaternion"](*item.xyzw)
    )
    return types[TF]([types["geometry_msgs/msg/TransformStamped"](header, item.child, pose)])


def write_bag(path, items, container="bag", *, compression=None, start=0, tf_type=TF):
    """Items are received in the order given, a nanosecond apart from `start`. Gives the path to load."""
    ros1 = container == "bag"
    if ros1:
        writer = rosbag1.Writer(path := path.with_suffix(".bag"))
    else:
        plugin = rosbag2.StoragePlugin.MCAP if container == "mcap" else rosbag2.StoragePlugin.SQLITE3
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
    if compression and ros1:
        writer.set_compression(writer.CompressionFormat[compression])
    elif compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    types, connections = store(ros1), {}
    serialize = types.serialize_ros1 if ros1 else types.serialize_cdr
    with writer:
        for k, item in enumerate(items):
            kind = item.type if isinstance(item, Raw) else STATES if isinstance(item, States) else tf_type
            node = {"callerid": item.node} if ros1 else {}
            if (key := (item.topic, *node.values())) not in connections:
                connections[key] = writer.add_connection(item.topic, kind, typestore=types, **node)
            data = item.data if isinstance(item, Raw) else serialize(message(item, ros1), kind)
            writer.write(connections[key], start + k + 1, data)
    if container in ("db3", "mcap"):
        (path / "metadata.yaml").unlink()
        return next(path.iterdir())
    return path


def codes(graph):
    return [(finding.code, finding.severity) for finding in graph.findings]


def loader(folder):
    """A function that writes items to a new recording and loads it, after any other files."""

    def load(items, *others, container="bag", **options):
        path = write_bag(folder / f"run{len(list(folder.iterdir()))}", items, container)
        return load_quietly(*others, path, **options)

    return load


def transforms_in(path):
    """Each TransformStamped of a recording, decoded by its own definitions, and whether it is static."""
    with AnyReader([Path(path)], default_typestore=store(False)) as reader:
        chosen = [c for c in reader.connections if c.topic in ("/tf", "/tf_static")]
        for connection, _, data in reader.messages(chosen):
            for one in reader.deserialize(data, connection.msgtype).transforms:
                yield one, connection.topic == "/tf_static"


def plain(one):
    """Parent, child, nanoseconds, xyz and xyzw."""
    p, q, stamp = one.transform.translation, one.transform.rotation, one.header.stamp
    names = (name.removeprefix("/") for name in (one.header.frame_id, one.child_frame_id))
    return *names, stamp.sec * 10**9 + stamp.nanosec, (p.x, p.y, p.z), (q.x, q.y, q.z, q.w)
