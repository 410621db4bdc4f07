"""Imports of the packages that only some users need."""

import importlib
from types import ModuleType


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the extra that provides it."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra to install for `purpose`."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra. In a clone of eqmbayes, run: "
            f'pip install ".[{extra}]"'
        ) from error
