import contextlib
import re
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import FrameGraph, Joint, JointTrajectory, Mimic, RotationOnly, Transform
from frames.plot import panel
from frames.plot.viewer import Viewer
from tests.plot.support import ODD_NAMES, TOOL, arm, base_in_world, drive, tool_in_base, with_built_ins
from tests.support import ROOT, close, load_quietly

pytest.importorskip("viser")
MARKUP = ODD_NAMES[2] + " *a* `b` $c$ \\"


@contextlib.contextmanager
def running(*arguments):
    """The command in a process of its own, and the address it prints. Ctrl-C must end it cleanly."""
    # A shell's background jobs inherit an ignored SIGINT.
    start = "import signal, frames.cli; signal.signal(signal.SIGINT, signal.default_int_handler); frames.cli.main()"
    command = [sys.executable, "-c", start, "view", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, out) == (0, "")
    assert "Traceback" not in err


def shows(page, matrix):
    """Wait until the page has this position, then check the attitude beside it."""
    page.wait_for_function(
        """expected => document.querySelector("#position")?.textContent.trim().split(/ +/)
            .every((x, k) => Math.abs(x - expected[k]) < 1e-6)""",
        arg=matrix[:3, 3].tolist(),
        polling=100,
    )
    rotation = Reference.from_matrix(matrix[:3, :3])
    for key, expected in (
        ("quaternion", rotation.as_quat(canonical=True)),
        ("rpy", rotation.as_euler("xyz", degrees=True)),
    ):
        close(np.array(page.text_content(f"#{key}").split(), float), expected, 1e-6)


def test_sliders_and_choices_change_the_numbers_in_a_browser(page, tmp_path):
    graph = FrameGraph([drive(), *arm(), Transform.from_matrix("base", MARKUP, TOOL)])
    graph.add(Transform("base", MARKUP, translation=[5, 0, 0]), redundant=True)
    frames.save(graph, tmp_path / "rig.yaml")

    def control(label):
        return page.locator(f'[id="{page.locator("label", has_text=label).get_attribute("for")}"]')

    with running(tmp_path / "rig.yaml") as url:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+", url)
        page.goto(url)
        shows(page, base_in_world(10) @ tool_in_base(0))

        track = control("shoulder").bounding_box()
        x, y = track["x"] + track["width"] / 2, track["y"] + track["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + track["width"] / 4, y, steps=2)
        page.wait_for_function(
            "document.querySelectorAll('[role=slider]')[2].ariaValueNow > 0.8", polling=100
        )
        page.mouse.up()
        angle = float(control("shoulder").locator("[role=slider]").get_attribute("aria-valuenow"))
        shows(page, base_in_world(10) @ tool_in_base(angle))

        control("Time").locator("xpath=..").locator("input[type=text]").fill("3.25")
        shows(page, base_in_world(3.25) @ tool_in_base(angle))

        control("Target").click(force=True)
        page.get_by_role("option", name=MARKUP).dispatch_event("click")
        shows(page, np.linalg.inv(TOOL) @ tool_in_base(angle))
        assert f"Pose of tool in {MARKUP} at 3.25 s" in page.text_content("#pose")
        assert frames.validate(graph).findings[0].message in page.text_content("#findings")
        assert MARKUP in page.text_content("#findings")
        assert page.locator("img[src=x]").count() == 0


def test_the_scene_follows_the_controls_and_stays_private():
    graph = FrameGraph(
        [*arm(), RotationOnly(Transform.from_matrix("tool", "star", TOOL)), Transform("a", "b")]
    )
    graph.add(Joint("twin", "revolute", Transform("base", "c"), [1, 0, 0], mimic=Mimic("shoulder")))
    graph.add(Joint("ball", "spherical", Transform("base", "d")))
    graph.add(Joint("played", "prismatic", Transform("base", "e"), [1, 0, 0]))
    graph.add(JointTrajectory("played", [0, 1], [0, 0.1]))
    with contextlib.closing(Viewer(graph, source="star", joints={"shoulder": 0.5})) as viewer:
        assert viewer.server.get_host() == "127.0.0.1"
        assert "request_share_url" in vars(type(viewer.server))
        assert {name: len(sliders) for name, sliders in viewer.sliders.items()} == {"shoulder": 1, "ball": 3}
        assert "is not known" in viewer.readout.content
        assert 'id="rpy"' in viewer.readout.content
        assert re.search("attitude only: 1 frame.*not shown: 2 frames", viewer.remark.content)

        viewer.sliders["shoulder"][0].value = -1.0
        triads, tool = viewer.stage.handles["triads"], tool_in_base(-1.0)
        close((triads.batched_positions[5] - triads.batched_positions[0]) * viewer.extent, tool[:3, 3], 1e-6)
        turned = Reference.from_quat(triads.batched_wxyzs[5:], scalar_first=True).as_matrix()
        close(turned, np.array([tool, tool @ TOOL])[:, :3, :3], 1e-6)

        viewer.target.value = "a"
        assert "nothing joins" in viewer.readout.content
        assert len(viewer.stage.handles["triads"].batched_positions) == 2


@pytest.mark.parametrize(
    ("limits", "value", "ends"),
    [
        ((-2.8973, 2.8973), 0.0, (-2.897, 2.897)),
        ((-3.0, -0.07), 0.0, (-3.0, 0.0)),
        ((-1e16, 1e16), 0.0, (-3.141, 3.141)),
        ((0.0, 0.0), 0.0, (0.0, 0.001)),
        (None, 7.0005, (-3.141, 7.001)),
    ],
)
def test_a_slider_spans_the_limits_and_its_first_value(limits, value, ends):
    assert panel.reach(Joint("j", "revolute", Transform("a", "b"), [0, 0, 1], limits), True, value) == ends


def test_refusals(cli, tmp_path):
    frames.save(FrameGraph(arm()), path := tmp_path / "arm.yaml")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, message in (
            (["--port", taken.getsockname()[1]], "cannot listen on port"),
            (["--source", "tol"], "Did you mean 'tool'"),
        ):
            outcome = cli("view", path, *flags)
            assert outcome.status == 2
            assert message in outcome.err


@pytest.mark.parametrize(("source", "triads"), [(None, 3), ("gal", 4)])
def test_unused_built_in_frames_show_only_as_one_of_the_pair(source, triads):
    with contextlib.closing(Viewer(with_built_ins(), source=source)) as viewer:
        assert len(viewer.stage.handles["triads"].batched_positions) == triads


def test_shapes_frusta_marks_and_the_second_follow_the_controls():
    wrong = load_quietly(ROOT / "examples/rover.urdf")
    right = wrong.copy()
    right.replace(Transform("camera_link", "camera_optical_frame", frames.Rotation.from_axes("FLU", "RDF")))
    with contextlib.closing(Viewer(wrong, diff=right)) as viewer:
        stage = viewer.stage
        viewer.sliders["pan"][0].value = 0.7
        camera, base = stage.solids["first"]["camera_link"], stage.solids["first"]["base_link"]
        expected = [0.18 + 0.04 * np.cos(0.7), 0.04 * np.sin(0.7), 0.345]
        close((camera.position - base.position) * viewer.extent, expected, 1e-6)
        close(np.ptp(base.vertices, axis=0) * base.scale * viewer.extent, [0.5, 0.3, 0.12], 1e-6)
        ahead = np.diff(stage.handles["second frusta"].points[:4], axis=1).sum(axis=(0, 1))
        close(ahead / np.linalg.norm(ahead), [np.cos(0.7), np.sin(0.7), 0], 1e-6)
        assert list(stage.solids["marks"]) == ["camera_optical_frame"]
        assert "camera_optical_frame (z axis), error: pose-changed" in stage.labels
        assert "1 of 8 shared frames differ" in viewer.remark.content
        for box in viewer.shown.values():
            box.value = False
        assert not any(handle.visible for group in stage.solids.values() for handle in group.values())
        assert set(stage.handles) == {"links", "pair", "triads"}
    with contextlib.closing(Viewer(wrong, shapes=False)) as viewer:
        assert not viewer.stage.solids["first"]
