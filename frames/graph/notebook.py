"""A graph as HTML, for notebooks."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterable, Iterator

from frames._checks import counted
from frames.findings import Report, escaped, escaped_lines
from frames.tree.describe import tree_lines
from frames.tree.view import TreeView

_MOST_LINES = 300
_HEADINGS = ("joint", "type", "parent", "child", "limits (rad, m)", "follows")


def _section(title: str, body: str, opened: bool = False) -> str:
    return f"<details{' open' * opened}><summary>{html.escape(title)}</summary>{body}</details>"


def _text(lines: Iterable[str]) -> str:
    shown = list(itertools.islice(lines, _MOST_LINES + 1))
    shown[_MOST_LINES:] = ["..."] if len(shown) > _MOST_LINES else []
    text = html.escape(escaped_lines("\n".join(shown)))
    return f'<pre style="line-height:1.2;max-height:30em;overflow:auto">{text}</pre>'


def _row(tag: str, cells: Iterable[str]) -> str:
    parts = (f'<{tag} style="text-align:left">{html.escape(escaped(cell))}</{tag}>' for cell in cells)
    return f"<tr>{''.join(parts)}</tr>"


def _joint_rows(tree: TreeView) -> Iterator[str]:
    for link in tree.tree_links:
        if joint := link.joint:
            limits = "{:.6g} to {:.6g}".format(*joint.limits) if joint.limits else ""
            yield _row(
                "td", (joint.name, joint.kind, *link.ends, limits, joint.mimic.leader if joint.mimic else "")
            )


def as_html(tree: TreeView, title: str) -> str:
    """The tree, and folded below it the joints and what was odd in the files."""
    parts = [_text(tree_lines(tree))]
    if count := len(tree.joints):
        rows = [_row("th", _HEADINGS), *itertools.islice(_joint_rows(tree), _MOST_LINES)]
        rows += [_row("td", ["..."])] * (count > _MOST_LINES)
        parts.append(_section(counted(count, "joint"), f"<table>{''.join(rows)}</table>"))
    if tree.findings:
        lines = Report(tree.findings).describe(everything=True).splitlines()
        parts.append(_section(f"{counted(len(tree.findings), 'finding')} from loading", _text(lines)))
    return _section(title + (f", on the {tree.clock} clock" if tree.clock else ""), "".join(parts), True)
