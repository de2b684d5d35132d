"""COLMAP's text model: the pose of each image, and the cameras of its rigs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from frames import _checks as check
from frames.formats.base import LoadOptions
from frames.formats.native.nodes import Node
from frames.formats.rigs.building import Rig, beside, difference
from frames.formats.source import NUMBER, Source
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.transaction import Transaction

_IMAGE = re.compile(rf"\s*+\d++(?:\s++{NUMBER.pattern}){{7}}\s++\d++\s++(\S.*)", re.ASCII)
_SENSOR = r"(?:CAMERA|IMU) +\d+"
# Each file of a model: how COLMAP heads it, and how its first row begins.
_PARTS = {
    "images": ("Image list with two lines", _IMAGE.pattern),
    "rigs": ("Rig calib list with one line", rf"\d+ +\d+ +{_SENSOR}"),
    "frames": ("Frame list with one line", rf"(?:\S+ +){{10}}{_SENSOR}"),
    "cameras": ("Camera list with one line", r"\d+ +[A-Z_]+ +\d+ +\d+ "),
    "points3D": ("3D point list with one line", r"\d+ "),
}
# Images and frames are written with at least six digits.
_AGREES = 1e-4
Sensor = tuple[str, int]


def _part(source: Source) -> str | None:
    lines = source.head.split("\n", 20)[:20]
    comments = "".join(line for line in lines if line.lstrip().startswith("#"))
    first, second, *_ = [line for line in lines if not line.lstrip().startswith("#")] + ["", ""]
    first = first.strip() or second.strip()
    for part, (heading, row) in _PARTS.items():
        if heading in comments or (source.path.name == f"{part}.txt" and re.match(row, first)):
            return part
    image = _IMAGE.match(first[:2000])
    named = image and re.search(r"\.[A-Za-z]\w+\s*$", image[1])
    return "images" if named and (second.strip() == first or _is_points(second)) else None


def _is_binary(source: Source) -> bool:
    return (source.path / "images.bin").is_file() if source.is_folder else source.path.name == "images.bin"


def recognises(source: Source) -> bool:
    return _is_binary(source) or bool(beside(source, "images.txt") if source.is_folder else _part(source))


def _is_points(line: str) -> bool:
    """Whether a line can be an image's second, which holds triples of numbers or nothing."""
    words = line.split()
    return not words or bool(
        len(words) % 3 == 0 and NUMBER.fullmatch(words[0]) and NUMBER.fullmatch(words[-1])
    )


class _Row:
    """The words of a line, taken from the left."""

    def __init__(self, source: Source, line: int, words: list[str]) -> None:
        self.source, self.line, self._words = source, line, iter(words)

    def take(self, what: str) -> Node:
        if (word := next(self._words, None)) is None:
            raise self.source.error(f"the line ends before its {what}", self.line)
        return Node(self.source, word, self.line, what)

    def sensor(self) -> Sensor:
        return self.take("SENSOR_TYPE").choice(("CAMERA", "IMU")).lower(), self.take("SENSOR_ID").integer()

    def pose(self) -> Transform:
        """COLMAP's poses take coordinates in the parent to those in the child."""
        numbers = [self.take(what).number() for what in ("QW", "QX", "QY", "QZ", "TX", "TY", "TZ")]
        with self.source.at(self.line):
            return Transform(
                "child", "parent", Rotation.from_quaternion(numbers[:4], order="wxyz"), numbers[4:]
            )


def _rows(source: Source) -> Iterator[_Row]:
    for line, text in enumerate(source.text.split("\n"), 1):
        if text.strip()[:1] not in ("", "#"):
            yield _Row(source, line, text.split())


def _between(target: str, source: str, pose: Transform) -> Transform:
    return Transform(target, source, pose.rotation, pose.translation)


def _images(source: Source) -> Iterator[_Row]:
    points_are_due, warned = False, False
    for line, text in enumerate(source.text.split("\n"), 1):
        if text.lstrip().startswith("#"):
            continue
        if not text.strip() or (points_are_due and _is_points(text)):
            points_are_due = False
            continue
        if points_are_due and not _IMAGE.match(text):
            raise source.error("an image's second line must hold X, Y and POINT3D_ID for each point", line)
        if points_are_due and not warned:
            words = "an image lacks its second line, so COLMAP would take the next image for its points"
            source.note("colmap-incomplete", "warning", words, line=line, fix="put a blank line after each")
            warned = True
        points_are_due = True
        yield _Row(source, line, text.strip().split(None, 9))


def _read_images(source: Source, rig: Rig) -> dict[int, tuple[int, Transform]]:
    """By its number, the line of each image and the pose of the world in it."""
    images: dict[int, tuple[int, Transform]] = {}
    lines: dict[int | str, int] = {}
    for row in _images(source):
        number, pose, camera = row.take("IMAGE_ID").integer(), row.pose(), row.take("CAMERA_ID").integer()
        name = row.take("NAME").text()
        if len(parts := name.split()) > 1 and all(map(NUMBER.fullmatch, parts)):
            raise source.error("an image's line must end in its NAME, and this holds only numbers", row.line)
        for key in (number, name):
            if (first := lines.setdefault(key, row.line)) != row.line:
                raise source.error(f"the image {key!r} stands twice; the first is on line {first}", row.line)
        images[number] = row.line, (pose := _between(name, "world", pose))
        rig.add(source, row.line, pose.inverse())
        rig.declare(source, row.line, name, "camera", metadata={"image_id": number, "camera_id": camera})
    if not images:
        raise source.error("it holds no image", 1)
    stated = re.search(r"# Number of images: (\d{1,12})", source.head[:2000])
    if stated and int(stated[1]) != len(images):
        words = f"its heading counts {stated[1]} images, and it holds {len(images)}"
        source.note("colmap-incomplete", "warning", words, line=1, fix="check that the file is whole")
    return images


def _rigs(source: Source) -> Iterator[tuple[int, int, dict[Sensor, Transform | None]]]:
    """Each rig's line and number, and its pose in each of its sensors, the reference first."""
    for row in _rows(source):
        number, sensors = row.take("RIG_ID").integer(), dict[Sensor, Transform | None]()
        for k in range(row.take("NUM_SENSORS").integer()):
            sensor = row.sensor()
            known = k and row.take("HAS_POSE").integer()
            sensors[sensor] = row.pose() if known else None if k else Transform("child", "parent")
        yield row.line, number, sensors


def _read_rigs(source: Source, rig: Rig) -> bool:
    """Whether any rig has a second sensor."""
    found = False
    for line, _, sensors in _rigs(source):
        names = [f"{kind}{number}" for kind, number in sensors]
        for name, ((kind, _), pose) in zip(names, sensors.items(), strict=True):
            if len(names) > 1:
                rig.declare(source, line, name, kind)
                found = True
            if pose is None:
                source.note(
                    "rig-placeholder", "warning", f"{name!r} has no pose yet", frames=[name], line=line
                )
            elif name != names[0]:
                rig.add(source, line, _between(name, names[0], pose).inverse())
    return found


def _compare(source: Source, images: dict[int, tuple[int, Transform]], rigs: Source, frames: Source) -> None:
    """Newer releases write each image's pose a second time, as that of its rig, and read only that."""
    sensors, stale = {number: found for _, number, found in _rigs(rigs)}, {}
    for row in _rows(frames):
        _, own, rig_from_world = (
            row.take("FRAME_ID"),
            sensors.get(row.take("RIG_ID").integer(), {}),
            row.pose(),
        )
        for _ in range(row.take("NUM_DATA_IDS").integer()):
            sensor, number = row.sensor(), row.take("DATA_ID").integer()
            if sensor[0] == "camera" and number in images and (mount := own.get(sensor)) is not None:
                line, pose = images[number]
                angle, distance = difference(pose, mount @ _between("parent", "world", rig_from_world))
                if max(angle, distance / (1 + abs(pose.translation).max())) > _AGREES:
                    stale[pose.target] = line
    if stale:
        source.note(
            "rig-inconsistent",
            "warning",
            f"frames.txt and rigs.txt give other poses for {check.listed(stale)}; those of images.txt are read, "
            "but COLMAP reads theirs",
            frames=stale,
            line=min(stale.values()),
            fix="delete the two files if they are out of date, or have COLMAP write the model again",
        )


def read(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    rig, placed = Rig(edit), []
    for given in sources:
        source = (beside(given, "images.txt") if given.is_folder else None) or given
        if _is_binary(source) or source.is_folder:
            raise source.error(
                "only COLMAP's text model is read; write it with `colmap model_converter --output_type TXT`"
            )
        if (part := _part(source) or "images") == "images":
            images = _read_images(source, rig)
            if (rigs := beside(source, "rigs.txt")) and (frames := beside(source, "frames.txt")):
                _compare(source, images, rigs, frames)
        if part == "images" or (part == "rigs" and _read_rigs(source, rig)):
            placed.append(given)
        if source is not given:
            given.findings += source.findings
    if not placed:
        raise sources[0].error("this file of a COLMAP model places no camera; load its images.txt", 1)
    placed[0].note(
        "rig-unit",
        "warning",
        "a reconstruction has a scale of its own, which the model does not state; its lengths are read as metres",
        fix="unless it was aligned to known positions, trust only its angles and the ratios of its lengths",
    )
