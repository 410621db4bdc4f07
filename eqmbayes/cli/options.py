"""The arguments and options that several commands declare."""

from pathlib import Path
from typing import Annotated

import typer

from eqmbayes.methods.runner import BY_NAME

FILE_HELP = "A CSV, TSV or xlsx file."
File = Annotated[Path, typer.Argument(help=FILE_HELP, show_default=False)]
MethodName = Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(BY_NAME)}.")]
Saved = Annotated[Path | None, typer.Option(help="Save the result as NetCDF.")]
Written = Annotated[
    Path | None, typer.Option(help="Write a .csv or .csv.gz file, not to the screen.")
]
Report = Annotated[Path | None, typer.Option(help="Write an HTML page with tables and plots.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Prob = Annotated[float, typer.Option(help="The probability that each interval holds.")]
# Every command accepts the flag, but only a filled table may take the place of the data.
IdleOverwrite = Annotated[bool, typer.Option("--overwrite", hidden=True)]
