"""What is the same for every text format: variants, damage, limits and hostile names."""

import csv
import os
import random
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml

import frames
from frames import FileFormatError, FrameGraph, FramesError, Joint, Trajectory, Transform
from tests.formats.support import SAMPLES, codes, joint, refused, robot, xacro
from tests.support import load_quietly

VARIANTS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-le"),
    "utf-16, big end": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n \n"),
    "lines of tabs": lambda text: text.replace("\n", "\n\t\n"),
    "trailing blanks": lambda text: text.replace("\n", " \t\n"),
    "tabs": lambda text: re.sub(r"(?m)^(  )+", lambda match: "\t" * (len(match[0]) // 2), text),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_variants_give_the_same_graph(write, name):
    clean = load_quietly(write(name, SAMPLES[name]))
    for variant, change in VARIANTS.items():
        assert load_quietly(write(f"mes données/é {name.upper()}", change(SAMPLES[name]))) == clean, variant


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "arm.xacro"])
def test_content_tells_the_format_whatever_the_suffix(write, name):
    clean = load_quietly(write(name, SAMPLES[name]))
    for other in ("file", "file.urdf", "file.yaml", "file.csv", "file.bag"):
        assert load_quietly(write(other, SAMPLES[name])) == clean, other


def test_a_guessed_code_page_is_a_finding_and_a_declared_one_is_obeyed(write):
    assert codes(load_quietly(write("r.yaml", SAMPLES["rig.yaml"].encode("cp1252")))) == ["encoding-guessed"]
    text = '<?xml version="1.0" encoding="windows-1251"?>' + robot(links=["рука"])
    assert list(frames.load(write("r.urdf", text.encode("cp1251"))).frames) == ["рука"]
    for encoding in ("UTF-16", "idna", "unicode_escape", "hex", "no-such"):
        text = f'<?xml version="1.0" encoding="{encoding}"?>' + robot(links=["é\\x41"])
        assert list(frames.load(write("r.urdf", text)).frames) == ["é\\x41"]
    refused(write("r.yaml", b"\xef\xbb\xbfversion: 1\nname: \xff"), 2, "not valid utf-8")


def test_things_that_are_no_file_of_frames(write, tmp_path):
    with pytest.raises(FileNotFoundError):
        frames.load(tmp_path / "absent.urdf")
    refused(tmp_path, None, "name the files themselves")
    refused(write("picture", b"\x89PNG\r\n\x1a\n\0\0" + robot().encode()), None, "none of the formats")
    with pytest.raises(frames.InvalidInputError, match="'urdf'"):
        frames.load(write("r.urdf", robot()), format="step")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        refused(tmp_path / "pipe", None, "pipe")


def test_several_files_are_merged(write):
    arm, mount = (
        write("arm.urdf", robot(joint())),
        write("m.yaml", "version: 1\nframes: {camera: {parent: b}}"),
    )
    assert frames.load([mount, arm], arm).path("a", "camera") == ["a", "b", "camera"]
    refused(write("loop.yaml", "version: 1\nframes: {a: {parent: b}}"), None, "does not fit", arm)


SPLINTERS = [
    *"<>&\"'{}[]:,;#-*\t\n\0 é",
    "",
    "1e999",
    "nan",
    "9" * 40,
    "1e-400",
    "-0",
    "null",
    "${",
    "<!--",
    "1e308",
    "[]",
    "{}",
]


def mutated(text, chance):
    pieces = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(chance.choice([1, 1, 2, 4])):
        k = chance.randrange(len(pieces))
        pieces[k] = chance.choice([chance.choice(SPLINTERS), chance.choice(pieces), pieces[k] * 2, ""])
    data = "".join(pieces).encode()
    return data[: chance.randrange(len(data))] if chance.random() < 0.05 else data


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_graph_or_our_error(write, name):
    chance, loaded = random.Random(name), []
    for _ in range(int(os.environ.get("FRAMES_MUTATIONS", 120))):
        data = mutated(SAMPLES[name], chance)
        try:
            loaded.append(isinstance(load_quietly(write(name, data)), FrameGraph))
        except FramesError:
            loaded.append(False)
        except Exception as error:
            error.add_note(repr(data))
            raise
    assert set(loaded) == {True, False}


CAPPED = """
import resource, sys, warnings
import frames
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
warnings.simplefilter("ignore")
for path in sys.argv[1:]:
    try:
        frames.load(path)
        print("loaded", flush=True)
    except frames.FileFormatError as error:
        print(ascii(error.cause[:300]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time are Linux's")
def test_limits_hold_under_a_cap_on_memory_and_time(write):
    entities = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(10))
    aliases = "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 10}]\n" for k in range(10))
    macros = [f'<xacro:macro name="m{k + 1}">{f"<xacro:m{k}/>" * 10}</xacro:macro>' for k in range(9)]
    private = write("private.txt", "not for reading")
    cases = {
        "laughs.urdf": (f'<!DOCTYPE robot [<!ENTITY e0 "ha">{entities}]><robot name="&e10;"/>', "entities"),
        "outside.urdf": (
            f'<!DOCTYPE robot [<!ENTITY e SYSTEM "{private.as_uri()}">]><robot>&e;</robot>',
            "entities",
        ),
        "outside.xacro": (f'<!DOCTYPE robot SYSTEM "{private.as_uri()}">{xacro()}', "entities"),
        "deep.urdf": ("<robot>" + "<a>" * 10**6, "more than 200 deep"),
        "laughs.xacro": (
            xacro(f'<xacro:macro name="m0">{"<a/>" * 500}</xacro:macro>', *macros, "<xacro:m9/>"),
            "5,000 elements side by side",
        ),
        "tree.xacro": (
            xacro(f'<xacro:macro name="m0">{"<a/>" * 999}</xacro:macro>', "<b><xacro:m0/></b>" * 200),
            "100,000 elements",
        ),
        "itself.xacro": (xacro('<xacro:include filename="itself.xacro"/>'), "never end"),
        "laughs.yaml": (f"version: 1\na0: &a0 [ha]\n{aliases}", "more than 1,000,000 values"),
        "deep.yaml": ("version: 1\nframes: " + "[" * 10**6, "nest"),  # libyaml may refuse it first
        "deep.json": ('{"a":' * 10**5, "more than 32 deep"),
        "wide.csv": ("1," * 10**6, "longer than 20,000"),
        "huge.yaml": ("version: 1\n", "the limit for text"),
        # None of these is beyond a limit, and each would take hours if the work grew with the square.
        "blank.urdf": ("<a/>" + "\n" * 10**6, "one <robot>"),
        "comments.urdf": (robot("<!-- <!-- <joint name='j' -->\n" * 20000), "loaded"),
        "openings.urdf": (robot("<!--" * 10**5), "not well-formed"),
        "undeclared.urdf": (
            robot(*(joint(k, "fixed", f"link{k}", f"link{k + 1}", "") for k in range(2000))),
            "loaded",
        ),
        "quotes.json": ('{"' + '\\"' * 10**5, "not valid YAML"),
        "merges.yaml": (
            "version: 1\n<<: [" + "".join(f"{{k{k}: 1}}," for k in range(30000)) + "]",
            "unknown key",
        ),
    }
    paths = {name: write(name, text) for name, (text, _) in cases.items()}
    os.truncate(paths["huge.yaml"], 2**30 + 1)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *paths.values()],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for (name, (_, words)), answer in zip(cases.items(), done.stdout.splitlines(), strict=True):
        assert words in answer, name


HOSTILE = [
    "=1+1",
    "+a",
    "-a",
    "@a",
    "'a",
    'a"b',
    "<a>&amp;",
    "a,b;c",
    "<!-- a -->",
    "]]>",
    "#a",
    "*a",
    "!!a",
    " a",
    "xacro:a",
    "1",
    "é ü",
]


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_names_stay_text(tmp_path, name):
    arm = FrameGraph([Joint(name, "continuous", Transform("base", name), [0, 0, 1])], name=name)
    flight = FrameGraph([Trajectory([0], Transform(name, name + "2", translation=[[1, 2, 3]]))])
    for graph, file in ((arm, "g.urdf"), (arm, "g.yaml"), (arm, "g.json"), (flight, "g.csv")):
        frames.save(graph, tmp_path / file)
        assert frames.load(tmp_path / file) == graph, file
    assert [link.get("name") for link in ElementTree.parse(tmp_path / "g.urdf").findall("link")] == [
        "base",
        name,
    ]
    assert list(yaml.safe_load((tmp_path / "g.yaml").read_bytes())["frames"]) == ["base", name]
    (row,) = csv.DictReader((tmp_path / "g.csv").read_text(encoding="utf-8").splitlines())
    assert row["target"].endswith(name)
    assert row["target"][0] not in "=+-@ "


def test_a_line_break_in_a_name_makes_no_row(tmp_path):
    flight = FrameGraph([Trajectory([0], Transform("a\n1 0 0 0 0 0 0 1\n", "b", translation=[[1, 2, 3]]))])
    frames.save(flight, tmp_path / "g.tum")
    assert len(frames.load(tmp_path / "g.tum").edges[0]) == 1
    with pytest.raises(FileFormatError, match="cannot hold the name"):
        frames.save(flight, tmp_path / "g.csv")
