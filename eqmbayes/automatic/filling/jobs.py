"""The pieces of `impute` that can run on a cluster, with answers that a checkpoint can hold."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.analysis.limits import Bounds
from eqmbayes.automatic.filling.cleaning import wild_readings
from eqmbayes.automatic.filling.ensemble.choice import Settings
from eqmbayes.automatic.filling.ensemble.quantiles import Quantiles
from eqmbayes.automatic.filling.ensemble.ranks import Ranked
from eqmbayes.automatic.filling.ensemble.split_normal import SplitNormal
from eqmbayes.automatic.filling.ensemble.whole_numbers import WholeNumbers
from eqmbayes.automatic.filling.group import Distribution, FilledColumn, fill_group
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.automatic.filling.related import Group
from eqmbayes.automatic.responses import ResponseKind
from eqmbayes.families.catalogue import described_model
from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.runner import failure_reason
from eqmbayes.parallel.checkpoint import Checkpoint
from eqmbayes.parallel.plan import Jobs, answers_to
from eqmbayes.parallel.settings import digest
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools

type _Record = dict[str, Any]

_DISTRIBUTIONS: dict[str, Any] = {
    x.__name__: x for x in (SplitNormal, Quantiles, WholeNumbers, Ranked)
}


@dataclass(frozen=True)
class JobSite:
    """Where the jobs run, and the folder that keeps their answers under these `settings`."""

    client: Any
    workers: int | None
    out: PathLike | None
    settings: dict[str, Any]

    def answers(self, stage: str, jobs: Jobs) -> list[Any]:
        saved = None if self.out is None else Checkpoint(self.out, self.settings, stage)
        return answers_to(jobs, self.client, self.workers, saved)


def _wild_rows(response: ResponseKind, job: tuple[Observations, Kind]) -> list[int] | str:
    try:
        return wild_readings(*job, response).tolist()
    except Exception as error:
        return failure_reason(error)


def find_outliers(
    data: Observations, usable: Bools, kinds: list[Kind], response: ResponseKind, site: JobSite
) -> tuple[Bools, dict[int, str]]:
    """The wild cells as (time, series), and by column the reason for any failure."""
    columns = np.flatnonzero(usable).tolist()
    pieces = [(data.only([k]), kinds[k]) for k in columns]
    work = functools.partial(_wild_rows, response)
    jobs = Jobs(description="Looking for outliers", jobs=pieces, work=work, lost=str)
    cells, failures = np.zeros(data.table.shape, dtype=bool), {}
    for k, answer in zip(columns, site.answers("outliers", jobs), strict=True):
        if isinstance(answer, str):
            failures[k] = answer
        else:
            cells[answer, k] = True
    return cells, failures


class _GroupJob(NamedTuple):
    """A group's own data, kinds and bounds, and the positions of its targets in them."""

    data: Observations
    targets: list[int]
    kinds: list[Kind]
    bounds: Bounds
    settings: Settings


def _job(
    data: Observations, group: Group, kinds: list[Kind], bounds: Bounds, settings: Settings
) -> _GroupJob:
    return _GroupJob(
        data.only(group.columns),
        [group.columns.index(k) for k in group.targets],
        [kinds[k] for k in group.columns],
        Bounds(*(limits[group.columns] for limits in bounds)),
        settings,
    )


def _records(job: _GroupJob) -> list[_Record | str]:
    """For each target, its fill or why it has none. If the group fails, each tries alone."""
    try:
        found = fill_group(*job)
    except Exception as error:
        reason = failure_reason(error)
        if job.data.table.shape[1] == 1:
            return [reason]
        alone = [
            _job(job.data, Group([k], [k]), job.kinds, job.bounds, job.settings)
            for k in job.targets
        ]
        return [_records(single)[0] for single in alone]
    return list(map(_record, found))


def _record(column: FilledColumn) -> _Record:
    parts = {
        name: [type(distribution).__name__, *(np.asarray(x).tolist() for x in distribution)]
        for name in ("distribution", "censored")
        if (distribution := getattr(column, name))
    }
    return column._asdict() | parts | {"model": column.model._describe()}


def _distribution(record: list[Any]) -> Distribution:
    name, *parts = record
    return _DISTRIBUTIONS[name]._make(
        np.array(x, float) if isinstance(x, list) else x for x in parts
    )


def _column(record: _Record, k: int, group: Group) -> FilledColumn:
    model = described_model(record["model"])
    assert model is not None
    parts: _Record = {
        x: _distribution(record[x]) for x in ("distribution", "censored") if record.get(x)
    }
    modelled = tuple(group.columns) if model._several_series else (k,)
    return FilledColumn(**record | parts)._replace(model=model, modelled=modelled)


def fill_groups(
    data: Observations,
    groups: list[Group],
    kinds: list[Kind],
    bounds: Bounds,
    settings: Settings,
    site: JobSite,
) -> tuple[dict[int, FilledColumn], dict[int, str]]:
    """By column: its fill, and the reason for any failure."""
    pieces = [_job(data, group, kinds, bounds, settings) for group in groups]
    jobs = Jobs(description="Filling the gaps", jobs=pieces, work=_records, lost=str)
    # Answers are kept by their number, which means nothing under another grouping.
    stage, columns, failures = f"fills-{digest(groups)}", {}, {}
    for group, answer in zip(groups, site.answers(stage, jobs), strict=True):
        records = [answer] * len(group.targets) if isinstance(answer, str) else answer
        for k, record in zip(group.targets, records, strict=True):
            if isinstance(record, str):
                failures[k] = record
            else:
                columns[k] = _column(record, k, group)
    return dict(sorted(columns.items())), failures
