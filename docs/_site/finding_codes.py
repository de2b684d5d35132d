"""The index of finding codes: those that the source gives, with their rows in the tables of the docs."""

import ast
import fnmatch
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# A code often reaches its finding through a table or a tuple, so any text of this form counts as one,
_HYPHENATED = re.compile(r"[a-z]{2,}[a-z0-9]*(-[a-z0-9]+)+")
# except in these packages, which hold flags and styles,
_NO_CHECKS = {"cli", "compiler", "plot"}
# and except these.
_NOT_CODES = re.compile(
    r"utf-.*|latin-1|(raw-)?unicode-escape|(child-)?frame-id|non-finite|own-output|frames-line"
    r"|package-not-found|body-fixed|kitti-times|kitti-calib|euroc-sensor|find-pkg-share|not-equals"
)


class Row(NamedTuple):
    code: str
    severity: str
    meaning: str
    link: str
    location: str


def _code_positions(nodes: list[ast.AST]) -> Iterator[tuple[str, int]]:
    """The functions and records that take a `code`, each with its place among their arguments."""
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            names = [argument.arg for argument in node.args.args if argument.arg != "self"]
        elif isinstance(node, ast.ClassDef):
            names = [ast.unparse(line.target) for line in node.body if isinstance(line, ast.AnnAssign)]
        else:
            continue
        if "code" in names:
            yield node.name, names.index("code")


def _texts(node: ast.AST) -> Iterator[str]:
    """The texts that an expression may be, with ``*`` for the fields of an f-string."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(next(_texts(part), "*") for part in node.values)
    elif isinstance(node, ast.IfExp):
        yield from (*_texts(node.body), *_texts(node.orelse))


def _passed(call: ast.Call, positions: set[tuple[str, int]]) -> Iterator[str]:
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    arguments = [argument for k, argument in enumerate(call.args) if (name, k) in positions]
    for argument in arguments + [keyword.value for keyword in call.keywords if keyword.arg == "code"]:
        yield from (text for text in _texts(argument) if re.fullmatch(r"[a-z][a-z0-9*-]*", text))


def emitted(root: Path) -> dict[str, str]:
    """Each code in the package's source, with a ``file:line`` at which it stands."""
    modules = {
        path.relative_to(root): list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        for path in sorted((root / "frames").rglob("*.py"))
    }
    positions = {position for nodes in modules.values() for position in _code_positions(nodes)}
    found = {}
    for path, nodes in modules.items():
        for node in nodes:
            codes = []
            if isinstance(node, ast.Call):
                codes = list(_passed(node, positions))
            elif isinstance(node, ast.Constant) and path.parts[1] not in _NO_CHECKS:
                codes = [t for t in _texts(node) if _HYPHENATED.fullmatch(t) and not _NOT_CODES.fullmatch(t)]
            for code in codes:
                found.setdefault(code, f"{path.as_posix()}:{node.lineno}")
    return found


def _table_lines(text: str) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Each line of a page's tables: its number, the anchor of its section, and its cells by heading."""
    anchor, anchors, headings, fenced = "", Counter[str](), [], False
    for number, line in enumerate(text.splitlines(), 1):
        fenced ^= line.startswith("```")
        if fenced or not line.startswith("|"):
            headings = []
            if not fenced and re.match(r"#+ ", line):
                slug = re.sub(r"[^\w -]", "", line.lstrip("# ").lower()).replace(" ", "-")
                anchor = f"{slug}-{anchors[slug]}" if anchors[slug] else slug
                anchors[slug] += 1
            continue
        cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        if headings:
            yield number, anchor, dict(zip(headings, cells, strict=False))
        else:
            # The causes that `diff` names in its messages have codes too.
            headings = ["Code" if cells[0] == "Cause" else cells[0], *cells[1:]]


def _meaning(cells: dict[str, str], above: str) -> str:
    """A row's meaning, in words that can stand outside its table."""
    heading, words = next(item for item in cells.items() if item[0] not in ("Code", "Severity"))
    if re.match(r"the same|likewise", words, re.IGNORECASE):
        return f"As {above}: {words}"
    return words if heading.startswith(("Meaning", "Mistake", "What")) else f"{heading}: {words}"


def rows(root: Path) -> Iterator[Row]:
    """The rows of every table in the docs that has a column headed Code or Cause."""
    for path in sorted((root / "docs").rglob("*.md")):
        text, page, above = path.read_text(encoding="utf-8"), path.relative_to(root / "docs").as_posix(), ""
        title = text.partition("\n")[0].lstrip("# ")
        for number, anchor, cells in _table_lines(text):
            for code in re.findall(r"`([^`]+)`", cells.get("Code", "")):
                meaning = _meaning(cells, above).replace("](#", f"]({page}#")
                link = f"[{title}]({page}#{anchor})"
                yield Row(code, cells.get("Severity", ""), meaning, link, f"docs/{page}:{number}")
            above = cells.get("Code", "")


def mismatches(root: Path) -> list[tuple[str, str]]:
    """The place and a message for each code without a row, and each row without a code."""
    given, listed = emitted(root), {row.code: row.location for row in rows(root)}
    return [
        (location, f"{code!r} has no row in a table of the docs; if it is no code, add it to _NOT_CODES")
        for code, location in given.items()
        if not fnmatch.filter(listed, code)
    ] + [
        (location, f"the source never gives the code {code!r}")
        for code, location in listed.items()
        if not any(fnmatch.fnmatch(code, pattern) for pattern in given)
    ]


def index(root: Path) -> str:
    """All rows as one Markdown table, in the order of their codes."""
    ordered = sorted(rows(root), key=lambda row: row.code)
    lines = [f"| `{row.code}` | {row.severity} | {row.meaning} | {row.link} |" for row in ordered]
    return "\n".join(["| Code | Severity | Meaning | Page |", "|---|---|---|---|", *lines])
