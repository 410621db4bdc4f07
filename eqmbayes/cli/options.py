"""The arguments and options that several commands declare."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eqmbayes.methods.runner import BY_NAME


def panel_option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    """An option that the help lists under the heading `panel`, without its default."""
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


FILE_HELP = "A CSV, TSV or xlsx file."
File = Annotated[Path, typer.Argument(help=FILE_HELP, show_default=False)]
MethodName = Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(BY_NAME)}.")]
NetcdfOut = Annotated[Path | None, typer.Option(help="Save the result as NetCDF.")]
CsvOut = Annotated[
    Path | None, typer.Option(help="Write a .csv or .csv.gz file, not to the screen.")
]
Report = Annotated[Path | None, typer.Option(help="Write an HTML page with tables and plots.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Prob = Annotated[float, typer.Option(help="The probability that each interval holds.")]
# Every command accepts the flag, but only a filled table may take the place of the data.
IgnoredOverwrite = Annotated[bool, typer.Option("--overwrite", hidden=True)]
