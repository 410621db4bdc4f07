"""The route that studies, `fit_many` and `impute` share: resume, run, save and report failures."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.runner import warn
from eqmbayes.parallel.checkpoint import Checkpoint
from eqmbayes.parallel.execution import Work, check_placement, execute
from eqmbayes.support.progress import task

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, kw_only=True)
class Jobs:
    """Pieces of work that do not depend on each other."""

    description: str
    jobs: Sequence[Any]
    #: From a job to its answer, made of JSON values.
    work: Work
    #: From a message to the answer of a job that gave none.
    lost: Callable[[str], Any]


@dataclass(frozen=True, kw_only=True)
class Plan(Jobs):
    """Jobs whose answers become a dataset."""

    settings: Mapping[str, Any]
    assemble: Callable[[list[Any]], "xr.Dataset"]


def answers_to(jobs: Jobs, client: Any, workers: int | None, saved: Checkpoint | None) -> list[Any]:
    """In the order of the jobs. Those already `saved` are not run again; the rest are added."""
    answers = saved.answers() if saved else {}
    left = [(number, job) for number, job in enumerate(jobs.jobs) if number not in answers]
    with (
        task(jobs.description, len(jobs.jobs)) as show,
        closing(execute(jobs.work, left, jobs.lost, client, workers)) as batches,
    ):
        show(len(answers))
        for batch in batches:
            if saved:
                saved.add(batch)
            answers.update(batch)
            show(len(answers))
    return [answers[number] for number in range(len(jobs.jobs))]


def run_plan(plan: Plan, client: Any, workers: int | None, out: PathLike | None) -> "xr.Dataset":
    check_placement(client, workers)
    saved = None if out is None else Checkpoint(out, plan.settings)
    results = saved.results() if saved else None
    if results is None:
        results = plan.assemble(answers_to(plan, client, workers, saved))
        results.attrs["eqmbayes_version"] = version("eqmbayes")
        if saved:
            saved.finish(results)
    failed = results["failed"].to_numpy()
    if failed.any():
        warn(
            f"{failed.sum():,} of {failed.size:,} fits failed; see the variables 'failed' and "
            f"'message'. The first: {results['message'].to_numpy()[failed][0]}"
        )
    return results
