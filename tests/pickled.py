"""One object of every kind that can be pickled, made through public names alone.

``samples/release_0_1.pickle`` maps each name here to the pickle that release 0.1.0 wrote of it.
"""

import numpy as np

import frames
from frames import Frame, FrameGraph, Joint, JointTrajectory, Motion, Rotation, Trajectory, Transform, space
from tests.ccsds.messages import aem, oem
from tests.spice.kernels import constants, fixed, kernel
from tests.support import ROOT, load_quietly

TURN = Rotation.from_rpy([0.3, -0.5, 1.1])
POSE = Transform(Frame("a", axes="FLU", metadata={"serial": 7}), "b", TURN, [1, 2, 3])
POSES = Transform("a", "b", Rotation.about("z", [0.1, 0.4, 0.9]) @ TURN, [[0, 0, 1], [1, 0, 2], [3, 1, 2]])
MOTION = Motion(POSE, angular_velocity=[0.1, 0.2, 0.3], linear_velocity=[1, 0, 2], expressed_in="b")
DATES = np.datetime64("2024-03-01T00:00:00.000000001") + np.arange(3) * np.timedelta64(1, "s")


def _arm():
    hinge = Joint("hinge", "revolute", Transform("b", "c", TURN, [0, 1, 0]), [1, 2, 3], (-1, 2))
    twin = Joint("twin", "prismatic", Transform("c", "d"), [0, 1, 0], mimic=frames.Mimic("hinge", 0.5, 0.1))
    return [hinge, twin]


def _raised(call):
    try:
        call()
    except frames.FramesError as error:
        return error


def values():
    covariance = np.diag([1.0, 2, 3, 4, 5, 6])
    return {
        "quaternion": TURN,
        "matrices": Rotation.from_matrix(POSES.rotation.as_matrix()),
        "frame": Frame("camera", axes="RDF", aligned_with="a", metadata={"any_case": "no", "gain": 1.5}),
        "transform": POSE,
        "answer": FrameGraph(_arm()).transform("b", "d", joints={"hinge": [0.1, 0.2]}),
        "point": frames.Point([1, 2, 3], "a"),
        "vector": frames.Vector([[1, 2, 3]], "a"),
        "motion": MOTION,
        "point motion": MOTION.point([1, 0, 0], [0, 1, 0]),
        "imu": frames.ImuReading(1.0, 2.0),
        "wrench": frames.Wrench(force=[1, 2, 3], torque=[4, 5, 6], frame="a"),
        "pose covariance": frames.PoseCovariance(POSE, covariance, expressed_in="a"),
        "point covariance": frames.PointCovariance(covariance[:3, :3], "a"),
        "joint": _arm()[1],
        "spin": frames.Spin(POSE, [1, 0, 1], 0.5, epoch=2.0),
        "trajectory": Trajectory([0, 1, 3], POSES, "screw", extrapolate=0.5, max_gap=1.5),
        "dated trajectory": Trajectory(DATES, POSES, "cubic", linear_velocity=np.eye(3)),
        "joint trajectory": JointTrajectory("hinge", [0, 1], [0.2, 0.7], "cubic", velocities=[0, 1]),
        "rotation only": frames.RotationOnly(POSE, "no orbit"),
        "rotation only motion": frames.RotationOnly(MOTION),
        "report": frames.Report([frames.Finding("code", "warning", ["a"], "message", "fix", "file:1")]),
        "explanation": frames.diagnose(POSE, Transform("a", "b", TURN, [1000, 2000, 3000]))[0],
        "rules": [frames.rules.Required("a"), frames.rules.Pointing("b", "z", "a", "x", within_degrees=5)],
        "euler": frames.rates.Euler("ZYX", intrinsic=True),
        "velocity": space.Velocity("a", "b"),
    }


def errors():
    return {
        "unknown frame": _raised(lambda: FrameGraph([POSE]).transform("a", "B")),
        "missing file": _raised(lambda: frames.load("/no/such/file.yaml")),
    }


def _live():
    graph = FrameGraph(_arm(), name="live", history=100)
    graph.append(POSES, [0, 1, 3])
    graph.append_joints({"hinge": [0.1, 0.5]}, [0, 3])
    return graph


def _orbiting():
    graph = space.earth(ut1_utc=0.1)
    angles = {"inclination": 0.9, "ascending_node": 0.4, "argument_of_periapsis": 1.2, "mean_anomaly": 0.3}
    graph.add(
        space.kepler("GCRS", "sat", semi_major_axis=7e6, eccentricity=0.01, epoch=0.0, gm=4e14, **angles)
    )
    graph.add(space.sun())
    pole = {"right_ascension": [10], "declination": [60], "prime_meridian": [5, 300]}
    graph.add(space.body_fixed("GCRS", "rock", units="iau", **pole))
    graph.add(space.rtn(graph, "rtn", body="sat", centre="GCRS"))
    graph.add(space.pointing(graph, "panel", origin="rtn", primary=("z", "Sun"), secondary=("x", "GCRS")))
    return graph


def graphs(folder):
    """Each with a pair of frames and a time at which to ask. `folder` takes the files that are loaded."""

    def load(**texts):
        for name, text in texts.items():
            (folder / name).write_text(text)
        return load_quietly([folder / name for name in texts])

    times = np.arange(0.0, 600, 60)
    site = kernel(fixed("SITE", -9600, "IAU_MARS", centre=499), fixed("FAR", -9601, "SITE"))
    return {
        "every kind": (load_quietly(ROOT / "tests/samples/version_1.yaml"), None),
        "live": (_live(), ("a", "d", 2.0)),
        "orbiting": (_orbiting(), ("ITRS", "panel", 100.0)),
        "ccsds": (load(oem=oem(times), aem=aem(times)), ("EME2000", "SC_BODY_1", "latest")),
        "spice": (load(fk=site, pck=constants()), ("j2000", "site", 100.0)),
    }
