"""Runs a study by name and writes its files."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from eqmbayes.errors import FitWarning, InputError
from eqmbayes.files.atomic import atomic_path, write_bytes
from eqmbayes.parallel.checkpoint import write_netcdf
from eqmbayes.studies import Study, run
from eqmbayes.studies.named import (
    calibration,
    coverage,
    gap,
    large,
    paper,
    paper_report,
    partial,
    partial_report,
    tables,
)


@dataclass(frozen=True)
class NamedStudy:
    title: str
    #: By the label of its system, a function from `quick` to a part of the study.
    parts: Mapping[str, Callable[[bool], Study]]
    #: The module whose `tables(results)` and `figure(results, title)` present it.
    report: ModuleType


#: What stands where a system lacks a length that another has, in the variables that cannot be NaN.
_NOT_RUN = {"failed": False, "converged": False, "message": ""}
STUDIES = {
    "paper-ar": NamedStudy("Random AR systems", {"AR": paper.ar}, paper_report),
    "paper-arma": NamedStudy("Random ARMA(2, 2) systems", {"ARMA(2, 2)": paper.arma}, paper_report),
    "paper-case": NamedStudy(
        "One ARMA(2, 2) series, many masks", {"ARMA(2, 2)": paper.case}, paper_report
    ),
    "gap": NamedStudy("The gap to the MLE", {"ARMA(1, 1)": gap.design}, gap),
    "coverage": NamedStudy(
        "Bias and the coverage of 90% intervals", {"ARMA(1, 1)": coverage.design}, coverage
    ),
    "calibration": NamedStudy(
        "Ranks of the truth in the posterior", calibration.PARTS, calibration
    ),
    "large": NamedStudy("Long lags and many series", large.PARTS, large),
    "partial": NamedStudy("Censored values and counts", partial.PARTS, partial_report),
}


def find(name: str) -> NamedStudy:
    if name not in STUDIES:
        raise InputError(f"There is no study {name!r}. Choose from {', '.join(STUDIES)}.")
    return STUDIES[name]


def run_named(
    name: str, out: Path, *, quick: bool, seed: int, repeats: int | None, **placement: Any
) -> str:
    """Write NAME.nc, NAME.png, NAME.csv and NAME.txt in `out`, and return the text of the last."""
    named, parts = find(name), []
    for number, design in enumerate(named.parts.values(), 1):
        study = design(quick)
        study = replace(study, seed=seed, repeats=study.repeats if repeats is None else repeats)
        # The tables count the failures and give their reasons.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            parts.append(run(study, out=out / f"{name}-progress" / str(number), **placement))
    results = parts[0] if len(parts) == 1 else _joined(parts, list(named.parts))
    write_netcdf(results, out / f"{name}.nc")
    return _write_report(named, results, out / name)


def _joined(parts: list[xr.Dataset], systems: list[str]) -> xr.Dataset:
    """A system that is censored has one share, which its label gives."""
    parts = [x.squeeze("censored", drop=True) if "censored" in x.dims else x for x in parts]
    results = xr.concat(parts, "system", join="outer", fill_value=_NOT_RUN)
    return results.assign_coords(system=systems).reindex(_labels_in_order(parts))


def _labels_in_order(parts: list[xr.Dataset]) -> dict[Any, list[Any]]:
    """Joining sorts the labels. These are in the order of the largest system, and then the last."""
    parts = [max(parts[::-1], key=lambda x: x.sizes.get("parameter", 0)), *parts[::-1]]
    return {
        dim: list(dict.fromkeys(x for part in parts for x in part.indexes.get(dim, ())))
        for dim in parts[0].indexes
    }


def _write_report(named: NamedStudy, results: xr.Dataset, stem: Path) -> str:
    found = [*named.report.tables(results), tables.outcomes(results)]
    title = f"{named.title} ({results.sizes['repeat']:,} repeats)"
    sections = [f"{title}. Brackets hold 95% intervals.", *(x.text() for x in found if x.across)]
    if results["failed"].any():
        sections.append(f"Why fits failed\n{tables.reasons(results)}")
    text = "\n\n".join(sections)
    write_bytes(f"{text}\n".encode(), stem.with_suffix(".txt"))
    write_bytes(tables.long_form(found).to_csv(index=False).encode(), stem.with_suffix(".csv"))
    with atomic_path(stem.with_suffix(".png")) as path:
        named.report.figure(results, title).savefig(path, dpi=130)
    return text
