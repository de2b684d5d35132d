"""What a new user tries first: tables of joints, and the values of OpenCV, SciPy and the standard library."""

import collections
from datetime import timedelta

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import FrameGraph, Instants, Joint, Rotation, Trajectory, Transform
from tests.core.test_quick_paths import OFTEN, robot
from tests.support import close

pd = pytest.importorskip("pandas")


def forms(table):
    """The table in each form that has labels, with the rows that it holds."""
    records, row = table.to_records(index=False), collections.namedtuple("Row", table.columns)(*table.iloc[1])
    return [
        (table, ...),
        (records, ...),
        (np.asarray(records), ...),
        (table.iloc[1], 1),
        (records[1], 1),
        (row, 1),
    ]


@pytest.mark.parametrize("warm", [0, OFTEN])
def test_labels_decide_in_every_query(warm, rng, backend):
    graph = FrameGraph(
        Joint(name, "revolute", Transform(f"f{k}", f"f{k + 1}", translation=[1, 0, 0]), rng.normal(size=3))
        for k, name in enumerate(["shoulder", "elbow", "wrist"])
    )
    route, q = graph.route("f0", "f3"), rng.normal(size=(3, 3))
    asks = [
        route.matrix,
        route.jacobian,
        route.function(),
        graph.routes("f0").matrix,
        lambda v: route.rotation(v).as_matrix(),
        lambda v: route.jacobian_derivative(v, v, expressed_in="f1"),
        lambda v: route.motion(v, v, v, v).linear_jerk,
        lambda v: route.motion(v, v, expressed_in="f1").linear_velocity,
    ]
    by_name = [
        lambda v: graph.transform("f0", "f3", joints=v).as_matrix(),
        lambda v: graph.transforms("f0", joints=v)["f3"].as_matrix(),
        lambda v: graph.rotation("f0", "f3", joints=v).as_matrix(),
        lambda v: graph.transform_points("f0", "f3", [1, 2, 3], joints=v),
        lambda v: graph.motion("f3", "f0", joints=v, velocities=v).linear_velocity,
    ]
    for values, rows in forms(pd.DataFrame(q, columns=route.joint_names).sort_index(axis=1)):
        named = dict(zip(route.joint_names, q[rows].T, strict=True))
        for ask, plain in [*((ask, q[rows]) for ask in asks), *((ask, named) for ask in by_name)]:
            expected = [ask(plain) for _ in range(1 + warm * (rows == 1))][-1]
            close(ask(values), expected)
    graph.append_joints(pd.DataFrame(q, columns=["wrist", "elbow", "shoulder"]), [0, 1, 2])
    close(route.matrix(time=1), route.matrix(q[1, ::-1]))


def test_labels_of_coordinates_and_labels_that_name_nothing(rng, backend):
    route, q = robot(rng).route("f1", "f4"), rng.normal(size=(2, 5))
    table = pd.DataFrame(q, columns=route.coordinate_names).iloc[:, ::-1]
    close(route.matrix(table), route.matrix(q))
    close(route.matrix(table.iloc[0]), route.matrix(q[0]))
    close(route.matrix(pd.DataFrame(q)), route.matrix(q))
    with pytest.warns(frames.FramesWarning, match="taken by position, as revolute, planar.u"):
        close(route.matrix(pd.DataFrame(q, columns=list("abcde"))), route.matrix(q))
    for wrong, words in (
        (table.rename(columns={"revolute": "revolte"}), "Did you mean 'revolute'"),
        (table.assign(time=1.0), "no movable joint 'time'"),
        (table.drop(columns="planar.v"), "all of planar.u, planar.v, planar.angle"),
        (table.rename(columns={"prismatic": "revolute"}), "'revolute' more than once"),
        (table.assign(revolute=[1, None]), "not finite"),
    ):
        with pytest.raises(frames.FramesError, match=words):
            route.matrix(wrong)


def test_opencvs_columns_and_three_rows_of_a_matrix(rng):
    rvec, tvec = rng.normal(size=(2, 4, 3, 1))
    expected = np.concatenate([Scipy.from_rotvec(rvec[..., 0]).as_matrix(), tvec], axis=-1)
    for rows in (0, ...):
        pose = Transform("camera", "board", Rotation.from_rotvec(rvec[rows]), tvec[rows])
        close(pose.as_matrix()[..., :3, :], expected[rows])
        assert Transform.from_matrix("camera", "board", expected[rows]).isclose(pose)
    with pytest.raises(frames.InvalidInputError, match="shape"):
        Transform.from_matrix("a", "b", expected[0].T)


def test_scipys_rotation_is_taken_wherever_ours_is():
    theirs = Scipy.from_rotvec([0.3, -2, 1])
    ours, other = Rotation.from_rotvec([0.3, -2, 1]), Rotation.from_rpy([1, 2, 3])
    ball = FrameGraph([Joint("j", "spherical", Transform("a", "b"))])
    for use in (
        lambda r: Transform("a", "b", r).rotation,
        lambda r: other @ r,
        lambda r: other.slerp(r, 0.3),
        lambda r: Rotation.stack([other, r]),
        lambda r: ball.rotation("a", "b", joints={"j": r}),
        lambda r: frames.rates.propagate(r, [0, 1], np.ones((2, 3)), axes="body"),
    ):
        assert use(theirs).isclose(use(ours))
    assert ours.isclose(theirs)
    with pytest.raises(frames.InvalidTypeError, match="not tests's Rotation"):
        Transform("a", "b", type("Rotation", (), {"__module__": "tests"})())


def test_a_timedelta_is_a_time_and_a_duration():
    second = timedelta(seconds=1)
    poses = Transform("a", "b", translation=[[0, 0, 0], [2, 0, 0]])
    edge = Trajectory([0 * second, 2 * second], poses, extrapolate=second, max_gap=np.timedelta64(3, "s"))
    assert edge == Trajectory([0, 2], poses, extrapolate=1, max_gap=3)
    graph = FrameGraph([edge], history=5 * second)
    for time in (1.5 * second, pd.Timedelta(milliseconds=1500), [1.5 * second]):
        close(graph.transform("a", "b", time=time).translation.ravel(), [1.5, 0, 0])
    assert Instants(pd.Timedelta(7, "ns")).nanoseconds == 7
    assert (Instants(5) + second, Instants(5) - second) == (Instants(6), Instants(4))
    with pytest.raises(frames.InvalidInputError, match="no fixed length"):
        FrameGraph(history=np.timedelta64(1, "M"))


def test_parents_children_roots_and_the_tree():
    graph = FrameGraph([Transform("world", "table"), Transform("world", "hand"), frames.Frame("alone")])
    graph.add(Transform("table", "cup"), during=(None, 1))
    graph.add(Transform("hand", "cup"), during=(1, None))
    graph.add(Transform("table", "hand"), redundant=True)
    assert graph.roots == ("world", "alone") and graph.children("world") == ("table", "hand")
    assert (graph.parent("hand"), graph.parent("world"), graph.children("cup")) == ("world", None, ())
    assert [graph.parent("cup", time=time) for time in (0, 1, "latest")] == ["table", "hand", "hand"]
    assert (graph.children("table"), graph.children("table", time=2)) == (("cup",), ())
    assert graph.tree().startswith("world\n├─ table  [fixed]\n")
    for call, words in (
        (lambda: graph.parent("cup"), "'table', 'hand': give a time"),
        (lambda: graph.parent("cup", time=[0, 1]), "one time"),
        (lambda: graph.children("tabel"), "Did you mean 'table'"),
        (lambda: FrameGraph([Transform("a", "c"), Transform("b", "c")]).parent("c"), "several sides"),
    ):
        with pytest.raises(frames.FramesError, match=words):
            call()
