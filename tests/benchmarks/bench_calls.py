"""The single calls of a control loop, a ROS node and a notebook, each beside its peer."""

import itertools
import tempfile
from types import SimpleNamespace

import numpy as np
import pinocchio as pin
import tf_tree
from pytransform3d.urdf import UrdfTransformManager
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import Rotation, Transform
from tests.benchmarks.bench_robot import BASE, HAND, panda_file
from tests.benchmarks.bench_trajectories import both
from tests.benchmarks.harness import best_times, compare, duration, report, settings
from tests.support import data_folder, load_quietly, random_transform

ALIGNED = pin.LOCAL_WORLD_ALIGNED


def panda(path, rng):
    graph, model = frames.load(path), pin.buildModelFromUrdf(str(path))
    route, data, hand = graph.route(BASE, HAND), model.createData(), model.getFrameId(HAND)
    q, qd = rng.uniform(-2.5, 2.5, (2, 7))
    full, full_d = (np.pad(x, (0, model.nq - 7)) for x in (q, qd))
    named, out = dict(zip(route.joint_names, q.tolist(), strict=True)), np.empty((4, 4))
    kinematics, placement, velocity = pin.forwardKinematics, pin.updateFramePlacement, pin.getFrameVelocity

    def pose():
        kinematics(model, data, full)
        return placement(model, data, hand).homogeneous

    def spin():
        kinematics(model, data, full, full_d)
        return velocity(model, data, hand, ALIGNED).angular

    def jacobian_rate():
        return pin.frameJacobianTimeVariation(model, data, full, full_d, hand, ALIGNED)

    compare("route.matrix(q), Panda", lambda: route.matrix(q), "Pinocchio", pose, floor=0.67)
    compare("  with out=", lambda: route.matrix(q, out=out), "Pinocchio", pose)
    compare(
        "graph.transform(joints=dict).as_matrix()",
        lambda: graph.transform(BASE, HAND, joints=named).as_matrix(),
        "Pinocchio",
        pose,
        floor=0.35,
    )
    compare(
        "route.jacobian(q)",
        lambda: route.jacobian(q),
        "Pinocchio",
        lambda: pin.computeFrameJacobian(model, data, full, hand, ALIGNED),
        floor=0.45,
        peer_as=lambda found: found[:, :7],
    )
    compare(
        "route.jacobian_derivative(q, v)",
        lambda: route.jacobian_derivative(q, qd),
        "Pinocchio",
        jacobian_rate,
        peer_as=lambda found: found[:, :7],
    )
    compare(
        "route.motion(q, v).angular_velocity",
        lambda: route.motion(q, qd).angular_velocity,
        "Pinocchio",
        spin,
        floor=0.4,
    )


def panda_without_numba(path):
    graph, manager = frames.load(path), UrdfTransformManager(check=False)
    route = graph.route(BASE, HAND)
    # Within the limits, to which pytransform3d clamps.
    q = np.array([0.1, -0.2, 0.3, -0.4, 0.5, 1.0, 0.7])
    named = dict(zip(route.joint_names, q.tolist(), strict=True))
    manager.load_urdf(path.read_text())

    def managed():
        for name, value in named.items():
            manager.set_joint(name, value)
        return manager.get_transform(HAND, BASE)

    compare(
        "No Numba: graph.transform(joints=dict).as_matrix()",
        lambda: graph.transform(BASE, HAND, joints=named).as_matrix(),
        "pytransform3d",
        managed,
        floor=15,
    )
    pose, jacobian, motion = best_times(
        lambda: route.matrix(q), lambda: route.jacobian(q), lambda: route.motion(q, q)
    )
    report("No Numba: route.matrix(q)", f"{duration(pose):>9}")
    words = f"{duration(jacobian):>9}  {jacobian / pose:.1f} poses (under 3)"
    report("No Numba: route.jacobian(q)", words, jacobian < 3 * pose)
    report("No Numba: route.motion(q, v)", f"{duration(motion):>9}")


def quadruped(path, rng):
    graph, model = load_quietly(path), pin.buildModelFromUrdf(str(path))
    data, q = model.createData(), rng.uniform(-1, 1, model.nq)
    named = dict(zip(model.names[1:], q.tolist(), strict=True))
    links = {frame.name: k for k, frame in enumerate(model.frames) if frame.type == pin.FrameType.BODY}
    root, placements = next(iter(links)), [data.oMf[k] for k in links.values()]
    order = [list(graph.transforms(root)).index(name) for name in links]

    def theirs():
        pin.framesForwardKinematics(model, data, q)
        return [placement.homogeneous for placement in placements]

    def by_index():
        pin.framesForwardKinematics(model, data, q)
        return [data.oMf[k].homogeneous for k in links.values()]

    def ours():
        return [pose.as_matrix() for pose in graph.transforms(root, joints=named).values()]

    label, in_order = (
        f"graph.transforms, Go2, all {len(links)} matrices read",
        lambda found: np.array(found)[order],
    )
    compare(label, ours, "Pinocchio", by_index, floor=0.7, ours_as=in_order)
    compare("  Pinocchio's placements looked up beforehand", ours, "Pinocchio", theirs, ours_as=in_order)
    tree = graph.routes(root, links)
    compare("  routes.matrix(dict)", lambda: tree.matrix(named), "Pinocchio", theirs)


def lookups(rng):
    graph, _, tree = both(rng, "linear", "lerpslerp")
    stamp = 51_234_567_890
    second = stamp / 1e9
    compare(
        "graph.transform(time=t).as_matrix(), 4 moving edges",
        lambda: graph.transform("f0", "f4", time=second).as_matrix(),
        "transform-tree",
        lambda: tree.lookup("f0", "f4", stamp),
        floor=0.25,
    )


def message_of(poses, stamp):
    """A TFMessage whose transforms share one stamp."""

    def one(pose):
        (w, x, y, z), (tx, ty, tz) = (
            pose.rotation.as_quaternion(order="wxyz").tolist(),
            pose.translation.tolist(),
        )
        rotation, translation = SimpleNamespace(x=x, y=y, z=z, w=w), SimpleNamespace(x=tx, y=ty, z=tz)
        return SimpleNamespace(
            header=SimpleNamespace(stamp=stamp, frame_id=pose.target),
            child_frame_id=pose.source,
            transform=SimpleNamespace(rotation=rotation, translation=translation),
        )

    return SimpleNamespace(transforms=list(map(one, poses)))


def node(rng):
    poses = [random_transform(rng, f"f{k}", f"f{k + 1}") for k in range(4)]
    graph, stamp = frames.FrameGraph(history=10), SimpleNamespace(sec=0, nanosec=0)
    tree = tf_tree.build([(pose.target, pose.source) for pose in poses], capacity=1024, interp="lerpslerp")
    message, clocks = (
        message_of(poses, stamp),
        [itertools.count(1_700_000_000 * 10**9, 10**7) for _ in range(2)],
    )
    pushes = {pose.source: tree.publisher(pose.source, pose.target).push for pose in poses}

    def ours():
        stamp.sec, stamp.nanosec = divmod(next(clocks[0]), 10**9)
        graph.append_ros(message)
        return graph.transform("f0", "f4", time=stamp).as_matrix()

    def theirs():
        stamp.sec, stamp.nanosec = divmod(next(clocks[1]), 10**9)
        for one in message.transforms:
            q, p = one.transform.rotation, one.transform.translation
            now = one.header.stamp.sec * 10**9 + one.header.stamp.nanosec
            pushes[one.child_frame_id](now, [q.w, q.x, q.y, q.z, p.x, p.y, p.z])
        return tree.lookup("f0", "f4", now)

    compare("append_ros of 4 transforms, then a lookup", ours, "transform-tree", theirs, floor=0.15)


def values(rng):
    for kind, convert in (("quaternions", lambda pose: pose), ("matrices", as_matrices)):
        a, b = (convert(random_transform(rng, *ends)) for ends in ("ab", "bc"))
        first, second = pin.SE3(a.as_matrix()), pin.SE3(b.as_matrix())
        compare(
            f"(T1 @ T2).as_matrix(), from {kind}",
            lambda a=a, b=b: (a @ b).as_matrix(),
            "Pinocchio",
            lambda first=first, second=second: (first * second).homogeneous,
            floor=0.5,
        )
    point, q = rng.normal(size=3), Scipy.random(rng=rng).as_quat()
    compare(
        "T.inverse().as_matrix()",
        lambda: a.inverse().as_matrix(),
        "Pinocchio",
        lambda: first.inverse().homogeneous,
    )
    compare("T.apply(point)", lambda: a.apply(point), "Pinocchio", lambda: first.act(point))
    compare(
        "Rotation.from_quaternion(q).as_matrix()",
        lambda: Rotation.from_quaternion(q, order="xyzw").as_matrix(),
        "SciPy",
        lambda: Scipy.from_quat(q).as_matrix(),
        floor=5,
    )


def as_matrices(pose):
    return Transform.from_matrix(pose.target, pose.source, pose.as_matrix())


def run():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        panda(path := panda_file(folder), rng)
        with settings(FRAMES_NO_NUMBA="1"):
            panda_without_numba(path)
    if (go2 := data_folder() / "urdf" / "go2.urdf").exists():
        quadruped(go2, rng)
    else:
        report("Go2", f"skipped: {go2} is not there")
    lookups(rng)
    node(rng)
    values(rng)
