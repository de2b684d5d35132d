"""Makes pages that are written for a git host fit the site: their fences, and links that leave docs/."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from pygments.lexers import find_lexer_class_by_name, find_lexer_class_for_filename
from pygments.util import ClassNotFound

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
README = ROOT / "README.md"
GENERATED = DOCS / "generated"

_FENCE = re.compile(r"^( *```.*\n(?:.*\n)*? *```)$", re.MULTILINE)
_OPENING = re.compile(r"\A```(\w+)(?: file=(\S+))?$", re.MULTILINE)
_LINK = re.compile(r'(?:(?<=\]\()|(?<=<img src="))(?!\w+:)[^)#"\s]+')
_SHOWN = {".py", ".yaml", ".yml", ".toml", ".json", ".urdf", ".xml", ".tle", ".csv", ".txt", ".md", ""}


def _opening(match: re.Match[str]) -> str:
    language, file = match.groups()
    try:
        find_lexer_class_by_name(language)
    except ClassNotFound:
        language = "text"
    return f"```{{code-block}} {language}\n:caption: `{file}`\n" if file else f"```{language}"


def _rewritten(text: str, link: Callable[[re.Match[str]], str]) -> str:
    parts = _FENCE.split(text)
    parts[::2] = [_LINK.sub(link, prose) for prose in parts[::2]]
    parts[1::2] = [_OPENING.sub(_opening, fence) for fence in parts[1::2]]
    return "".join(parts)


def _page_of(path: Path) -> Path:
    """The page that shows a file or a folder of the repository. Any other file stands for itself."""
    if path in (README, DOCS):
        return DOCS / "index.md"
    if path.is_dir() or (path.is_file() and path.suffix in _SHOWN and not path.is_relative_to(DOCS)):
        return GENERATED / "files" / f"{path.relative_to(ROOT)}.rst"
    return path


def for_site(text: str, path: Path) -> str:
    """The text of the Markdown file at `path`, as MyST needs it."""
    folder = _page_of(path).parent

    def link(match: re.Match[str]) -> str:
        return Path(os.path.relpath(_page_of((path.parent / match[0]).resolve()), folder)).as_posix()

    return _rewritten(text, link)


def _listing(path: Path) -> Iterator[tuple[Path, str]]:
    page, title = _page_of(path), f"``{path.relative_to(ROOT).as_posix()}``"
    if page.suffix != ".rst":
        return
    if path.is_dir():
        files = [file for file in sorted(path.glob("[!._]*")) if file.is_file() and _page_of(file) != file]
        body = "".join(f"- :doc:`{path.name}/{file.name}`\n" for file in files)
        for file in files:
            yield from _listing(file)
    else:
        lexer = find_lexer_class_for_filename(path.name)
        language = lexer.aliases[0] if lexer else "text"
        body = f".. literalinclude:: /../{path.relative_to(ROOT).as_posix()}\n   :language: {language}\n"
    yield page, f":orphan:\n:nosearch:\n\n{title}\n{'=' * len(title)}\n\n{body}"


def linked_files() -> Iterator[tuple[Path, str]]:
    """The path and the text of a page for each file and folder outside docs/ that a page links to."""
    for page in [README, *DOCS.rglob("*.md")]:
        for link in _LINK.findall(_FENCE.sub("", page.read_text(encoding="utf-8"))):
            yield from _listing((page.parent / link).resolve())
