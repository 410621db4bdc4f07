"""The comparison as a table and as sentences, read from a result's tree."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from eqmbayes.analysis.comparison.tree import stored_layout
from eqmbayes.families.interface.checks import BOUNDARY
from eqmbayes.families.interface.hints import LARGE
from eqmbayes.support.types import Floats

# A gap of z²/2 nats puts an estimate z standard errors from the MLE in its worst direction.
_CLOSE, _USABLE = 0.125, 0.5


def flat(tree: xr.DataTree, group: str, suffix: str = "") -> Floats:
    """The parameters of a group, with the flat vector as the last axis."""
    layout = stored_layout(tree)
    arrays = {name: tree[group][name + suffix].to_numpy() for name in layout.slices}
    block = layout.blocks[0]
    leading = arrays[block.name].shape[: arrays[block.name].ndim - len(block.shape)]
    return layout.join(arrays, leading)


def posterior_label(tree: xr.DataTree) -> str | None:
    if "posterior" not in tree.children:
        return None
    methods = json.loads(tree.attrs["methods"])
    return next(label for label, options in methods.items() if options["method"] == "posterior")


def figures(tree: xr.DataTree) -> pd.DataFrame:
    """One row a method, with its figures of merit; NaN where one does not apply."""
    parts = []
    if "estimates" in tree.children:
        groups = {"loglik": "estimates", "gap": "gap", "gap_scale": "gap", "gap_predicted": "gap"}
        groups |= {"posterior_level": "gap"} | dict.fromkeys(
            ["iterations", "seconds", "converged"], "estimates"
        )
        found = {n: tree[g][n].to_numpy() for n, g in groups.items() if n in tree[g].data_vars}
        parts.append(pd.DataFrame(found, list(tree["estimates"]["estimator"].to_numpy())))
    if label := posterior_label(tree):
        attrs = tree["posterior"].attrs
        row = {"seconds": attrs["sampling_time"], "converged": bool(attrs["converged"])}
        parts.append(pd.DataFrame(row, [label]))
    table = pd.concat(parts)
    order = [label for label in json.loads(tree.attrs["methods"]) if label in table.index]
    return table.loc[order].rename_axis("estimator")


def values(tree: xr.DataTree) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each method's parameters, and the standard errors or posterior sds that exist."""
    rows, errors = {}, {}
    if "estimates" in tree.children:
        labels = tree["estimates"]["estimator"].to_numpy().tolist()
        rows = dict(zip(labels, flat(tree, "estimates"), strict=True))
    if "standard_errors" in tree.children:
        errors["mle"] = flat(tree, "standard_errors")
    if label := posterior_label(tree):
        draws = flat(tree, "posterior")
        rows[label], errors[label] = draws.mean(axis=(0, 1)), draws.std(axis=(0, 1), ddof=1)
    order = [label for label in json.loads(tree.attrs["methods"]) if label in rows]
    labels = stored_layout(tree).labels()
    estimates, uncertainties = (
        pd.DataFrame.from_dict(x, orient="index", columns=labels) for x in (rows, errors)
    )
    return estimates.loc[order].rename_axis("estimator"), uncertainties


def _listed(labels: list[str]) -> str:
    return labels[0] if len(labels) == 1 else f"{', '.join(labels[:-1])} and {labels[-1]}"


def _rounded(gap: float) -> str:
    return f"{gap:,.0f}" if 999.5 <= gap < 1e9 else f"{gap:.3g}"


def verdict(tree: xr.DataTree) -> str:
    """Whether each point estimate is close enough to the MLE to use in its place."""
    table = figures(tree).drop(index="mle", errors="ignore")
    measured = "gap" in table
    if "gap_predicted" not in table:
        return ""
    methods = json.loads(tree.attrs["methods"])
    in_model = [x for x in table.index if methods[x]["method"] != "em_state_space"]
    table = table.loc[in_model].dropna(subset="loglik")
    gaps = table["gap" if measured else "gap_predicted"]
    nats = "nats" if measured else "nats, as predicted from the score"
    cautions = json.loads(tree.attrs["warnings"]).get("mle", [])
    on_boundary = any(BOUNDARY in text for text in cautions)
    otherwise, sentences = "" if on_boundary else ": prefer the MLE", []
    if close := list(gaps.index[gaps < _CLOSE]):
        sentences.append(
            f"{_listed(close)} can stand in for the MLE: within half a standard error of it "
            f"(under {_CLOSE} {nats})."
        )
    for label, gap in gaps[gaps >= _CLOSE].items():
        cause = ", mostly through sigma" if table["gap_scale"][label] > 0.5 * gap else ""
        advice = ": good enough for rough work" if gap < _USABLE else otherwise
        distance = f"{np.sqrt(2 * gap):.1f} standard errors"
        if (size := stored_layout(tree).size) > LARGE:
            distance = (
                f"{np.sqrt(2 * gap / size):.2g} standard errors in each of {size:,} parameters"
            )
            advice = ": good enough for filling" if gap < _CLOSE * size else otherwise
        sentences.append(
            f"{label} falls short by {_rounded(gap)} {nats}{cause}, or about {distance}{advice}."
        )
    if on_boundary and sentences:
        sentences.append("But the MLE is on a boundary: prefer the posterior, or another model.")
    if unknown := list(gaps.index[gaps.isna()]):
        sentences.append(
            f"The score cannot tell how far {_listed(unknown)} is from the MLE: use compare."
        )
    return " ".join(sentences)
