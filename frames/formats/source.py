"""A file being read: the one place that decodes text, and that ties errors and findings to a line."""

from __future__ import annotations

import codecs
import contextlib
import contextvars
import functools
import os
import re
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from frames._value import public
from frames.errors import FileFormatError, FramesError, MissingExtraError, file_error
from frames.findings import Finding, Severity

MOST_BYTES = 1 << 30
_HEAD = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([-\w]+)""")
# The first two are tried anyway. The others are Python's own codecs, and no character sets.
_NOT_OBEYED = ("utf-8", "ascii", "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
# Stricter than float(), which also takes "1_0", "nan" and other scripts' digits.
NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_LONGEST_CAUSE = 900
_opened: contextvars.ContextVar[list[Path] | None] = contextvars.ContextVar("opened", default=None)


@contextlib.contextmanager
def files_opened() -> Iterator[list[Path]]:
    """Collect the path of every `Source` made inside, which takes in the files that a reader is led to."""
    paths: list[Path] = []
    token = _opened.set(paths)
    try:
        yield paths
    finally:
        _opened.reset(token)


def note_opened(path: Path) -> None:
    """Tell `files_opened` of a file."""
    if (paths := _opened.get()) is not None:
        paths.append(path)


def _brief(cause: str) -> str:
    """A cause quotes the file, where a name or a value may be of any length."""
    return cause if len(cause) <= _LONGEST_CAUSE else f"{cause[:500]} ... {cause[-200:]}"


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and data[:4].count(0) == 2 and b"\0\0" in (data[0:4:2], data[1:4:2]):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    if declared := _DECLARED.search(data, 0, 4096):
        # The declaration was just read as ASCII, so one that names a wide encoding is out of date.
        with contextlib.suppress(LookupError, UnicodeError):
            name = codecs.lookup(declared[1].decode()).name
            if name not in _NOT_OBEYED and b"<?xml".decode(name) == "<?xml":
                return name
    return None


class Elsewhere(int):
    """The number of a line in another file, which the one being read includes."""

    path: Path


@public
class Source:
    """One path given to `load`, as a format's reader gets it.

    Attributes
    ----------
    path : pathlib.Path
    is_folder : bool
    size : int
        In bytes.
    findings : list of Finding
        What `note` has recorded.

    Examples
    --------
    >>> from frames import Source, Transform, loads, register_format
    >>> def read(source: Source, edit, options):
    ...     for line, text in enumerate(source.text.splitlines(), 1):
    ...         with source.at(line):
    ...             parent, child, height = text.split()
    ...             edit.add(Transform(parent, child, translation=[0, 0, float(height)]))
    >>> register_format("acme.heights", read=read)
    >>> loads("deck mast 3", format="acme.heights").path("deck", "mast")
    ['deck', 'mast']
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.findings: list[Finding] = []
        try:
            status = path.stat()
        except OSError as error:
            raise file_error(error, path, "read") from None
        self.is_folder = stat.S_ISDIR(status.st_mode)
        if not self.is_folder and not stat.S_ISREG(status.st_mode):
            raise self.error("it is a device or a pipe, not a file")
        self.size = status.st_size
        note_opened(path)

    def _bytes(self, count: int = -1) -> bytes:
        try:
            with self.path.open("rb") as file:
                return file.read(count)
        except OSError as error:
            raise file_error(error, self.path, "read") from None

    @functools.cached_property
    def magic(self) -> bytes:
        """The first bytes, for telling binary formats apart; none for a folder."""
        return b"" if self.is_folder else self._bytes(_HEAD)

    @functools.cached_property
    def head(self) -> str:
        """The first part as text, decoded leniently, for telling text formats apart."""
        return _one_newline(self.magic.decode(_stated_encoding(self.magic) or "utf-8", "replace"))

    @functools.cached_property
    def text(self) -> str:
        """The whole file, with every line ending in a line feed."""
        if self.size > MOST_BYTES:
            raise self.error(f"it is {self.size:,} bytes long, and the limit for text is {MOST_BYTES:,}")
        data = self._bytes()
        stated = _stated_encoding(data)
        try:
            return _one_newline(data.decode(stated or "utf-8"))
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            if stated:
                raise self.error(
                    f"it is not valid {stated}, as it claims to be: {error.reason}", line
                ) from None
        self.note(
            "encoding-guessed",
            "warning",
            "the file is not UTF-8, and was read as Windows-1252; names with accents may be wrong",
            line=line,
            fix="save it as UTF-8",
        )
        # The five bytes that Windows-1252 leaves undefined keep their Latin-1 meaning, as on Windows.
        return _one_newline(data.decode("latin-1").translate(_windows_1252()))

    def location(self, line: int | None = None) -> str:
        """A place in the file, for a `Finding` or for `Transaction.add`.

        Parameters
        ----------
        line : int, optional
            Counted from 1.

        Returns
        -------
        str
            ``file:line``, or the file alone.
        """
        return str(self.path) if line is None else f"{getattr(line, 'path', self.path)}:{line}"

    def error(self, cause: str, line: int | None = None) -> FileFormatError:
        """The error to raise for a file that cannot be read.

        Parameters
        ----------
        cause : str
            What is wrong.
        line : int, optional
            Counted from 1.

        Returns
        -------
        FileFormatError
        """
        return FileFormatError(
            _brief(cause), getattr(line, "path", self.location()), None if line is None else int(line)
        )

    def note(
        self,
        code: str,
        severity: Severity,
        message: str,
        *,
        frames: Iterable[str] = (),
        line: int | None = None,
        fix: str = "",
    ) -> None:
        """Record something odd that does not stop the file from loading.

        Parameters
        ----------
        code, severity, message, frames, fix
            As in `Finding`.
        line : int, optional
            Counted from 1.
        """
        self.findings.append(Finding(code, severity, frames, message, fix, self.location(line)))

    @contextlib.contextmanager
    def at(self, line: int | None, subject: str = "") -> Iterator[None]:
        """A context that turns any `FramesError` or `ValueError` inside it into a `FileFormatError` at a line.

        Parameters
        ----------
        line : int or None
            Counted from 1.
        subject : str, optional
            What the message opens with.

        Returns
        -------
        context manager
        """
        try:
            yield
        except (FileFormatError, MissingExtraError):
            raise
        except (FramesError, ValueError) as error:
            raise self.error(f"{subject}: {error}" if subject else str(error), line) from error


class InMemory(Source):
    """Text, or the bytes of a text file, that is in no file. Errors and findings call it `name`."""

    def __init__(self, content: str | bytes, name: str = "<text>") -> None:
        # No file can be there or beside it, so a reader that looks for companions finds none.
        self.path = Path(os.devnull, name)
        self._name, self.findings, self.is_folder = name, [], False
        self._given = content if isinstance(content, str) else None
        if isinstance(content, str):
            # It is decoded already, whatever an XML declaration in it says.
            self.text = _one_newline(content.removeprefix("\ufeff"))
            self.head = self.text[:_HEAD]
            with self.at(None, "it is not valid text"):
                content = self.text.encode()
        self._content, self.size = content, len(content)

    def _bytes(self, count: int = -1) -> bytes:
        return self._content if count < 0 else self._content[:count]

    def location(self, line: int | None = None) -> str:
        return self._name if line is None else f"{getattr(line, 'path', self._name)}:{line}"


def verbatim(source: Source) -> tuple[str, str]:
    """The text with its own line ends and byte-order mark, and the encoding for `encoded` to get its bytes back."""
    given = source._given if isinstance(source, InMemory) else None
    data = source._bytes() if given is None else given.encode()
    encoding = (_stated_encoding(data) or "utf-8").removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be"
    try:
        return data.decode(encoding) if given is None else given, encoding
    except UnicodeDecodeError:
        return data.decode("latin-1").translate(_windows_1252()), ""


def encoded(xml: str, encoding: str) -> bytes:
    """The inverse of `verbatim`, for XML, which can refer to a character that its encoding lacks."""
    if not encoding:
        xml = xml.translate({ord(letter): byte for byte, letter in _windows_1252().items()})
    return xml.encode(encoding or "latin-1", "xmlcharrefreplace")


@functools.cache
def _windows_1252() -> dict[int, str]:
    return {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def _one_newline(text: str) -> str:
    # Looking for one character is many times quicker than looking for two.
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def require_text_size(size: float) -> None:
    """Refuse to write text of `size` bytes that could not be read again."""
    if size > MOST_BYTES:
        raise FileFormatError(
            f"as text it would take about {size / 1e9:.2g} GB, and no more than {MOST_BYTES / 1e9:.2g} GB can be "
            "read; save it as .npz"
        )
