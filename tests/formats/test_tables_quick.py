"""Reading with NumPy's parser gives the same bits, findings and errors as reading cell by cell."""

import random
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

import frames
from frames.formats.base import decimal_stamp
from frames.formats.tables import cells, quick, reader
from frames.formats.tables.decimals import decimal_stamps
from frames.time.instants import stamps_of
from tests.formats.test_tables import FORMS, check, rows
from tests.support import load_quietly

POSE = "x y z qx qy qz qw"
# The columns, and whether they need a header.
LAYOUTS = [
    (f"time {POSE}", False),
    ("time[ns] x y z qw qx qy qz" + " other" * 9, False),
    ("r11 r12 r13 x r21 r22 r23 y r31 r32 r33 z", False),
    (f"time {POSE} target source clock", True),
    (f"source {POSE} time remark", True),
    (f"id time[ms] {POSE.replace('y ', 'y[mm] ', 1)} remark other", True),
    (f"sec nanosec {POSE}", True),
]
DAMAGE = [
    *" \t,;.\"'#%/-+eE_0\n\r\0\x0b\x0c\x1a\x1c\x85\xa0\u2028\u3000\u0661é",
    *(
        "",
        "nan",
        "inf",
        "1e999",
        "1e-999",
        "0x1",
        "1d3",
        "#N/A",
        '""',
        ' "',
        ",,",
        "\n\n",
        "\n\x0c\n",
        "9" * 45,
    ),
]


def time_text(rng, form, count, power):
    whole, rest = divmod(abs(count), 10 ** (9 + power))
    exact = f"{'-' * (count < 0)}{whole}" + (f".{rest:0{9 + power}d}" if power > -9 else "")
    if form == "exact":
        return exact
    if form == "ragged":
        return rng.choice([exact, f"{exact}e0", repr(float(exact)), f"{float(exact):+.20E}"])
    return form % float(exact)


def table_text(rng):
    """A table in one of many spellings, and as often as not damaged."""
    names, header = rng.choice(LAYOUTS)
    names, between = names.split(), rng.choice([" ", " ", "  ", "\t", ",", ",", ", ", ";", " ; "])
    form = rng.choice(["%r", "%.4f", "%.6f", "%.18e", "%g", "%12.7f"])
    time_form = rng.choice(["exact", "exact", "ragged", "%r", "%.4f", "%.18e", "%.17f"])
    start = (
        rng.choice([0, -2, 2**23 - 2, 10**9 - 2, 1_700_000_000, 1_700_000_000, -(10**9), 10**11 - 4]) * 10**9
    )
    commas, quotes = "," not in between and rng.random() < 0.2, rng.choice([0, 0, 0, 0.3, 1])
    bodies = rng.sample(["body", "Body", "'=a", "ü.1", "b,2", 'c""d', "x y"], rng.choice([1, 1, 2]))
    short = rng.random() < 0.15
    end = rng.choice(["", "", "", between, between * 2, " "])
    lines = [rng.choice(["", "# "]) + between.join(names)] if header or rng.random() < 0.3 else []
    for k in range(rng.randint(1, 12)):
        count = start + k * 10**9 + rng.choice([0, 5 * 10**8, rng.randrange(10**9), -rng.randrange(10**7)])
        q = np.array([rng.gauss(0, 1) for _ in range(4)])
        q /= np.linalg.norm(q)
        values = dict(zip(POSE.split()[3:], q.tolist(), strict=True))
        values |= {f"r{i}{j}": float(j == i % 3 + 1) for i in (1, 2, 3) for j in (1, 2, 3)}
        texts = {
            **{name: form % values.get(name, rng.uniform(-99, 99)) for name in names},
            **{
                f"time{u}": time_text(rng, time_form, count, p)
                for u, p in (("", 0), ("[ms]", -3), ("[ns]", -9))
            },
            **{"sec": str(count // 10**9), "nanosec": str(count % 10**9), "id": str(k % 2 if quotes else k)},
        }
        texts = {name: text.replace(".", ",") if commas else text for name, text in texts.items()}
        texts |= {"target": "map", "source": rng.choice(bodies), "clock": "et"}
        texts["remark"] = rng.choice(["ok", "ok", "1,5.", "日本", ""])
        quoted = [
            f'"{texts[n]}"' if between.strip(" ") and rng.random() < quotes else texts[n] for n in names
        ]
        lines.append(between.join(quoted[:-1] if short and k % 2 else quoted) + end)
        if rng.random() < 0.1:
            lines.append(rng.choice(["", " ", ",,,", "# pause", ' "% lap', "// 2"]))
    text = rng.choice(["\n", "\n", "\r\n"]).join(lines) + rng.choice(["", "\n"])
    for _ in range(rng.choice([0, 0, 0, 1, 1, 3])):
        edges = [k + side for k, letter in enumerate(text) if letter in " \t,;\n" for side in (0, 1)]
        at = rng.choice([rng.randrange(len(text)), rng.choice(edges)] * 3 + [len(text)])
        text = text[:at] + rng.choice(DAMAGE) + text[at + rng.choice([0, 0, 1, 8]) :]
    return text


def outcome(*paths, **options):
    """All that a load gives, to the bit."""
    try:
        graph = load_quietly(*paths, **options)
    except frames.FramesError as error:
        return type(error).__name__, str(error), repr(getattr(error, "line", None))
    edges = [
        (
            edge.target,
            edge.source,
            stamps_of(edge.sample_times()).tobytes(),
            edge.poses.as_matrix().tobytes(),
            None if edge.linear_velocity is None else edge.linear_velocity.tobytes(),
        )
        for edge in graph.edges
    ]
    return graph.clock, edges, [(f.code, f.severity, f.frames, f.message, f.location) for f in graph.findings]


@pytest.mark.parametrize("seed", range(4))
def test_both_ways_agree(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(cells, "_CHUNK", 5)
    rng, path, quickly = random.Random(seed), tmp_path / "p.csv", 0
    for _ in range(150):
        path.write_bytes((text := table_text(rng)).encode())
        with mock.patch.object(reader, "_cell_by_cell", wraps=reader._cell_by_cell) as slow:
            found = outcome(path)
        with mock.patch.object(quick, "read", return_value=None):
            assert found == outcome(path), text
        quickly += isinstance(found[1], list) and not slow.called
    assert quickly > 30


@pytest.mark.parametrize("name", [name for name in FORMS if name != "calendar times"])
def test_common_forms_are_read_quickly(write, monkeypatch, name):
    monkeypatch.delattr(reader, "_cell_by_cell")
    check(frames.load(write("poses", FORMS[name])))


def test_rows_that_stop_short_of_unused_columns_are_read_quickly(write, monkeypatch):
    monkeypatch.delattr(reader, "_cell_by_cell")
    text = "time,x,y,z,qx,qy,qz,qw,remark\n" + rows(between=",").replace("\n", ",fine\n", 1)
    check(frames.load(write("p.csv", text)))


def number_text(rng, power):
    whole, fraction = ("".join(rng.choices("0001599", k=rng.randint(0, most))) for most in (10, 20))
    exponent = rng.choice(["", "", f"e{rng.randint(-25, 0) - power:+03d}", f"E{-power}"])
    return rng.choice(["", "", "-", "+"]) + (f"{whole}.{fraction}" if fraction else whole or "0.") + exponent


@pytest.mark.parametrize("power", [0, -3, -6, -9])
def test_a_column_of_stamps_has_the_bits_of_each_one(power):
    rng = random.Random(power)
    texts = [number_text(rng, power) for _ in range(3000)]
    texts += [
        "0",
        "-0",
        "-0.0",
        "-1",
        "1e-999",
        "-1e-999",
        "0e999",
        "8388607.9999999999",
        "8388608.1",
        "8388607.1",
    ]
    expected = np.array([decimal_stamp(text, power) for text in texts])
    assert decimal_stamps(np.array(texts, bytes), power).tobytes() == expected.tobytes()


@pytest.mark.parametrize("text", ["", ".", "1e", "1_0", "nan", "1 2", "1e11", "-1e300", "1e999", "1,5"])
def test_a_column_with_something_else_has_no_stamps(text):
    assert decimal_stamps(np.array(["1.5", text], bytes), 0) is None


def test_a_long_time_is_not_cut_short(write):
    check(frames.load(write("p.tum", rows().replace("1700000000.5", "0" * 35 + "1700000000.5"))))


def test_a_long_table_loads_without_numba(write):
    path = write("p.tum", "".join(f"{k} 0 0 0 0 0 0 1\n" for k in range(200_000)))
    code = "import sys, frames; frames.load(sys.argv[1]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, path], check=True)
