"""What the commands print and write."""

import json
import sys
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from eqmbayes.cli.flags import Flags, log
from eqmbayes.errors import InputError
from eqmbayes.files.destination import check_name, same_file, write_table
from eqmbayes.files.layout.encoding import Format
from eqmbayes.files.writer import frame_csv
from eqmbayes.result import Result


def check_outputs(
    flags: Flags,
    source: Path | None,
    out: Path | None,
    usual: str,
    report: Path | None = None,
    *,
    checkpoint: Path | None = None,
    overwrite: bool | None = None,
) -> None:
    """Refuse a bad destination before the work rather than after it.

    `usual` is the suffix that suits `out`. `overwrite` is None unless `out` holds all the data.
    """
    outputs = {"--out": (out, usual), "--report": (report, ".html")}
    outputs |= {"--states": (flags.states, ".csv"), "--effects": (flags.effects, ".csv")}
    claims = [(flag, path) for flag, (path, _) in outputs.items() if path is not None]
    for flag, path in claims:
        if source is not None and same_file(path, source):
            if flag != "--out" or overwrite is None:
                raise InputError(
                    f"{path} is the input file, and {flag} would destroy its data. "
                    "Choose another name."
                )
            if not overwrite:
                raise InputError(
                    f"{path} is the input file. Choose another name, or fill it in place with "
                    "--overwrite."
                )
        check_name(path, outputs[flag][1])
    if checkpoint is not None:
        claims += [("--checkpoint", checkpoint / name) for name in ("", "settings.json")]
    for (flag, path), (other_flag, other) in combinations(claims, 2):
        if same_file(path, other):
            raise InputError(f"{flag} and {other_flag} would both write {path}. Give each its own.")


def _json_numbers(value: Any) -> Any:
    """A number or array as JSON values, with null for NaN."""
    array = np.asarray(value, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def _json_text(result: Result) -> str:
    y, table, methods = result._outline["observed_data"]["y"], result.summary(), {}
    for label in result.methods:
        row = table.loc[label] if label in table.index else {}
        methods[label] = {
            "params": {name: _json_numbers(value) for name, value in result.params(label).items()},
            "loglik": _json_numbers(row.get("loglik", np.nan)),
            "gap": _json_numbers(row.get("gap", np.nan)),
            "converged": bool(row.get("converged", False)),
            "warnings": result.warnings.get(label, []),
        }
    top = {"n": y.size, "missing": int(y.isnull().sum()), "model": repr(result.model)}
    return json.dumps(top | {"methods": methods})


def write_if_asked(path: Path | None, write: Callable[[Path], None]) -> None:
    if path is not None:
        write(path)
        log.info("Wrote %s.", path)


def write_tables(flags: Flags, result: Result, prob: float = 0.9) -> None:
    """The states and the effects, if they were asked for."""
    if flags.states is not None:
        show_csv(frame_csv(result.states(prob=prob)), flags.states, Format())
    if flags.effects is not None:
        show_csv(frame_csv(result.effects()), flags.effects, Format())


def show_result(result: Result, as_json: bool, out: Path | None, report: Path | None) -> None:
    from eqmbayes.views.display import as_text

    print(_json_text(result) if as_json else as_text(result._outline, warnings=False))
    write_if_asked(out, result.save)
    write_if_asked(report, result.report)


def show_csv(text: str, out: Path | None, style: Format) -> None:
    if out is not None:
        write_if_asked(out, lambda path: write_table(text, path, style))
    elif hasattr(sys.stdout, "buffer"):
        # The locale's encoding may lack characters that the table has.
        sys.stdout.flush()
        sys.stdout.buffer.write(style.encode(text))
    else:
        sys.stdout.write(text)
