"""Fields of view, against getfov, fovray and fovtrg."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import frames
from frames import Point, Rotation, Vector, space
from tests.spice.kernels import BUS, codes, fixed, furnished, kernel, numbers
from tests.support import close, load_quietly

TILT = Rotation.from_rotvec([0.3, -0.5, 0.8])
NOTCHED = [[-1, -1, 2], [2, -2, 4], [1, 1, 2], [0, -0.4, 2], [-1, 0.9, 2]]


def instrument(shape, id=-9101, frame="CAMERA", **keywords):
    keywords = {
        "FOV_FRAME": repr(frame),
        "FOV_SHAPE": repr(shape),
        "BORESIGHT": numbers(TILT.apply([0, 0, 3])),
    } | keywords
    return "".join(f"INS{id}_{key} = {value}\n" for key, value in keywords.items() if value is not None)


def angles(shape, units="DEGREES", ref=25, cross=12, **more):
    keywords = {"CLASS_SPEC": "'ANGLES'", "REF_VECTOR": "( 1 0.2 0.1 )", "ANGLE_UNITS": repr(units)}
    keywords |= {"REF_ANGLE": ref, "CROSS_ANGLE": cross} | more
    return instrument(shape, **{f"FOV_{key}": value for key, value in keywords.items()})


def corners(shape, rim, key="FOV_BOUNDARY_CORNERS", **more):
    return instrument(shape, **{key: numbers(TILT.apply(rim))}, **more)


NAMED = "NAIF_BODY_NAME += 'PROBE IMAGER'\nNAIF_BODY_CODE += -9101\n"
SOUND = [
    angles("CIRCLE"),
    angles("CIRCLE", "RADIANS", 1.5),
    angles("ELLIPSE", "ARCMINUTES", 700, 2000),
    angles("ELLIPSE", "HOURANGLE", 3, 1),
    angles("RECTANGLE"),
    angles("RECTANGLE", "ARCSECONDS", 4e4, 2.8e5),
    angles("RECTANGLE", "MINUTEANGLE", 50, 100),
    angles("CIRCLE", "SECONDANGLE", 5000),
    corners("CIRCLE", [[1, 1, 3]], "FOV_BOUNDARY"),
    corners("ELLIPSE", [[1, 1, 2], [-1, 1, 7]], FOV_CLASS_SPEC="'CORNERS'"),
    corners("RECTANGLE", [[1, 0.5, 1], [1, 2, 1], [3, 2, 1], [3, 0.5, 1]]),
    corners("POLYGON", NOTCHED),
    corners("POLYGON", NOTCHED[::-1]),
]


@pytest.mark.parametrize("block", SOUND, ids=range(len(SOUND)))
def test_as_in_spice(mission, write, block):
    ik = write("a.ti", kernel(NAMED, block, kind="IK"))
    graph = frames.load(mission["fk"], ik)
    view, rays = space.field_of_view(graph, "probe  imager"), np.random.default_rng(1).normal(size=(600, 3))
    assert not graph.findings
    assert view == space.field_of_view(graph, -9101) == space.field_of_view(graph, "camera")
    with furnished(*mission.values(), ik) as spice:
        shape, frame, boresight, _, bounds = spice.getfov(-9101, 10)
        seen = [spice.fovray("PROBE IMAGER", ray, "BUS", "NONE", "PROBE", 100.0) for ray in rays]
    assert (view.shape.upper(), view.frame) == (shape, frame)
    close(view.boresight.xyz, boresight)
    close(view.bounds.xyz, bounds)
    assert view.contains(Vector(rays, "BUS"), graph).tolist() == seen
    assert 3 < sum(seen) < 300
    assert view.contains(view.bounds).all()
    assert not view.contains(-view.bounds).any()


def test_targets_as_in_spice(mission, write):
    paths = [*mission.values(), write("a.ti", kernel(NAMED, "", kind="IK"))]
    toward = frames.load(paths).transform("CAMERA", "MARS", time=170.0).translation
    paths[-1] = write(
        "b.ti", kernel(NAMED, angles("ELLIPSE").replace(numbers(TILT.apply([0, 0, 3])), numbers(toward)))
    )
    graph, times = frames.load(paths), np.linspace(60, 290, 40)
    view = space.field_of_view(graph, "-9101")
    with furnished(*paths) as spice:
        seen = [spice.fovtrg("PROBE IMAGER", "MARS", "POINT", " ", "NONE", "PROBE", t) for t in times]
    assert 0 < sum(seen) < 40
    assert view.contains("MARS", graph, time=times).tolist() == seen
    assert view.contains(Point([0, 0, 0], "IAU_MARS"), graph, time=times).tolist() == seen
    with pytest.raises(frames.InvalidInputError, match="no direction"):
        view.contains("BUS", graph)


def test_it_is_saved_and_renamed_with_its_frame(fk, tmp_path):
    graph = fk(fixed("CAMERA", -9100), corners("POLYGON", NOTCHED))
    view = space.field_of_view(graph, -9101)
    frames.save(graph, tmp_path / "saved.yaml")
    assert (
        space.field_of_view(frames.load(tmp_path / "saved.yaml"), -9101)
        == view
        == pickle.loads(pickle.dumps(view))
    )
    graph.merge(graph.copy(), prefix="b/")
    assert space.field_of_view(graph, "b/CAMERA").boresight.frame == "b/CAMERA"
    with pytest.raises(frames.UnavailableError, match="several fields of view"):
        space.field_of_view(graph, -9101)
    with pytest.raises(frames.UnavailableError, match="It has those of"):
        space.field_of_view(graph, "BUS")


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (angles("CIRCLE", ANGLE_UNITS=None), "ANGLE_UNITS is missing"),
        (angles("CIRCLE", "GRADS"), "none of RADIANS"),
        (angles("CIRCLE", ref=0), "between 0° and 180°"),
        (angles("RECTANGLE", ref=90), "between 0° and 90°"),
        (angles("POLYGON"), "only a CIRCLE"),
        (angles("CIRCLE", REF_VECTOR=numbers(TILT.apply([0, 0, 1]))), "along the boresight"),
        (angles("CIRCLE", CLASS_SPEC="'SIDES'"), "neither"),
        (instrument("CIRCLE"), "BOUNDARY_CORNERS is missing"),
        (instrument("CIRCLE", FOV_BOUNDARY="( 1 2 )"), "three numbers"),
        (corners("STAR", NOTCHED), "the shape"),
        (corners("RECTANGLE", NOTCHED), "must be 4 vectors"),
        (corners("CIRCLE", [[1, 0, 1]], BORESIGHT="( 0 0 0 )"), "is zero"),
        (corners("CIRCLE", [[0, 0, 1]]), "along the boresight"),
        (corners("ELLIPSE", [[1, 0, 2], [1, 1, 2]]), "45° apart"),
        (corners("ELLIPSE", [[1, 0, -2], [0, 1, 2]]), "between 0° and 90°"),
        (corners("RECTANGLE", [[1, 1, 2], [-1, -1, 2], [1, -1, 2], [-1, 1, 2]]), "cross"),
        (corners("POLYGON", [[0, 0, 1], [1, 0, 1], [2, 0, 1]]), "enclose nothing"),
        (corners("POLYGON", [[1, 0, 0], [-1, 1, 0], [-1, -1, 0]]), "half of the sky"),
    ],
    ids=range(18),
)
def test_a_broken_definition_is_a_finding(fk, block, words):
    graph = fk(fixed("CAMERA", -9100), block)
    assert codes(graph) == [("fov-unusable", "error")]
    with pytest.raises(frames.UnavailableError, match=words):
        space.field_of_view(graph, -9101)


def test_without_its_frame_kernel(write):
    graph = load_quietly(write("a.ti", kernel(BUS, angles("CIRCLE", ref=120))))
    assert codes(graph) == [("fov-frame-unknown", "warning")]
    view = space.field_of_view(graph, -9101)
    assert view.contains(Vector(TILT.apply([[1, 0, -0.5], [1, 0, -0.7]]), "CAMERA")).tolist() == [True, False]
    with pytest.raises(frames.DisconnectedError, match="frame kernel"):
        view.contains(Vector([1, 0, 0], "BUS"), graph)
    with pytest.raises(frames.FrameMismatchError, match="Give the graph"):
        view.contains(Vector([1, 0, 0], "BUS"))
    with pytest.raises(frames.InvalidTypeError):
        view.contains([1, 0, 0])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(1e-6, 1.55), st.floats(1e-3, 1.55), st.floats(-3, 3))
def test_a_rectangle_ends_at_its_half_angles(wide, high, angle):
    turn, half = Rotation.about("x", angle) @ TILT, np.array([np.tan(wide), np.tan(high), 1])
    rim = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) * half
    view = space.FieldOfView("c", "Rectangle", turn.apply([0, 0, 1]), turn.apply(rim))
    rays = np.array([[[0.999, -0.999, 1], [1.001, 0, 1]], [[0, -1.001, 1], [0, 0, -1]]]) * half
    assert view.contains(Vector(turn.apply(rays), "c")).tolist() == [[True, False], [False, False]]


def test_cassini(data):
    paths = data / "spice" / "fk" / "cas_v40.tf", data / "spice" / "earth" / "cas_iss_v10.ti"
    graph = load_quietly(paths)
    with furnished(*paths) as spice:
        for name in ("CASSINI_ISS_NAC", "CASSINI_ISS_WAC", "CASSINI_ISS_NAC_RAD", "CASSINI_ISS_WAC_RAD"):
            close(space.field_of_view(graph, name).bounds.xyz, spice.getfov(spice.bods2c(name), 4)[4])
