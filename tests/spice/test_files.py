"""Meta-kernels and damaged binary kernels."""

import contextlib
import random
import shutil
import struct

import numpy as np
import pytest

import frames
from frames.formats.source import Source
from frames.formats.spice import daf
from tests.spice.kernels import BUS, LEAP_SECONDS, codes, fixed, furnished, kernel, load_mission, toolkit
from tests.support import load_quietly


def test_a_meta_kernel_is_its_members(mission, probe, write):
    folder = str(mission["fk"].parent)
    pieces = "\n".join(f"'{folder[n : n + 20]}+'" for n in range(0, len(folder), 20))
    names = "".join(f"KERNELS_TO_LOAD += ( '$KK/{p.name[:2]}+' '{p.name[2:]}' )\n" for p in mission.values())
    meta = write(
        "a.tm",
        kernel(f"PATH_SYMBOLS = ( 'K' 'KK' )\nPATH_VALUES = ( 'no' {pieces} '/.' )\n", names, kind="MK"),
    )
    with furnished(meta) as spice:
        assert spice.ktotal("ALL") == len(mission) + 1
    assert frames.load(meta) == probe


def test_relative_paths(write, tmp_path, monkeypatch):
    meta = write("set/mk/a.tm", kernel("KERNELS_TO_LOAD = '../a.tf'\n", kind="MK"))
    write("set/a.tf", kernel(BUS, fixed("BESIDE", 5001, "NOWHERE")))
    graph = load_quietly(meta)
    assert "BESIDE" in graph
    assert "a.tf:" in graph.findings[0].location
    write("a.tf", kernel(BUS, fixed("HERE", 5001)))
    monkeypatch.chdir(tmp_path / "set")
    graph = load_quietly(meta)
    assert "HERE" in graph
    assert codes(graph) == [("kernel-path-ambiguous", "warning")]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("KERNELS_TO_LOAD = 'none.tf'", "lists 'none.tf', which is not a file"),
        ("KERNELS_TO_LOAD = '$X/a.tf'", "not in PATH_SYMBOLS"),
        ("KERNELS_TO_LOAD = 'a\0b'", "not a file"),
        ("KERNELS_TO_LOAD = 'a.tm'", "another meta-kernel"),
        ("KERNELS_TO_LOAD = 'a+'", "none follows"),
        ("KERNELS_TO_LOAD = 1", "must hold strings"),
        ("PATH_SYMBOLS = 'A'\nKERNELS_TO_LOAD = 'a'", "1 PATH_SYMBOLS but 0"),
        ("KERNELS_TO_LOAD = (" + "'a'\n" * 5001 + ")", "more than 5000"),
    ],
    ids=range(8),
)
def test_bad_meta_kernels(write, data, words):
    with pytest.raises(frames.FileFormatError, match=rf"a\.tm:4: .*{words}"):
        frames.load(write("a.tm", kernel(data + "\n", kind="MK")))


def test_what_spice_refuses_is_traced_to_its_line(mission, write):
    with pytest.raises(frames.FileFormatError, match=r"a\.tls:8: SPICE says.*BADTIMESPEC"):
        frames.load(mission["pck"], write("a.tls", LEAP_SECONDS.replace("1997-JUL", "1997-XYZ")))


def patched(data, offset, format, value):
    return data[:offset] + struct.pack(format, value) + data[offset + struct.calcsize(format) :]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[:500], "cut short: 500 bytes"),
        (lambda data: data[:1500], "cut short: its list of segments"),
        (lambda data: data[:-1024], "cut short: segment"),
        (lambda data: data.replace(b"\r\n", b"\n"), "text mode"),
        (lambda data: patched(data, 8, "i", 77), "first record is damaged"),
        (lambda data: patched(data, 76, "i", 0), "leads to record 0"),
        (lambda data: patched(data, 1024, "d", 2.0), "leads to record 2"),
        (lambda data: patched(data, 1040, "d", 1e9), "damaged in record 2"),
        (lambda data: patched(data, 1048, "d", np.nan), "summary of segment 1"),
        (lambda data: patched(data, 88, "8s", b"VAX-GFLT"), "SPICE says"),
        (lambda data: b"version https://git-lfs.github.com/spec/v1\n", "begins with b'version"),
        (lambda data: b"DAFETF NAIF DAF ENCODED TRANSFER FILE\n", "tobin"),
    ],
)
def test_damaged_binary_kernels(mission, write, damage, words):
    with pytest.raises(frames.FileFormatError, match=rf"bad\.bc.*{words}"):
        frames.load(write("bad.bc", damage(mission["ck"].read_bytes())))


def test_a_last_record_that_is_cut_short_is_refused(mission, write):
    data = mission["ck"].read_bytes()
    with pytest.raises(frames.FileFormatError, match="cut short"):
        frames.load(write("bad.bc", data[:-8]))


def test_damaged_data_give_no_numbers(mission, write):
    data = mission["ck"].read_bytes()
    bad = write("bad.bc", data[:3072] + struct.pack("d", np.nan) * 30 + data[3072 + 240 :])
    with pytest.raises(frames.FileFormatError, match=r"bad\.bc.*damaged"):
        load_mission(mission | {"ck": bad}).rotation("J2000", "BUS", time=20)


@pytest.mark.parametrize("kind", ["ck", "spk", "bpc"])
def test_segments_are_those_that_spice_sees(mission, write, kind):
    ours = daf.read(Source(mission[kind]))
    spice = toolkit()
    if kind == "bpc":
        spice.pckfrm(str(mission[kind]), objects := spice.cell_int(10))
    else:
        objects = {"ck": spice.ckobj, "spk": spice.spkobj}[kind](str(mission[kind]))
    assert {segment.subject for segment in ours.segments} == set(objects)
    old = daf.read(Source(write("old", b"NAIF/DAF" + mission[kind].read_bytes()[8:])))
    assert old[1:] == ours[1:]


def test_shape_kernels_are_passed_over(write):
    graph = frames.load(write("a.bds", b"DAS/DSK " + bytes(2000)), write("a.tf", kernel(BUS)))
    assert codes(graph) == [("kernel-ignored", "info")]


def test_paths_with_spaces_and_accents(mission, probe, tmp_path):
    folder = shutil.copytree(mission["fk"].parent, tmp_path / "mes données")
    assert frames.load(list(folder.iterdir())).transform("SITE", "FEED", time=99) == (
        probe.transform("SITE", "FEED", time=99)
    )


def test_mutations_give_numbers_or_an_error(mission, write):
    rng, answered = random.Random(2), 0
    for number in range(24):
        kind = rng.choice(["ck", "spk"])
        data = bytearray(mission[kind].read_bytes())
        for _ in range(4):
            data[rng.choice([rng.randrange(1024, 1250), rng.randrange(3072, len(data))])] = rng.randrange(256)
        with contextlib.suppress(frames.FramesError):
            graph = load_mission(mission | {kind: write(f"{number}.bin", bytes(data))})
            assert np.isfinite(graph.motion("FEED", "SITE", time=[100, 500]).angular_velocity).all()
            answered += 1
    assert 0 < answered < 24


def test_path_values_take_the_place_of_a_meta_kernels_own(write, tmp_path, cli):
    (tmp_path / "here").mkdir()
    write("here/a.tf", kernel(BUS))
    listing = "PATH_SYMBOLS = ( 'K' 'J' )\nPATH_VALUES = ( '/archive' '.' )\nKERNELS_TO_LOAD = '$K/a.tf'\n"
    meta = write("a.tm", kernel(listing, kind="MK"))
    assert "BUS" in frames.load(meta, path_values={"K": tmp_path / "here"})
    assert "BUS" in cli("tree", meta, "--path-value", f"K={tmp_path / 'here'}").out
    for paths, values, words in (
        (meta, {}, r"'/archive/a.tf'.*path_values=\{'K': FOLDER\}, or --path-value K=FOLDER"),
        (meta, {"k": tmp_path / "here"}, "'k' is none of its PATH_SYMBOLS"),
        (meta, {"K": tmp_path / "here", "L": "."}, "given for 'L', but the PATH_SYMBOLS are K, J"),
        (tmp_path / "here" / "a.tf", {"K": "."}, "no meta-kernel has PATH_SYMBOLS"),
    ):
        with pytest.raises(frames.FileFormatError, match=words):
            frames.load(paths, path_values=values)
    with pytest.raises(frames.InvalidTypeError, match="path value of 'K'"):
        frames.load(meta, path_values={"K": 3})
