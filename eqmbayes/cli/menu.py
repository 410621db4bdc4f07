"""The list of commands. Only the one that is asked for is imported, as that takes a second."""

import importlib
from collections.abc import Sequence
from typing import NamedTuple

import typer


class Command(NamedTuple):
    #: The module of `eqmbayes.cli` that has a function of the command's name.
    module: str
    summary: str


COMMANDS = {
    "compare": Command("commands", "Fit one model by several methods, and compare them."),
    "fit": Command("commands", "Fit a model by one method."),
    "impute": Command("impute", "Fill the gaps, with intervals."),
    "forecast": Command("commands", "Forecast, with intervals."),
    "select": Command("commands", "Choose differencing and orders."),
    "study": Command("study", "Run a simulation study."),
}


def _program(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        import eqmbayes

        print(eqmbayes.__version__)
        raise typer.Exit


def _placeholder() -> None:
    """Stands for a command that the arguments do not name."""


def app_for(arguments: Sequence[str]) -> typer.Typer:
    """The program that runs these arguments."""
    asked_for = next((word for word in arguments if not word.startswith("-")), None)
    app = typer.Typer(
        help="Fit, compare, fill and forecast time series with gaps.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        # Importing Rich would double the wait for the bare list.
        rich_markup_mode="rich" if asked_for else None,
    )
    app.callback(invoke_without_command=True)(_program)
    for name, entry in COMMANDS.items():
        function = _placeholder
        if name == asked_for:
            function = getattr(importlib.import_module(f"eqmbayes.cli.{entry.module}"), name)
        app.command(name, short_help=entry.summary)(function)
    return app
