"""The calibration tables of nuScenes, and of the data sets that share its schema."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from frames import _checks as check
from frames.formats.base import LoadOptions
from frames.formats.native.nodes import Node
from frames.formats.rigs.building import Rig, beside, difference, in_words
from frames.formats.source import Source
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.transaction import Transaction

_CALIBRATIONS = "calibrated_sensor.json"
_OPENING = re.compile(r"\s*+\[\s*+\{([^{}]*+)")
_BETWEEN = re.compile(r"\s*+([\[,\]]?)\s*+")
_KINDS = {"camera": "camera", "lidar": "ray", "radar": "radar", "imu": "imu"}


class _Record(NamedTuple):
    source: Source
    line: int
    fields: dict[str, Any]

    def node(self, key: str) -> Node:
        if key not in self.fields:
            raise self.source.error(f"the record needs the key {key!r}", self.line)
        value = self.fields[key]
        if isinstance(value, list):
            value = [Node(self.source, item, self.line, repr(key)) for item in value]
        return Node(self.source, value, self.line, repr(key))

    def text(self, key: str) -> str:
        return self.node(key).text()

    def pose(self, name: str) -> Transform:
        with self.source.at(self.line, f"the pose of {name!r}"):
            rotation = Rotation.from_quaternion(self.node("rotation").numbers(4), order="wxyz")
            return Transform("ego", name, rotation, self.node("translation").numbers(3))


def _has_keys(source: Source, *keys: str) -> bool:
    first = _OPENING.match(source.head)
    return first is not None and all(f'"{key}"' in first[1] for key in keys)


def _is_sensors(source: Source) -> bool:
    return _has_keys(source, "token", "channel") and not _has_keys(source, "rotation")


def recognises(source: Source) -> bool:
    if source.is_folder:
        return (source.path / _CALIBRATIONS).is_file()
    return _has_keys(source, "sensor_token") or _is_sensors(source)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice in the record")
    return fields


def _records(source: Source) -> Iterator[_Record]:
    """The objects of a JSON list, with their numbers as text. A table is too long for a tree of nodes."""
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_once_each
    )
    text, at, counted, line, marks = source.text, 0, 0, 1, "["
    while between := _BETWEEN.match(text, at):
        at = between.end()
        line, counted = line + text.count("\n", counted, at), at
        if between[1] == "]" and marks != "[" and at == len(text):
            return
        if between[1] != marks or not text.startswith("{", at):
            break
        try:
            fields, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise source.error(f"it is not valid JSON: {error.msg}", error.lineno) from None
        except (ValueError, RecursionError) as error:
            raise source.error(f"the record cannot be read: {error}", line) from None
        marks = ","
        yield _Record(source, line, fields)
    raise source.error("a table must be one JSON list of records, and here it is not", line)


def _companion(source: Source, name: str, purpose: str) -> Source:
    if (found := beside(source, name)) is None:
        raise source.error(f"{purpose} needs {name}, which is not in its folder")
    return found


def _of_scene(source: Source, name: str) -> set[str]:
    """The tokens of the calibrations that a scene's first sample was taken with."""
    scenes = {r.text("name"): r for r in _records(_companion(source, "scene.json", "choosing a scene"))}
    if name not in scenes:
        raise source.error(
            f"there is no scene {name!r}.{check.did_you_mean(check.near_spellings(name, scenes))}"
        )
    sample = scenes[name].text("first_sample_token")
    records = _records(_companion(source, "sample_data.json", "choosing a scene"))
    return {r.text("calibrated_sensor_token") for r in records if r.fields.get("sample_token") == sample}


def _chosen(table: Source, options: LoadOptions) -> list[_Record]:
    """The records that the arguments ``scene`` and ``calibration`` leave."""
    records = list(_records(table))
    scene, tokens = (options.arguments.get(key) for key in ("scene", "calibration"))
    if scene is None and tokens is None:
        return records
    wanted = set(str(tokens).replace(",", " ").split()) if tokens else set()
    wanted |= _of_scene(table, str(scene)) if scene else set()
    if unknown := wanted - {record.text("token") for record in records}:
        raise table.error(f"no calibration has the token {min(unknown)!r}")
    if not wanted:
        raise table.error("the arguments scene and calibration choose none of its records")
    return [record for record in records if record.text("token") in wanted]


def read(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    rig, names = Rig(edit), [source for source in sources if _is_sensors(source)]
    tables = [source for source in sources if source not in names] or names[:1]
    for given in tables:
        indirect = given.is_folder or given in names
        table = _companion(given, _CALIBRATIONS, "reading the poses") if indirect else given
        lists = names or filter(None, [beside(table, "sensor.json")])
        sensors = {record.text("token"): record for each in lists for record in _records(each)}
        channels: dict[str, list[tuple[_Record, str | None]]] = defaultdict(list)
        for record in _chosen(table, options):
            name, kind = _sensor(record, sensors)
            channels[name].append((record, kind))
        for name, ((record, kind), *_) in channels.items():
            rig.add(table, record.line, record.pose(name))
            rig.declare(table, record.line, name, kind)
        rig.declare(table, None, "ego", axes="FLU")
        _note_others(given, {name: [record for record, _ in found] for name, found in channels.items()})
        if unnamed := [name for name, found in channels.items() if name == found[0][0].text("sensor_token")]:
            words = "the sensors are named by their tokens, since sensor.json is missing"
            if not sensors:
                given.note(
                    "rig-unnamed", "warning", words, frames=unnamed, fix="load it too, or put it beside"
                )


def _sensor(record: _Record, sensors: dict[str, _Record]) -> tuple[str, str | None]:
    """The channel and the kind of the sensor that a calibration is of."""
    token = record.text("sensor_token")
    if sensors and token not in sensors:
        raise record.source.error(f"the sensor {token!r:.80} is not in sensor.json", record.line)
    sensor = sensors.get(token, record)
    kind = "camera" if record.fields.get("camera_intrinsic") else None
    name = sensor.text("channel") if sensors or "channel" in sensor.fields else token
    return name, _KINDS.get(str(sensor.fields.get("modality")), kind)


def _note_others(source: Source, channels: dict[str, list[_Record]]) -> None:
    """A table holds the calibrations of all its scenes, from several cars and days."""
    gaps = {}
    for name, records in channels.items():
        distinct = {str([r.fields.get("rotation"), r.fields.get("translation")]): r for r in records}
        first = records[0].pose(name)
        angles, distances = zip(*(difference(first, r.pose(name)) for r in distinct.values()), strict=True)
        if max(*angles, *distances) > 1e-12:
            gaps[name] = max(angles), max(distances)
    if gaps:
        source.note(
            "rig-several",
            "warning",
            f"there are several calibrations of {check.listed(gaps)}; the first of each is read, and the others "
            f"differ from it by up to {in_words(*map(max, zip(*gaps.values(), strict=True)))}",
            frames=gaps,
            fix="choose with the argument scene=NAME or calibration=TOKEN,TOKEN (arguments=, --arg)",
        )
