"""The command line: arguments in, tables out."""

import logging
import sys
import warnings
from typing import Any

import typer

from eqmbayes.cli import commands
from eqmbayes.cli.study import study
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.support.extras import MissingExtraError
from eqmbayes.support.progress import show_progress

__all__ = ["main"]

_app = typer.Typer(
    help="Fit, compare, fill and forecast time series with gaps.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for _command in (
    commands.compare,
    commands.fit,
    commands.impute,
    commands.forecast,
    commands.select,
    study,
):
    _app.command()(_command)


@_app.callback(invoke_without_command=True)
def _top(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        import eqmbayes

        print(eqmbayes.__version__)
        raise typer.Exit


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with 2, and no traceback, if the input is bad."""
    log, notes = logging.getLogger("eqmbayes"), logging.StreamHandler(sys.stderr)
    notes.setFormatter(logging.Formatter("Note: %(message)s"))
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    show_progress(True)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console that cannot show a name
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FitWarning)
            warnings.showwarning = _show_warning
            _app(arguments, prog_name="eqmbayes")
    except (InputError, MissingExtraError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:  # such as a full disk
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        show_progress(None)
        log.removeHandler(notes)
        log.setLevel(level)
