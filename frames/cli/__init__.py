"""The `frames` command: a module for each subcommand."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from frames._version import __version__
from frames.errors import FramesError, FramesWarning
from frames.kernels import compiler

# Each is a module here with a `command`, imported only when it is needed.
COMMANDS = ("tree", "lookup", "motion", "check", "diff", "convert", "plot", "view")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        return importlib.import_module(f"frames.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="frames %(version)s")
def group() -> None:
    """Transforms and motion between the frames of robots and spacecraft.

    Exit status: 0 fine, 1 errors or differences found, 2 could not run.
    """


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status."""
    with compiler.switched_off(), warnings.catch_warnings():
        warnings.simplefilter("always", FramesWarning)
        warnings.showwarning = _show_warning
        try:
            return group.main(arguments, prog_name="frames", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show()
        except FramesError as error:
            click.echo(f"error: {error}", err=True)
        except click.Abort:
            return 130
        return 2


def main() -> NoReturn:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show is no reason to fail.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(run())
