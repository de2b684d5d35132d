"""Reports for code hosts, baselines, `diff --git` and the pre-commit hook."""

import json
import re
import shlex
import shutil
import subprocess
from urllib.parse import unquote, urljoin

import pytest
import yaml

from frames import Finding
from frames.cli import hosts
from tests.support import ROOT

CART = "version: 1\nframes:\n  base: {}\n  camera: {parent: base, translation: [100, 0, 300]}\n"
SOUND = CART.replace("100, 0, 300", "0.1, 0, 0.3")
XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">\n{}\n</robot>\n'
MOUNT = """<link name="{0}"/>
<joint name="to_{0}" type="fixed"><parent link="base"/><child link="{0}"/><origin xyz="{1} 0 0"/></joint>"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))


def test_github_gets_relative_paths_and_escapes(cli, write):
    path = write("a,b: 5%/cart.yaml", CART)
    status, out, _ = cli("check", path, "--report", "github", "--strict")
    assert status == 1
    assert out.startswith("::warning file=a%2Cb%3A 5%25/cart.yaml,line=4,title=millimetres-as-metres::")
    assert out.count("\n") == 1 and "%0Afix: " in out
    odd = Finding("x", "info", (), "5%0A, a: b\r\n::error::\x1b")
    assert hosts.workflow_command(odd) == r"::notice title=x::5%250A, a: b%0D%0A::error::\x1b"


def test_sarif(cli, write):
    first, second = write("old.yaml", SOUND), write("new é/cart.yaml", CART)
    status, out, _ = cli("diff", first, second, "--report", "sarif")
    log = json.loads(out)
    (run,) = log["runs"]
    (result,) = run["results"]
    assert (status, log["version"], result["level"]) == (1, "2.1.0", "error")
    assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == result["ruleId"] == "pose-changed"
    place = result["locations"][0]["physicalLocation"]
    uri, base = place["artifactLocation"]["uri"], place["artifactLocation"]["uriBaseId"]
    assert (uri, place["region"]) == ("new%20%C3%A9/cart.yaml", {"startLine": 4})
    assert urljoin(run["originalUriBaseIds"][base]["uri"], uri) == second.as_uri()
    assert json.loads(cli("check", first, "--report", "sarif").out)["runs"][0]["results"] == []


def test_sarif_has_no_placeholders_and_no_way_up():
    (result,) = hosts.sarif([Finding("x", "info", (), "{0}")], "../far.urdf")["runs"][0]["results"]
    assert (result["level"], result["message"]) == ("note", {"text": "{{0}}"})
    uri = unquote(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"])
    assert uri.startswith("file:///") and ".." not in uri


def test_a_baseline_survives_moved_lines_and_another_folder(cli, write, monkeypatch):
    cart = write("robot/cart.yaml", CART)
    assert cli("check", "robot/cart.yaml", "--strict", "--write-baseline", "ok.json").status == 0
    cart.write_text("# a comment\n\n" + CART)
    monkeypatch.chdir(cart.parent)
    status, out, err = cli("check", cart, "--strict", "--baseline", "../ok.json", "--json")
    assert (status, json.loads(out)["baseline"]) == (0, {"hidden": 1, "stale": []})
    assert "hid 1 finding" in err


def test_a_baseline_survives_a_line_that_a_message_names(cli, write):
    text = '<robot name="r">\n<link name="a"/>\n<link name="a"/>\n</robot>'
    assert "on line 2" in cli("check", write("r.urdf", text), "--all").out
    cli("check", "r.urdf", "--write-baseline", "ok.json")
    moved = write("r.urdf", text.replace("\n", "\n\n"))
    assert cli("check", moved, "--baseline", "ok.json").out == "no findings\n"


@pytest.mark.parametrize(("text", "status"), [(SOUND, 0), (CART.replace("300", "900"), 1)])
def test_a_mended_or_grown_mistake_leaves_a_stale_entry(cli, write, text, status):
    cli("check", write("cart.yaml", CART), "--write-baseline", "ok.json")
    outcome = cli("check", write("cart.yaml", text), "--strict", "--baseline", "ok.json")
    assert outcome.status == status
    assert "stale in the baseline: cart.yaml: warning [millimetres-as-metres]" in outcome.err


def test_one_baseline_serves_many_files(cli, write):
    a, b, other = (write(f"{name}.yaml", CART) for name in "abc")
    for file in (a, b):
        cli("check", file, "--write-baseline", "ok.json")
    assert cli("check", a, "--baseline", "ok.json").err == "note: the baseline ok.json hid 1 finding\n"
    status, out, err = cli("check", "--each", a, b, other, "--strict", "--baseline", "ok.json")
    assert status == 1 and "hid 2 findings" in err and out.startswith(f"{other}:4")
    b.unlink()
    assert "stale in the baseline: b.yaml" in cli("check", a, "--baseline", "ok.json").err


def test_a_baseline_of_differences(cli, write):
    files = write("a.yaml", SOUND), write("b.yaml", CART)
    cli("diff", *files, "--write-baseline", "ok.json")
    assert cli("diff", *files, "--baseline", "ok.json")[:2] == (0, "no other differences\n")


def test_a_refusal_is_never_accepted(cli, write):
    status, out, err = cli("check", write("bad.urdf", "<robot><link"), "--write-baseline", "ok.json")
    assert status == 1 and "file-refused" in out and "never accepts" in err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{\n<<<<", "ok.json:2: a baseline is JSON"),
        ("[" * 100_000, "nests too deep"),
        ("[]", "no list 'accepted'"),
        ('{"version": 2, "accepted": []}', "version 2"),
        (
            '{"version": 1, "accepted": [{"command": "check"}]}',
            "entry 1 of the baseline has no valid 'inputs'",
        ),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("flag", ["--baseline", "--write-baseline"])
def test_a_file_that_is_no_baseline_is_refused_and_kept(cli, write, text, words, flag):
    path = write("ok.json", text)
    status, _, err = cli("check", write("cart.yaml", CART), flag, "ok.json")
    assert status == 2 and words in err and path.read_text() == text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check cart.yaml --json --report sarif", "give one"),
        ("check cart.yaml --baseline a --write-baseline b", "different files"),
        ("check cart.yaml --baseline absent.json", "absent.json"),
        ("check --each a:=b", "no file"),
        ("diff cart.yaml", "Missing argument"),
        ("diff cart.yaml cart.yaml --map a", "OLD=NEW"),
    ],
)
def test_refused_flags(cli, write, line, words):
    write("cart.yaml", CART)
    status, _, err = cli(*line.split())
    assert status == 2 and words in err


def test_a_tolerance_in_arcseconds(cli, write):
    turned = SOUND.replace("0.3]", "0.3], rotation: {rpy: [0, 0, 0.0000485]}")  # 10 arcseconds
    files = write("a.yaml", SOUND), write("b.yaml", turned)
    limits = ("9arcsec", "11arcsec", "0.16arcmin", "0.17arcmin")
    assert [cli("diff", *files, "--angle-tolerance", limit).status for limit in limits] == [1, 0, 1, 0]


def test_the_hook_checks_each_file_by_itself(cli, write):
    pytest.importorskip("xacro")
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    robots = {f"r{x}.urdf": XACRO.format('<link name="base"/>' + MOUNT.format("tool", x)) for x in (1, 2)}
    robots["parts.urdf.xacro"] = XACRO.format('<xacro:macro name="m"/>')
    files = [write(name, text) for name, text in robots.items()]
    assert all(re.search(hook["files"], name) for name in robots)
    assert not re.search(hook["files"], ".github/ci.yaml")
    command = shlex.split(hook["entry"])[1:]
    status, _, err = cli(*command, *files)
    assert status == 0 and "only defines macros" in err
    assert cli("check", *files[:2]).status == 1
    assert cli(*command, *files, write("empty.urdf.xacro", XACRO.format(""))).status == 1


def git(folder, *arguments):
    identity = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.run(
        ["git", "-C", folder, *identity, *arguments], check=True, capture_output=True
    ).stdout


def commit(folder):
    for arguments in (["init"], ["add", "-A"], ["commit", "-m", "A state"]):
        git(folder, *arguments)


def robot(include):
    return XACRO.format(f'<link name="base"/>\n<xacro:include filename="{include}"/>')


def changes(outcome):
    assert outcome.status < 2, outcome.err
    return [
        (f["code"], f["location"]) for f in json.loads(outcome.out)["findings"] if f["severity"] != "info"
    ]


@pytest.fixture
def repository(tmp_path, write):
    """A repository within a workspace, with a part that robots may include."""
    pytest.importorskip("xacro")
    if not shutil.which("git"):
        pytest.skip("needs git")
    write("src/bot/deep/parts/tool.xacro", XACRO.format(MOUNT.format("tool", 0.1)))
    write("src/bot/.gitattributes", "deep export-ignore\n")
    return tmp_path / "src" / "bot"


def move_tool(repository):
    (repository / "deep/parts/tool.xacro").write_text(XACRO.format(MOUNT.format("tool", 0.17)))
    return [("pose-changed", "src/bot/deep/parts/tool.xacro:3")]


@pytest.mark.parametrize(
    "way",
    ["relative", "folder", "manifest", "flag", "argument", "absolute", "search path", "link", "submodule"],
)
def test_an_include_is_that_of_the_revision(cli, write, repository, monkeypatch, way):
    parts = repository / "deep/parts"
    folder = {
        "relative": "../deep/parts",
        "submodule": "../deep/parts",
        "folder": "$(find bot)/deep/parts",
        "manifest": "$(find tools)",
        "flag": "$(find tools)",
        "argument": "$(arg parts)",
        "absolute": parts,
        "search path": "$(find parts)",
        "link": "linked",
    }[way]
    file = write("src/bot/urdf/r.urdf.xacro", robot(f"{folder}/tool.xacro"))
    flags = {"flag": ["--package", "tools=src/bot/deep/parts"], "argument": ["--arg", f"parts={parts}"]}
    if way == "manifest":
        (parts / "package.xml").write_text("<package><name>tools</name></package>")
    elif way == "search path":
        monkeypatch.setenv("ROS_PACKAGE_PATH", str(parts.parent))
    elif way == "link":
        (file.parent / "linked").symlink_to(parts)
    elif way == "submodule":
        commit(parts)
    commit(repository)
    line = "diff", "--git", "HEAD", file, "--json", *flags.get(way, [])
    assert changes(cli(*line)) == []
    wanted = move_tool(repository)
    before = git(repository, "status", "--porcelain"), (repository / ".git/index").read_bytes()
    assert changes(cli(*line)) == wanted
    assert (repository / ".git/index").read_bytes() == before[1]
    assert git(repository, "status", "--porcelain") == before[0]


def test_a_package_beside_the_repository_is_found(cli, write, repository):
    other = write("src/other/tool.xacro", XACRO.format(MOUNT.format("tool", 0.1)))
    file = write("src/bot/r.urdf.xacro", robot("$(find other)/tool.xacro"))
    commit(repository)
    assert changes(cli("diff", "--git", "HEAD", file, "--json")) == []
    assert other.exists()


def test_what_was_removed_is_located_in_the_checkout(cli, write, repository):
    rest = "  imu: {parent: base}\n"
    write("src/bot/old.yaml", SOUND + "  lidar: {parent: base}\n" + rest)
    commit(repository)
    write("src/bot/old.yaml", "# one\n# two\n" + SOUND + rest)
    found = changes(cli("diff", "--git", "HEAD", "src/bot/old.yaml", "--json"))
    assert found == [("frame-missing", "src/bot/old.yaml:7")]
    (repository / "old.yaml").rename(repository / "new.yaml")
    found = changes(cli("diff", "--git", "HEAD", "src/bot/old.yaml", "src/bot/new.yaml", "--json"))
    assert found == [("frame-missing", "src/bot/new.yaml")]


def test_refused_revisions(cli, write, repository, monkeypatch):
    broken = write("src/bot/r.urdf", "<robot>\n<link")
    commit(repository)
    for revision, file, words in (
        ("nowhere", broken, "has no revision 'nowhere'"),
        ("--all", broken, "has no revision '--all'"),
        ("HEAD", broken, "error: HEAD:r.urdf:2: "),
        ("HEAD", write("src/bot/new.yaml", SOUND), "is not in the revision 'HEAD'"),
        ("HEAD", write("loose.yaml", SOUND), "is not in a Git checkout"),
    ):
        status, _, err = cli("diff", f"--git={revision}", file)
        assert status == 2 and words in err
    monkeypatch.setenv("PATH", "")
    assert "needs the program git" in cli("diff", "--git", "HEAD", broken).err


def test_a_map_of_names(cli, write):
    text = "version: 1\nframes:\n  base: {{}}\n  {}: {{parent: base, translation: [{}, 0, 0.3]}}\n"
    first, same, moved = (
        write(f"{k}.yaml", text.format(name, x))
        for k, (name, x) in enumerate([("lidar", 0.1), ("scanner", 0.1), ("scanner", -0.1)])
    )
    assert cli("diff", first, same).status == 1
    assert cli("diff", first, same, "--map", "lidar=scanner").status == 0
    assert "[sign-flipped]" in cli("diff", first, moved, "--map", "lidar=scanner").out
