import json
from importlib import resources

import pytest
import yaml
from hypothesis import Phase, given, settings

import frames
from frames.formats.native import kinds, reader, rules, values
from frames.formats.native.space import ORBIT_ANGLES
from tests.formats import make_schema
from tests.formats.test_native import REFUSED, SAMPLE, graphs

jsonschema = pytest.importorskip("jsonschema")
SHIPPED = resources.files("frames").joinpath("formats/native/schema.json").read_text()
SCHEMA = json.loads(SHIPPED)
CHECK = jsonschema.Draft7Validator(SCHEMA)


def test_shipped_schema_is_sound_and_current():
    CHECK.check_schema(SCHEMA)
    assert make_schema.text() == SHIPPED, "run python -m tests.formats.make_schema"


def test_schema_has_the_keys_that_the_reader_takes():
    definitions = SCHEMA["definitions"]
    assert set(SCHEMA["properties"]) == set(reader.TOP_KEYS)
    assert set(definitions["edge"]["properties"]) == {
        "target",
        "source",
        "redundant",
        "during",
        *kinds.EDGE_KEYS,
    }
    assert set(definitions["rotation"]["properties"]) == {*values.ROTATIONS, "exact"}
    assert set(definitions["rule"]["properties"]) == set(rules.KINDS)


def test_sample_is_valid_and_uses_every_key():
    def keys(value):
        inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        for item in inner:
            yield from keys(item)
        yield from [value] if isinstance(value, dict) else ()

    sample = [yaml.safe_load(path.read_text()) for path in SAMPLE.parent.glob("version_1*.yaml")]
    for document in sample:
        CHECK.validate(document)
    known = {key for part in keys(SCHEMA) for key in part.get("properties", ())}
    by_hand = {
        "latitude",
        "longitude",
        "ellipsoid",
        "true_anomaly",
        *ORBIT_ANGLES,
    }
    unused = {"adaptive", "custom", "fields", "right_ascension_terms", "prime_meridian_terms"}
    assert known - {key for part in keys(sample) for key in part} == by_hand | unused


@settings(max_examples=10, phases=[Phase.generate])
@given(graphs())
def test_what_is_saved_is_valid(tmp_path_factory, graph):
    path = tmp_path_factory.mktemp("saved") / "g.json"
    frames.save(graph, path)
    CHECK.validate(json.loads(path.read_text()))


@pytest.mark.parametrize("name", REFUSED)
def test_what_the_reader_refuses_for_its_form_is_invalid(name):
    assert not CHECK.is_valid(yaml.safe_load(REFUSED[name][0]))
