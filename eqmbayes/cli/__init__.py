"""The command line: arguments in, tables out."""

import atexit
import gc
import logging
import sys
import warnings
from typing import Any

from eqmbayes.cli.menu import app_for
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.support.extras import MissingExtraError
from eqmbayes.support.progress import show_progress

__all__ = ["main"]


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _collect_garbage_rarely() -> None:
    """A command's objects are mostly those of its imports, which are never garbage.

    Searching them again and again, and once more at exit, takes a good part of a short run.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with 2, and no traceback, if the input is bad."""
    if arguments is None:  # the process is ours
        _collect_garbage_rarely()
    log, notes = logging.getLogger("eqmbayes"), logging.StreamHandler(sys.stderr)
    notes.setFormatter(logging.Formatter("Note: %(message)s"))
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    show_progress(True)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console that cannot show a name
    try:
        with warnings.catch_warnings(action="always", category=FitWarning):
            warnings.showwarning = _show_warning
            app = app_for(sys.argv[1:] if arguments is None else arguments)
            app(arguments, prog_name="eqmbayes")
    except (InputError, MissingExtraError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, OSError) else 2)  # a full disk, say, is not bad input
    finally:
        show_progress(None)
        log.removeHandler(notes)
        log.setLevel(level)
