"""The `frames` command: a module for each subcommand."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import click

from frames._version import __version__
from frames.errors import FramesError, FramesWarning

# Each is a module here with a `command`, imported only when it is needed.
COMMANDS = ("tree", "lookup", "motion", "check", "diff", "calibrate", "convert", "plot", "view")
# What a shell reports for a program that Ctrl-C, or a closed pipe, has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


@contextlib.contextmanager
def _closed_pipe() -> Iterator[None]:
    """Click would exit with 1, which here means that errors were found."""
    try:
        yield
    except BrokenPipeError:
        raise click.exceptions.Exit(_PIPE_CLOSED) from None


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            return None
        from frames.cli.completion import with_names

        return with_names(importlib.import_module(f"frames.cli.{cmd_name}").command)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _closed_pipe():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _closed_pipe():
            return super().invoke(ctx)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="frames %(version)s")
def group() -> None:
    """Transforms and motion between the frames of robots and spacecraft.

    Exit status: 0 fine, 1 errors or differences found, 2 could not run.
    """


def _complain(text: str) -> None:
    from frames.findings import escaped_lines

    click.echo(escaped_lines(text), err=True)


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    _complain(f"warning: {message}")


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status."""
    # Not at the top: `main` catches a Ctrl-C during the slow imports only if they happen here.
    from frames.compiler import jit

    with jit.switched_off(), warnings.catch_warnings():
        warnings.simplefilter("always", FramesWarning)
        warnings.showwarning = _show_warning
        try:
            return group.main(arguments, prog_name="frames", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show(shown := io.StringIO())
            _complain(shown.getvalue().removesuffix("\n"))
        except FramesError as error:
            _complain(f"error: {error}")
        except click.Abort:
            return _INTERRUPTED
        return 2


def _guarded() -> int:
    """`run`, with status 2 for whatever else goes wrong, where Python's own would be 1."""
    try:
        return run()
    except BrokenPipeError:
        raise
    except (MemoryError, OSError) as error:
        _complain(f"error: {'out of memory' if isinstance(error, MemoryError) else error}")
    except Exception:
        _complain(f"{traceback.format_exc()}error: this is a fault in frames; please report it")
    return 2


def main() -> NoReturn:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show is no reason to fail.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _guarded()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except OSError as error:  # not even the complaint could be written
        status = _PIPE_CLOSED if isinstance(error, BrokenPipeError) else 2
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Python would try again on its way out, complain, and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
