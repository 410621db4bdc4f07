"""What the commands print and write."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from eqmbayes.cli.flags import log
from eqmbayes.errors import InputError
from eqmbayes.files.writer import check_output, write_text
from eqmbayes.result import Result


def check_outputs(source: Path | None, overwrite: bool, *paths: Path | None) -> None:
    """Refuse a bad destination before the work rather than after it."""
    given = [path for path in paths if path is not None]
    if len({path.resolve() for path in given}) < len(given):
        raise InputError("--out and --report name the same file. Give each its own.")
    for path in given:
        check_output(path, source=source, overwrite=overwrite)


def plain(value: Any) -> Any:
    """A number or array as JSON values, with null for NaN."""
    array = np.asarray(value, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def as_json(result: Result) -> str:
    y, table, methods = result.tree["observed_data"]["y"], result.summary(), {}
    for label in result.methods:
        row = table.loc[label] if label in table.index else {}
        methods[label] = {
            "params": {name: plain(value) for name, value in result.params(label).items()},
            "loglik": plain(row.get("loglik", np.nan)),
            "gap": plain(row.get("gap", np.nan)),
            "converged": bool(row.get("converged", False)),
            "warnings": result.warnings.get(label, []),
        }
    top = {"n": y.size, "missing": int(y.isnull().sum()), "model": repr(result.model)}
    return json.dumps(top | {"methods": methods})


def show_result(result: Result, as_data: bool, out: Path | None, report: Path | None) -> None:
    from eqmbayes.views.display import as_text

    print(as_json(result) if as_data else as_text(result.tree, warnings=False))
    for path, write in ((out, result.save), (report, result.report)):
        if path is not None:
            write(path)
            log.info("Wrote %s.", path)


def show_csv(text: str, out: Path | None, source: Path, overwrite: bool) -> None:
    if out is None:
        sys.stdout.write(text)
    else:
        write_text(text, out, source=source, overwrite=overwrite)
        log.info("Wrote %s.", out)
