"""The Sphinx extension: it writes the generated pages, adapts the others, and adds ``{finding-codes}``."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from . import api, finding_codes, markdown
from .markdown import GENERATED, README, ROOT


class FindingCodes(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        for location, message in finding_codes.mismatches(ROOT):
            logging.getLogger(__name__).warning(message, location=location)
        (table,) = self.parse_text_to_nodes(finding_codes.index(ROOT))
        # A search for a code leads to its first row.
        first = {row[0].astext(): row for row in reversed(table.next_node(nodes.tbody).children)}
        for code, row in first.items():
            row["ids"].append(code)
        return [addnodes.index(entries=[("single", code, code, "main", None) for code in first]), table]


def _generate(app: Sphinx) -> None:
    pages = {GENERATED / f"{name}.rst": text for name, text in api.pages()} | dict(markdown.linked_files())
    for stale in set(GENERATED.rglob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    path = app.env.doc2path(name).resolve()
    if path.suffix == ".md":
        source[0] = markdown.for_site(source[0], path)
    if name == app.config.root_doc:
        app.env.note_dependency(README)
        source[0] = f"{markdown.for_site(README.read_text(encoding='utf-8'), README)}\n{source[0]}"


def setup(app: Sphinx) -> dict[str, bool]:
    api.setup(app)
    app.add_directive("finding-codes", FindingCodes)
    app.connect("builder-inited", _generate)
    app.connect("source-read", _adapt)
    return {"parallel_read_safe": True}
