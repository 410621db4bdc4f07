"""The ``study`` command."""

from pathlib import Path
from typing import Annotated

import typer


def study(
    name: Annotated[
        str,
        typer.Argument(
            help="paper-ar, paper-arma, paper-case, gap, coverage, calibration, large or partial."
        ),
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="Take few repeats, to finish in about a minute.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use your own Dask cluster.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(help="Local processes: by default one a core. 0 runs without Dask."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder for the files: by default study-results, or study-results-quick.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    repeats: Annotated[int | None, typer.Option(help="Replace the number of repeats.")] = None,
) -> None:
    """Run a simulation study, and write its results, figure and tables.

    After an interruption, the same command resumes.
    """
    from eqmbayes.parallel.cluster import connect
    from eqmbayes.studies.named.catalogue import find, run_named

    find(name)
    out = (out or Path("study-results-quick" if quick else "study-results")).expanduser()
    with connect(scheduler) as client:
        text = run_named(
            name, out, quick=quick, seed=seed, repeats=repeats, client=client, workers=workers
        )
    typer.echo(text)
    typer.echo(f"Wrote {out / name}.nc, .png, .csv and .txt.", err=True)
