"""One instant takes a path of its own, which must agree with that of a batch."""

import itertools

import numpy as np
import pytest

import frames
from frames import Rotation, Transform
from frames.formats.spice.kernels import Kernels
from tests.spice.kernels import furnished, load_mission, write_attitude
from tests.support import close

PLACED = ["J2000", "SITE", "ORBIT", "FEED", "BOOM", "MARS", "own"]


@pytest.fixture
def rated(mission, tmp_path):
    with furnished(mission["fk"]):
        write_attitude(
            tmp_path / "a.bc", (-9000, "J2000", [(10, 300)], True), (-9210, "MOUNT", [(0, 400)], True)
        )
    graph = load_mission(mission | {"ck": tmp_path / "a.bc"})
    graph.add(Transform("CAMERA", "own", Rotation.from_rotvec([0.2, 0.5, -1]), [1, 2, 3]))
    return graph


def test_one_instant_is_a_batch_of_one(rated, monkeypatch):
    for (target, source), axes in zip(itertools.permutations(PLACED, 2), itertools.cycle([None, *PLACED])):
        batch = rated.motion(source, target, expressed_in=axes, time=[123.25])[0]
        with monkeypatch.context() as patch:
            patch.delattr(Kernels, "evaluate")
            route, out = rated.route(target, source), np.empty((4, 4))
            motion = rated.motion(source, target, expressed_in=axes, time=123.25)
            poses = [
                rated.transform(target, source, time=123.25).as_matrix(),
                route.matrix(time=123.25, out=out),
            ]
            rotation = route.rotation(time=frames.Instants(123.25))
        assert poses[1] is out
        assert (motion.expressed_in, motion.frame, motion.relative_to) == (axes or target, source, target)
        for mine, theirs in (
            *((pose, rated.transform(target, source, time=[123.25]).as_matrix()[0]) for pose in poses),
            (rotation.as_matrix(), batch.transform.rotation.as_matrix()),
            (motion.linear_velocity, batch.linear_velocity),
            (motion.angular_velocity, batch.angular_velocity),
            (motion.express_in(target).linear_velocity, batch.express_in(target).linear_velocity),
        ):
            close(mine, theirs, 1e-14 * max(1, abs(theirs).max()))


@pytest.mark.parametrize("axes", [None, "own", "J2000"])
def test_an_unknown_position_stays_unknown(rated, axes):
    motion = rated.motion("own", "LOST", expressed_in=axes, time=100)
    close(
        motion.angular_velocity,
        rated.motion("own", "LOST", expressed_in=axes, time=[100]).angular_velocity[0],
    )
    for ask in (lambda: motion.linear_velocity, lambda: rated.route("LOST", "own").matrix(time=100)):
        with pytest.raises(frames.UnavailableError, match="SPK"):
            ask()


def test_what_is_wrong_is_still_explained(rated):
    for time, error in (
        (np.nan, frames.InvalidInputError),
        (350.0, frames.TimeRangeError),
        (None, frames.TimeRangeError),
    ):
        with pytest.raises(error):
            rated.rotation("J2000", "FEED", time=time)
    with pytest.raises(frames.UnknownJointError):
        rated.transform("J2000", "FEED", time=100.0, joints={"none": 1.0})
    with pytest.raises(frames.InvalidInputError, match="out must be"):
        rated.route("J2000", "FEED").matrix(time=100.0, out=np.empty((4, 4), np.float32))
    assert np.isnan(rated.route("J2000", "FEED").matrix(time=350.0, missing="nan")).all()
