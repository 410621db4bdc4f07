"""Flags that make no sense together, or alone."""

from collections.abc import Collection

from eqmbayes.errors import InputError

# For a flag, those that it cannot go with, and why.
_EXCLUDED = (
    ("continuous", "structural factors lags", "each names a model of its own"),
    ("structural", "factors order", "each names a model of its own"),
    ("factors", "order", "each names a model of its own"),
    ("pooled", "structural factors", "the units share an ARMA, AR or CARMA model"),
    ("pooled", "period", "seasons are not selected for a panel. Use --fourier or --calendar"),
    ("continuous", "average", "one keeps the times, and the other puts them on a grid"),
    ("continuous", "seasonal period fourier", "those count steps. For a season, use --calendar"),
    ("continuous", "init", "the series always starts in its stationary distribution"),
    ("structural", "seasonal period calendar", "its seasons are given by --fourier PERIOD:K"),
    ("structural", "drift no-mean", "its level wanders. For a trend, add --slope"),
    ("structural", "transform init", "it has no such option"),
    (
        "factors",
        "seasonal period fourier calendar drift no-mean",
        "each series has a constant mean",
    ),
    ("factors", "transform init", "it has no such option"),
)
# For a flag, those of which it needs one.
_NEEDED = (
    ("pooled", "by columns", "to tell the units apart"),
    ("varying", "pooled", "as it names the terms that differ between units"),
    ("effects", "pooled", "as only a panel has effects for each unit"),
    ("slope", "structural", "as it adds a slope to that model's level"),
    ("factors", "columns by", "to read several series"),
    ("states", "structural factors", "as other models have no named states"),
)


def refuse_conflicts(given: Collection[str]) -> None:
    """Refuse the `given` flags, which are named without their dashes, unless they go together."""
    for flag, others, reason in _EXCLUDED:
        for other in others.split():
            if flag in given and other in given:
                raise InputError(f"--{flag} cannot go with --{other}: {reason}.")
    for flag, others, reason in _NEEDED:
        if flag in given and not any(other in given for other in others.split()):
            raise InputError(f"--{flag} needs --{' or --'.join(others.split())}, {reason}.")
