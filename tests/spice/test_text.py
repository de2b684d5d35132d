"""The syntax of text kernels, and damaged ones."""

import contextlib
import random

import pytest

import frames
from frames.formats.source import Source
from frames.formats.spice.files import KernelFiles
from tests.spice.kernels import BUS, FRAMES, codes, fixed, furnished, kernel
from tests.support import load_quietly, real_files

ODD = """PDS_VERSION_ID = PDS3
A = 'only a comment'
   Write \\begindata to start data:
\\begindata is not alone here
   \\begindata\t
A = ( 1, +2.5D1,,
      -3d-1 .5 5. )
B=1 2
B+= ( PI )
C = ( 'it''s', 'a, (b) = c' )
D = 'unclosed
E+X = ( 1
\\begintext
B = 7
\\begindata
  2 )
F\t=\t-1E+2
"""


def same_pool(path):
    ours = KernelFiles.read([Source(path)]).pool.variables
    with furnished(path) as spice:
        assert set(ours) == set(spice.gnpool("*", 0, 3000))
        for name, variable in ours.items():
            if variable.is_text:
                assert [text[:80] for text in variable.values] == list(spice.gcpool(name, 0, 3000))
            elif "@" not in "".join(variable.tokens):
                assert variable.values == pytest.approx(list(spice.gdpool(name, 0, 3000)), rel=2e-15, abs=0)


def test_odd_syntax_reads_as_in_spice(write):
    same_pool(write("a.tf", ODD))


@pytest.mark.parametrize("name", real_files("spice/*/*.[tT][fFlp]*"))
def test_real_pools_read_as_in_spice(data, name):
    same_pool(data / name)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("A comment", "90° turn").encode("cp1252"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \n\n").replace(" ", "\t"),
        lambda text: text.replace(" ", "\xa0"),
        lambda text: text.removesuffix("\n\\begintext\n"),
        lambda text: text.removesuffix("\\begintext\n") + "\x1a",
        lambda text: text.removeprefix("KPL/FK\n"),
    ],
)
def test_other_spellings_give_the_same_graph(write, change):
    assert load_quietly(write("é b.dat", change(FRAMES))) == frames.load(write("a.tf", FRAMES))


@pytest.mark.parametrize(
    ("data", "line", "words"),
    [
        ("A = 1\nSome prose\n", 3, "no assignment.*begintext"),
        ("A\n= 1\n", 2, "no assignment"),
        ("A =\n", 2, "no value"),
        ("A = ( )\n", 2, "no value"),
        ("A = ( 1\n2\n", 2, "ends inside the list of A"),
        ("A = ( 1\nB = 2\n", 3, r"'\)' of line 2 missing"),
        ("A = 1.2.3\n", 2, "not a number"),
        ("A = 1e999\n", 2, "not a number"),
        ("A = nan\n", 2, "not a number"),
        ("A = ( 1 'x' )\n", 2, "mixes"),
        ("A = 1\nA += 'x'\n", 3, "mixes"),
        ("A = 'DEGR", 2, "ends inside a string"),
        ("A = 1\n\0\0\0\0", 3, "no assignment"),
        ("A" * 33 + " = 1\n", 2, "over 32"),
    ],
)
def test_refusals(write, data, line, words):
    with pytest.raises(frames.FileFormatError, match=words) as caught:
        frames.load(path := write("a.tf", "\\begindata\n" + data))
    assert (caught.value.path, caught.value.line) == (str(path), line)


def test_a_file_cut_before_its_data(write):
    with pytest.raises(frames.FileFormatError, match=r"a\.tf:2: it has no line that reads \\begindata"):
        frames.load(write("a.tf", "KPL/FK\nA comm"))


@pytest.mark.parametrize(
    ("data", "finding"),
    [
        ("A = 'x\nB = 'y\n", ("unclosed-string", "info")),
        ("A = ( 1 ) B = 2\n", ("text-after-list", "warning")),
        ("A = (" + " 1.000" * 30 + ")\n", ("line-too-long", "warning")),
        ("A = -7", ("no-final-newline", "warning")),
        ("A = ( -7 )", ("no-final-newline", "info")),
    ],
)
def test_findings(write, data, finding):
    assert codes(load_quietly(write("a.tf", "\\begindata\n" + data))) == [finding]


def test_no_cut_changes_a_rotation_in_silence(write):
    text = kernel(BUS, fixed("A", 5001))
    whole = frames.load(write("a.tf", text)).rotation("BUS", "A")
    for end in range(text.index("FRAME_A ") + 1, len(text)):
        with contextlib.suppress(frames.FileFormatError):
            graph = load_quietly(write("a.tf", text[:end]))
            assert any(f.severity != "info" for f in graph.findings) or graph.rotation("BUS", "A") == whole


def test_mutations_give_a_graph_or_an_error(write):
    rng, loaded = random.Random(5), 0
    pieces = [
        *"()'=+-,@\n\0é",
        "0",
        "1e308",
        "'BUS'",
        "'EARTH_FIXED'",
        "-9000",
        "FRAME_",
        "4",
        "\n\\begintext\n",
        "",
    ]
    for _ in range(250):
        words = FRAMES.replace("\n", " \n ").split(" ")
        for _ in range(rng.randint(1, 2)):
            at = rng.choice([n for n, word in enumerate(words) if word == "="]) + rng.choice([-1, 1, 1, 1, 2])
            words[at] = rng.choice([rng.choice(pieces), rng.choice(words), words[at] + rng.choice(pieces)])
        with contextlib.suppress(frames.FileFormatError):
            loaded += bool(load_quietly(write("a.tf", " ".join(words))).frames)
    assert 25 < loaded < 225
