"""Includes, and where they are found."""

import pytest
from numpy.linalg import inv

import frames
from frames.formats.sdf import scopes
from frames.formats.sdf.uris import MODEL_PATHS
from tests.sdf.support import (
    A,
    B,
    C,
    at,
    axis,
    codes,
    include,
    joint,
    link,
    loads,
    matrix,
    model,
    moved,
    pose,
    world,
)
from tests.support import close, load_quietly

ARM = model(pose(C), link("root", A), link("tip", B), joint("j", "revolute", "root", "tip"), name="arm")
FUEL = "https://fuel.gazebosim.org/1.0/OpenRobotics/models/My%20Arm"


@pytest.fixture
def install(write):
    def install(folder, text=ARM):
        listed = '<sdf version="1.10">new.sdf</sdf><sdf version="1.9">old.sdf</sdf><sdf version="2.0">x</sdf>'
        write(f"{folder}/new.sdf", text)
        return write(f"{folder}/model.config", f"<model><author>A & B</author>{listed}</model>").parent

    return install


def test_a_folder_and_its_config_stand_for_the_newest_file(install, write):
    folder = install("arm")
    assert frames.load(folder) == frames.load(folder / "model.config") == frames.loads(ARM)
    assert frames.load(write("bare/model.sdf", ARM).parent) == frames.load(write("arm.txt", ARM))
    (folder / "new.sdf").unlink()
    with pytest.raises(frames.FileFormatError, match=r"model\.config:1: .*'new\.sdf'"):
        frames.load(folder)


@pytest.mark.parametrize(
    ("inside", "attributes", "name", "expected"),
    [
        ("", "", "arm::tip", matrix(C) @ matrix(B)),
        (pose(A) + "<name>left</name>", "", "left::tip", matrix(A) @ matrix(B)),
        (pose(A), 'merge="true"', "tip", matrix(A) @ matrix(B)),
        (pose(A) + "<placement_frame>tip</placement_frame>", "", "arm::tip", matrix(A)),
        (
            pose(C) + "<placement_frame>root</placement_frame>",
            'merge="1"',
            "tip",
            matrix(C) @ inv(matrix(A)) @ matrix(B),
        ),
    ],
)
def test_an_include_places_and_names_its_model(install, inside, attributes, name, expected):
    text = model(link("base"), include("model://arm", inside, attributes))
    close(at(loads(text, packages={"arm": install("elsewhere")}), "base", name), expected)


def test_an_included_file_keeps_its_version(write):
    write(
        "old.sdf",
        model(link("a"), link("b", B), joint("j", "revolute", "a", "b", axis("1 0 0")), version="1.4"),
    )
    graph = frames.load(write("w.world", world(include("old.sdf"))))
    close(
        at(graph, "m::a", "m::b", **{"m::j": 1}), moved(matrix("-0.7 0.8 0.2 0 0 0"), (1, 0, 0)) @ matrix(B)
    )


@pytest.mark.parametrize("variable", MODEL_PATHS)
def test_the_usual_variables(install, monkeypatch, variable):
    monkeypatch.setenv(variable, str(install("store/arm").parent))
    assert "arm::tip" in frames.loads(world(include("model://arm"))).frames


@pytest.mark.parametrize(
    ("folder", "uri"),
    [
        ("p/models/arm", "model://arm"),
        ("p/models/arm", "model://arm/new.sdf"),
        ("p/models/arm", "file://../models/arm"),
        ("p/parts/all/arm", "arm"),
        ("p/arm", "package://p/arm/new.sdf"),
        ("home/.gazebo/models/arm", "model://arm/"),
        ("home/.gz/fuel/fuel.gazebosim.org/openrobotics/models/my arm/3", FUEL),
        ("home/.ignition/fuel/fuel.ignitionrobotics.org/openrobotics/models/my%20arm/3", FUEL + "/3"),
    ],
)
def test_where_a_model_is_found(install, write, folder, uri):
    install(folder)
    assert "arm::tip" in frames.load(write("p/worlds/w.sdf", world(include(uri)))).frames


def test_the_version_of_a_fuel_model(install):
    for version in (2, 10):
        install(
            f"home/.gz/fuel/fuel.gazebosim.org/openrobotics/models/my arm/{version}",
            model(link(f"v{version}")),
        )
    assert "m::v10" in loads(world(include(FUEL))).frames
    assert "m::v2" in loads(world(include(FUEL + "/2"))).frames
    assert "Fuel cache" in loads(world(include(FUEL + "/5"))).findings[0].message


def test_what_is_not_found_is_reported_unless_the_rest_depends_on_it():
    graph = loads(world(include("model://sun"), include("model://table")))
    assert [f.severity for f in graph.findings] == ["info", "warning"]
    lost = link("a") + include("model://lidar")
    graph = loads(model(lost, joint("j", "fixed", "a", "lidar::link")))
    assert (list(graph.frames), codes(graph.findings)) == (["a"], ["sdf-include"] * 2)
    for text, cause in [
        (model(lost, joint("j", "fixed", "lidar::link", "a")), "may be in 'model://lidar'"),
        (
            model(lost, joint("j", "fixed", "a", "lidar::link"), '<frame name="f" attached_to="j"/>'),
            "depends on",
        ),
        (model(include("model://lidar")), "no links: the include 'model://lidar'"),
    ]:
        with pytest.raises(frames.FileFormatError, match=cause):
            loads(text)


def test_an_included_urdf_moves_as_it_does_alone(write):
    origin = '<origin xyz="0.1 0.2 0.3" rpy="0.4 0.5 0.6"/><axis xyz="0 0.6 0.8"/>'
    kinds = {"b": "fixed", "c": "continuous", "d": "planar", "e": "floating", "f": "continuous"}
    parts = [
        f'<link name="{c}"/><joint name="{c}" type="{kind}"><parent link="{p}"/><child link="{c}"/>{origin}'
        + '<mimic joint="c" multiplier="2" offset="1"/>' * (c == "f")
        + "</joint>"
        for p, (c, kind) in zip(["world", *kinds], kinds.items(), strict=False)
    ]
    urdf = write("r.urdf", f'<robot name="r"><link name="world"/>{"".join(parts)}</robot>')
    graph = frames.load(write("w.sdf", world(include("r.urdf", pose(A)))))
    values = {"c": 0.3, "d": [0.1, 0.2, 0.3], "e": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}
    close(
        at(graph, "world", "r::f", **{f"r::{name}": value for name, value in values.items()}),
        matrix(A) @ at(frames.load(urdf), "world", "f", **values),
    )


def test_errors_and_findings_name_the_included_file(write):
    top = write("top.sdf", world(include("part.sdf")))
    part = write("part.sdf", model(link("a"), link("b"), joint("j", "revolute", "a", "b", axis("0 0 3"))))
    assert load_quietly(top).findings[0].location == f"{part}:4"
    for text in (
        model(link("a"), link("b", "1")),
        model(link("a"), "<link></model>"),
        "<robot>\n\n<link/></robot>",
    ):
        write("part.sdf", text)
        with pytest.raises(frames.FileFormatError) as caught:
            frames.load(top)
        assert (str(caught.value.path), caught.value.line) == (str(part), 3)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (include("top.sdf"), "include each other"),
        (include(""), "no <uri>"),
        (include("w.sdf"), "holds no model"),
        (include("arm.sdf") * 2, "has the name of the model"),
        (link("tip") + include("arm.sdf", "", 'merge="true"'), "has the name of the link"),
        (include("arm.sdf", "<placement_frame>tip</placement_frame>"), "no <pose>"),
    ],
)
def test_refusals(write, parts, cause):
    write("arm.sdf", ARM)
    write("w.sdf", world())
    with pytest.raises(frames.FileFormatError, match=cause):
        frames.load(write("top.sdf", model(parts)))


@pytest.mark.parametrize("limit", ["MOST_PARTS", "MOST_INCLUDED"])
def test_includes_cannot_multiply_without_end(write, monkeypatch, limit):
    monkeypatch.setattr(scopes, limit, 1000)
    path = write("0.sdf", ARM)
    for k in range(30):
        path = write(f"{k + 1}.sdf", model(*(include(f"{k}.sdf", f"<name>{name}</name>") for name in "ab")))
    with pytest.raises(frames.FileFormatError, match="over 1,000"):
        frames.load(path)
