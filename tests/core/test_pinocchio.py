"""Every link of every real URDF that Pinocchio loads: pose, velocity, acceleration and Jacobians."""

import numpy as np
import pinocchio as pin
import pytest

import frames
from frames.edges.joint import leader_of
from tests.support import ROOT, close, load_quietly, real_files

ALIGNED = pin.ReferenceFrame.LOCAL_WORLD_ALIGNED


def pinocchio_state(model, graph, state):
    """Pinocchio's q, v and a for our coordinates and their rates. It knows no mimics, so they are spelt out."""
    q, v, a = pin.neutral(model), np.zeros(model.nv), np.zeros(model.nv)
    for name, joint in list(zip(model.names, model.joints, strict=True))[1:]:
        leader, multiplier, offset = leader_of(graph.joints[name], graph.joints)
        value, rate, change = (multiplier * np.asarray(values[leader.name]) for values in state)
        value = value + offset
        if joint.nv == 1:
            value = [np.cos(value), np.sin(value)] if joint.nq == 2 else value
        else:
            # Planar and floating joints: Pinocchio takes a twist in the moving frame's axes.
            if joint.nv == 3:
                value, rate, change = (
                    np.array([x, y, 0, 0, 0, angle]) for x, y, angle in (value, rate, change)
                )
            se3, spin = pin.SE3(pin.exp3(value[3:]), value[:3]), pin.Jexp3(value[3:]) @ rate[3:]
            steps = [
                k * pin.Jexp3(value[3:] + n * 1e-3 * rate[3:])
                for n, k in ((-2, 1), (-1, -8), (1, 8), (2, -1))
            ]
            turning = pin.Jexp3(value[3:]) @ change[3:] + sum(steps) / 12e-3 @ rate[3:]
            speed = se3.rotation.T @ rate[:3]
            rate, change = (
                np.append(speed, spin),
                np.append(se3.rotation.T @ change[:3] - np.cross(spin, speed), turning),
            )
            if joint.nv == 3:
                value, rate, change = (
                    [*value[:2], np.cos(value[5]), np.sin(value[5])],
                    rate[[0, 1, 5]],
                    change[[0, 1, 5]],
                )
            else:
                value = pin.SE3ToXYZQUAT(se3)
        q[joint.idx_q : joint.idx_q + joint.nq] = value
        v[joint.idx_v : joint.idx_v + joint.nv], a[joint.idx_v : joint.idx_v + joint.nv] = rate, change
    return q, v, a


def errors(path, rng):
    """The largest differences from Pinocchio, or None if it cannot load the file."""
    try:
        model = pin.buildModelFromUrdf(str(path))
    except (ValueError, RuntimeError):
        return None
    graph, data = load_quietly(path), model.createData()
    for joint in graph.joints.values():
        if joint.kind == "planar":  # Pinocchio ignores the normal
            graph.replace(frames.Joint(joint.name, "planar", joint.origin))
    sizes = {name: len(joint.coordinates) for name, joint in graph.joints.items() if not joint.mimic}
    state = [
        {name: rng.uniform(-1.5, 1.5, n if n > 1 else None) for name, n in sizes.items()} for _ in range(3)
    ]
    q, v, a = pinocchio_state(model, graph, state)
    # Pinocchio's velocities for a unit rate of each of our coordinates.
    still = {name: 0 * value for name, value in state[0].items()}
    units = {
        name: [
            pinocchio_state(model, graph, [state[0], still | {name: u if n > 1 else 1.0}, still])[1]
            for u in np.eye(n)
        ]
        for name, n in sizes.items()
    }
    pin.computeJointJacobiansTimeVariation(model, data, q, v)
    pin.forwardKinematics(model, data, q, v, a)
    pin.updateFramePlacements(model, data)
    links = [(k, frame.name) for k, frame in enumerate(model.frames) if frame.type == pin.FrameType.BODY]
    assert {name for _, name in links} == set(graph.frames)
    root, worst = links[0][1], {"pose": 0.0, "motion": 0.0, "jacobian": 0.0}
    poses = graph.transforms(root, joints=state[0])

    def compare(key, ours, theirs):
        worst[key] = np.max(np.abs(ours - theirs), initial=worst[key])

    for k, name in links:
        route = graph.route(root, name)
        for pose in (route.transform(state[0]), graph.transform(root, name, joints=state[0]), poses[name]):
            compare("pose", pose.as_matrix(), data.oMf[k].homogeneous)
        for axes, frame in ((root, ALIGNED), (name, pin.ReferenceFrame.LOCAL)):
            motion = route.motion(*state, expressed_in=axes)
            velocity = pin.getFrameVelocity(model, data, k, frame).vector
            acceleration = pin.getFrameClassicalAcceleration(model, data, k, frame).vector
            compare("motion", np.append(motion.linear_velocity, motion.angular_velocity), velocity)
            compare(
                "motion", np.append(motion.linear_acceleration, motion.angular_acceleration), acceleration
            )
        if not model.nv:  # Pinocchio crashes on a Jacobian without columns
            continue
        columns = np.reshape([unit for joint in route.joint_names for unit in units[joint]], (-1, model.nv)).T
        compare(
            "jacobian",
            route.jacobian(state[0]),
            pin.getFrameJacobian(model, data, k, ALIGNED).reshape(6, -1) @ columns,
        )
        if len(route.joint_names) == len(route.coordinate_names):
            theirs = pin.getFrameJacobianTimeVariation(model, data, k, ALIGNED).reshape(6, -1) @ columns
            compare("jacobian", route.jacobian_derivative(*state[:2]), theirs)
    return worst


# Pinocchio does not load these, so they are checked in other ways or refused. Any other must be compared.
REFUSED = [
    f"urdf/{name}.urdf"
    for name in """bike biped2d bullet_humanoid_spherical cartpole_drake centauro_schunk compass_gait eve_r3 falcon_rov
    husky_bullet jsp_mimic_chain jsp_mimic_cycle microtaur open_manipulator poppy_ergo pr2_collada pr2_drake
    racecar_differential rethink_pneumatic robotiq_3f_tendons rosurdf_loop rosurdf_pr2_planar rosurdf_two_trees
    ur3_empty""".split()  # noqa: SIM905
]


def test_pinocchio_still_refuses_those_that_are_left_out(data, rng):
    assert [name for name in REFUSED if errors(data / name, rng) is not None] == []


@pytest.mark.parametrize("name", [name for name in real_files("urdf/*.urdf") if name not in REFUSED])
def test_every_link_matches_pinocchio(name, data, rng, backend):
    worst = errors(data / name, rng)
    assert worst is not None, "Pinocchio does not load it"
    assert worst["pose"] <= 1e-12
    assert worst["motion"] <= 1e-10
    assert worst["jacobian"] <= 1e-10


def test_our_panda_as_urdf_matches_pinocchio(tmp_path, rng, backend):
    with pytest.warns(frames.FramesWarning, match="declared axes"):
        frames.save(frames.load(ROOT / "examples" / "panda.yaml"), tmp_path / "panda.urdf")
    assert max(errors(tmp_path / "panda.urdf", rng).values()) <= 1e-12


def test_the_panda_from_its_table_is_the_panda_of_the_urdf(data, rng):
    ours, theirs = frames.load(ROOT / "examples" / "panda.yaml"), frames.load(data / "urdf" / "panda.urdf")
    joints = {name: rng.uniform(-3, 3, 20) for name in ours.joints}
    for name in ours.frames:
        close(*(graph.transform("panda_link0", name, joints=joints).as_matrix() for graph in (ours, theirs)))
    for name, joint in ours.joints.items():
        close(joint.limits, theirs.joints[name].limits, 1e-4)
