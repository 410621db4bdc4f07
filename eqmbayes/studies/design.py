"""The description of a study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model
from eqmbayes.methods.runner import Methods, labelled
from eqmbayes.studies.censoring import CENSORINGS, Censoring
from eqmbayes.studies.fit import Fit
from eqmbayes.studies.patterns import PATTERNS, Pattern
from eqmbayes.support.checks import MOST_ROWS, as_list, count_up_to, number, one_of, whole_number
from eqmbayes.support.types import Params

type System = tuple[Model, Params]


@dataclass(frozen=True, kw_only=True)
class Study:
    """Series to simulate, gaps to cut in them and methods to fit, in every combination.

    Parameters
    ----------
    system : (model, params), or function
        What to simulate and fit. A function takes a NumPy generator and returns such a pair; each
        repeat has its own draw, which may differ from the others in order too.
    lengths : int or sequence of int
        The number of steps that the methods are given, gaps included.
    missing : float or sequence of float
        The share of those steps to remove.
    patterns : name, function, sequence of them, or dict of them by label
        "scattered", "runs", "periodic", or ``function(n, share, rng)`` that returns `n` booleans,
        True at the gaps. For several series it may return (n, series) of them.
    censored : float or sequence of float, optional
        The share of the remaining values to know only by a limit. It adds the dimension `censored`.
    censoring : "below", "above" or function
        Whether those are the lowest values or the highest. For limits of your own, pass
        ``function(y, share, rng)``, which returns the `Readings` of the array `y`.
    methods : as in `compare`
        The MLE always runs, because the likelihood gap is measured from it.
    repeats : int
    holdout : int
        Further steps to simulate after the end. Only `measure` sees them.
    same_series : bool
        Whether every repeat has the same system and series, so that only the gaps vary.
    measure : function, optional
        Takes each `Fit` that succeeded and returns a dict of your own figures. A figure is a
        number, a one-dimensional array, or a Series, whose index becomes a dimension.
    seed : int

    Raises
    ------
    InputError
        If a setting cannot be used.
    """

    system: System | Callable[[np.random.Generator], System]
    lengths: int | Sequence[int]
    missing: float | Sequence[float] = 0.3
    patterns: str | Pattern | Sequence[str | Pattern] | Mapping[str, str | Pattern] = "scattered"
    censored: float | Sequence[float] | None = None
    censoring: str | Censoring = "below"
    methods: Methods = ("naive", "eqm", "eqm_balanced", "em", "mle")
    repeats: int = 100
    holdout: int = 0
    same_series: bool = False
    measure: Callable[[Fit], Mapping[str, Any]] | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not callable(self.system):
            checked_system(self.system)
        if self.measure is not None and not callable(self.measure):
            raise InputError(f"measure must be a function of one fit, not {self.measure!r}.")
        one_of("same_series", self.same_series, True, False)
        lengths = [whole_number("A length", n, 1) for n in as_list(self.lengths)]
        shares = [number("A share missing", x, 0, 1) for x in as_list(self.missing)]
        settled = {
            "lengths": _distinct("lengths", lengths),
            "missing": _distinct("missing", shares),
            "patterns": _labelled_patterns(self.patterns),
            "censored": _censored_shares(self.censored, self.censoring),
            "methods": labelled(self.methods),
            "repeats": count_up_to("repeats", self.repeats, 1, MOST_ROWS),
            "holdout": whole_number("holdout", self.holdout),
            "seed": whole_number("seed", self.seed),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)


def checked_system(system: Any) -> System:
    match system:
        case (Model() as model, Mapping() as params):
            return model, dict(params)
    raise InputError(
        "system must be a model and its parameters, such as (eb.ARMA(1, 0), {'ar': [0.5], "
        f"'mu': 0, 'sigma': 1}}), or a function that returns them, not {system!r}."
    )


def _distinct(name: str, values: list[Any]) -> tuple[Any, ...]:
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} must list at least one value and none twice, not {values}.")
    return tuple(values)


def _censored_shares(given: Any, censoring: Any) -> tuple[float, ...] | None:
    if not (callable(censoring) or (isinstance(censoring, str) and censoring in CENSORINGS)):
        raise InputError(
            f"There is no censoring {censoring!r}. Choose from {', '.join(CENSORINGS)}, "
            "or pass a function(y, share, rng)."
        )
    if given is not None:
        return _distinct("censored", [number("A share censored", x, 0, 1) for x in as_list(given)])
    if censoring != "below":
        raise InputError("censoring needs the shares to censor. Give them, as in censored=0.3.")
    return None


def _labelled_patterns(given: Any) -> dict[str, Pattern]:
    if isinstance(given, Mapping):
        labels, patterns = list(given), list(given.values())
    else:
        patterns = as_list(given)
        labels = [x if isinstance(x, str) else getattr(x, "__name__", "custom") for x in patterns]
    for pattern in patterns:
        if not (callable(pattern) or (isinstance(pattern, str) and pattern in PATTERNS)):
            raise InputError(
                f"There is no gap pattern {pattern!r}. Choose from {', '.join(PATTERNS)}, "
                "or pass a function(n, share, rng)."
            )
    functions = [PATTERNS[x] if isinstance(x, str) else x for x in patterns]
    return dict(zip(_distinct("patterns", list(map(str, labels))), functions, strict=True))
