"""Batches beside frax under JAX, and all frames beside MuJoCo. Both come with the extra ``peers``."""

import importlib.util
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

import frames
from tests.benchmarks.bench_robot import BASE, HAND
from tests.benchmarks.harness import compare, report, settings
from tests.support import ROOT, data_folder, load_quietly

COUNT = 100_000


def beside_frax(folder, rng):
    with settings(JAX_ENABLE_X64="1"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import frax
        import jax

    jax.config.update("jax_enable_x64", True)
    graph, path = frames.load(ROOT / "examples" / "panda.yaml"), Path(folder) / "panda.urdf"
    graph.replace(frames.Frame(BASE))
    route, tool = graph.route(BASE, HAND), graph.transform("panda_link7", HAND).as_matrix()
    # frax takes a chain of movable joints, and the pose of the tool on the last.
    frames.save(frames.FrameGraph([graph.joints[name] for name in route.joint_names], name="panda"), path)
    moments = 'ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"'
    inertia = f'<inertial><origin xyz="0 0 0" rpy="0 0 0"/><mass value="1"/><inertia {moments}/></inertial>'
    path.write_text(re.sub(r'(<link name="\w+") ?/>', rf"\1>{inertia}</link>", path.read_text()))
    robot, q = frax.Manipulator(str(path), ee_offset=tool), rng.uniform(-2.5, 2.5, (COUNT, 7))
    on_device = jax.numpy.asarray(q)
    for noun, ours, theirs in (
        ("poses", route.matrix, robot.ee_transform),
        ("Jacobians", route.jacobian, robot.ee_jacobian),
    ):
        batched = jax.jit(jax.vmap(theirs))
        compare(
            f"Panda hand, 100,000 {noun}",
            lambda ours=ours: ours(q),
            "frax",
            lambda batched=batched: batched(on_device).block_until_ready(),
            floor=15,
        )
    pure, batched = jax.jit(route.function()), jax.jit(jax.vmap(robot.ee_transform))
    compare(
        "  poses from route.function() under jax.jit",
        lambda: pure(on_device).block_until_ready(),
        "frax",
        lambda: batched(on_device).block_until_ready(),
    )


def beside_mujoco(label, path, rng, count=10_000):
    import mujoco

    # Without shapes, whose meshes are not at hand, and with every link kept as a body.
    text = re.sub(r"<(visual|collision|mujoco)\b.*?</\1>", "", path.read_text(), flags=re.S)
    bounds = 'boundmass="0.01" boundinertia="0.01" balanceinertia="true"'
    options = f'<mujoco><compiler fusestatic="false" {bounds}/></mujoco>'
    model = mujoco.MjModel.from_xml_string(text.replace("</robot>", f"{options}</robot>"))
    data, graph = mujoco.MjData(model), load_quietly(path)
    bodies = [model.body(k).name for k in range(1, model.nbody)]
    tree = graph.routes(bodies[0], bodies)
    q = rng.uniform(-1, 1, (count, len(tree.joint_names)))
    theirs = q[:, [tree.joint_names.index(model.joint(k).name) for k in range(model.njnt)]]
    one, their_one, qpos, rotations, positions = q[0], theirs[0], data.qpos, data.xmat[1:], data.xpos[1:]

    def single():
        qpos[:] = their_one
        mujoco.mj_kinematics(model, data)
        return rotations, positions

    def batch():
        found = np.empty((count, len(bodies), 9)), np.empty((count, len(bodies), 3))
        for k, row in enumerate(theirs):
            qpos[:] = row
            mujoco.mj_kinematics(model, data)
            found[0][k], found[1][k] = rotations, positions
        return found

    forms = {
        "ours_as": lambda m: np.concatenate(
            [m[..., :3, :3].reshape(*m.shape[:-2], 9), m[..., :3, 3]], axis=-1
        ),
        "peer_as": lambda parts: np.concatenate(parts, axis=-1),
    }
    compare(
        f"routes.matrix, {label}, {len(bodies)} links", lambda: tree.matrix(one), "MuJoCo", single, **forms
    )
    compare(f"  {count:,} configurations", lambda: tree.matrix(q), "MuJoCo", batch, rounds=3, **forms)


def run():
    if not all(map(importlib.util.find_spec, ("frax", "mujoco"))):
        report("frax and MuJoCo", "skipped: pip install '.[peers]'")
        return
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        beside_frax(folder, rng)
    if (go2 := data_folder() / "urdf" / "go2.urdf").exists():
        beside_mujoco("Go2", go2, rng)
    else:
        report("Go2", f"skipped: {go2} is not there")
