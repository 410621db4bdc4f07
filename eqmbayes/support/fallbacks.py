"""The warning that a library has changed under one of our short cuts."""

import warnings

_reported: set[str] = set()


def report_fallback(library: str, error: BaseException) -> None:
    """Warn, once for each library, that its public interface is used from here on."""
    if library in _reported:
        return
    _reported.add(library)
    cause = str(error).strip().partition("\n")[0][:200]
    warnings.warn(
        f"This version of {library} has changed an interface that eqmbayes uses for speed "
        f"({type(error).__name__}: {cause}). The public one is used instead, which is slower "
        "and as accurate. A newer eqmbayes may mend this.",
        RuntimeWarning,
        stacklevel=2,
    )
