"""MuJoCo as the reference, and small models."""

import warnings

import numpy as np
import pytest

import frames
from tests.support import close

BALL = '<geom size=".1"/>'


def model(body, head="", tail=""):
    return f"<mujoco>{head}\n<worldbody>{body}</worldbody>\n{tail}</mujoco>"


def read(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", frames.FramesWarning)
        return frames.loads(text)


def codes(graph):
    return [finding.code for finding in graph.findings]


def compiled(path, *, meshes=True):
    """Without `meshes`, all shapes are taken out, and with them what refers to any."""
    mujoco = pytest.importorskip("mujoco")
    spec = mujoco.MjSpec.from_file(str(path))
    if not meshes:
        for kind in ("pairs", "sensors", "actuators", "tendons", "equalities", "geoms", "meshes", "skins"):
            for element in list(getattr(spec, kind)):
                spec.delete(element)
        for key in list(spec.keys):
            spec.delete(key)
        for texture in spec.textures:
            texture.file, texture.cubefiles = "", [""] * 6
            texture.builtin, texture.width, texture.height = mujoco.mjtBuiltin.mjBUILTIN_FLAT, 1, 6
            texture.gridsize, texture.gridlayout = [1, 1], "." * 12
        spec.compiler.inertiafromgeom, spec.compiler.boundmass, spec.compiler.boundinertia = 0, 1, 1
    return spec.compile()


def name_of(graph, m, kind, k):
    name = getattr(m, kind)(k).name
    return next(n for n in (f"{kind}:{name}", name, f"{kind}#{k}") if n in graph.frames or n in graph.joints)


def state(graph, m, rng):
    """Random values for the graph's joints, and MuJoCo's data for the same."""
    mujoco = pytest.importorskip("mujoco")
    d, values = mujoco.MjData(m), {}
    joints = [graph.joints[m.joint(k).name or f"joint#{k}"] for k in range(m.njnt)]
    assert len(joints) == len(graph.joints)
    for joint in joints:
        if not joint.mimic:
            values[joint.name] = rng.uniform(-1.5, 1.5, len(joint.coordinates)).squeeze()

    def value(joint):
        tie = joint.mimic
        return tie.multiplier * value(graph.joints[tie.leader]) + tie.offset if tie else values[joint.name]

    for joint, at in zip(joints, m.jnt_qposadr, strict=True):
        q = value(joint)
        if joint.kind == "floating":
            shift = np.zeros(3)
            mujoco.mju_rotVecQuat(shift, q[:3], d.qpos[at + 3 : at + 7])
            d.qpos[at : at + 3] += shift
            mujoco.mju_quatIntegrate(d.qpos[at + 3 : at + 7], q[3:], 1.0)
        elif joint.kind == "spherical":
            mujoco.mju_quatIntegrate(d.qpos[at : at + 4], q, 1.0)
        else:
            d.qpos[at] = q
    m.cam_mode[:] = mujoco.mjtCamLight.mjCAMLIGHT_FIXED
    mujoco.mj_kinematics(m, d)
    mujoco.mj_comPos(m, d)
    mujoco.mj_camlight(m, d)
    return values, d


def assert_matches(graph, m, rng):
    """Every body, site and camera, and the limits of every hinge and slide."""
    values, d = state(graph, m, rng)
    parts = [
        (kind, k)
        for kind, count in (("body", m.nbody), ("site", m.nsite), ("camera", m.ncam))
        for k in range(count)
    ]
    names = [name_of(graph, m, *part) for part in parts]
    assert set(names) == {name for name, frame in graph.frames.items() if "helper" not in frame.metadata}
    routes = graph.routes("world", names)
    ours = routes.matrix({name: values[name] for name in routes.joint_names})
    theirs = [getattr(d, kind)(k) for kind, k in parts]
    close(ours[:, :3, 3], [each.xpos for each in theirs])
    close(ours[:, :3, :3].reshape(-1, 9), [each.xmat for each in theirs])
    for k in np.flatnonzero(m.jnt_type > 1):
        limits = graph.joints[m.joint(k).name or f"joint#{k}"].limits
        close(limits or (), m.jnt_range[k] if m.jnt_limited[k] else ())
