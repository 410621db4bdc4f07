"""Between named parameters and the flat vector that methods work with."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.support.types import Floats, Params


class Block(NamedTuple):
    """One named parameter. `coords` maps each of its dimensions to labels; a scalar has none."""

    name: str
    coords: dict[str, tuple[Any, ...]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))

    def places(self) -> list[str]:
        """Each entry's coordinates as text, which is empty for a scalar."""
        return [", ".join(map(str, at)) for at in itertools.product(*self.coords.values())]


class Layout:
    """The order of the blocks in the flat vector."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks = tuple(blocks)
        self.slices: dict[str, slice] = {}
        self.size = 0
        for block in self.blocks:
            self.slices[block.name] = slice(self.size, self.size + math.prod(block.shape))
            self.size = self.slices[block.name].stop

    def labels(self) -> list[str]:
        """A name for each entry, written as ArviZ does: ``ar[1]``."""
        return [
            f"{block.name}[{place}]" if block.coords else block.name
            for block in self.blocks
            for place in block.places()
        ]

    def split(self, rows: Floats) -> dict[str, Floats]:
        """Each block of an array whose last axis is the flat vector."""
        return {
            block.name: rows[..., self.slices[block.name]].reshape(rows.shape[:-1] + block.shape)
            for block in self.blocks
        }

    def join(self, arrays: Mapping[str, Any], leading: tuple[int, ...]) -> Floats:
        """The inverse of `split`."""
        parts = [np.asarray(arrays[block.name]).reshape(*leading, -1) for block in self.blocks]
        return np.concatenate(parts, axis=-1)

    def unpack(self, flat: Floats) -> Params:
        return {k: v.copy() if v.ndim else float(v) for k, v in self.split(flat).items()}

    def pack(self, params: Params) -> Floats:
        """Check a user's parameters and flatten them."""
        names = ", ".join(self.slices)
        if not isinstance(params, Mapping):
            raise InputError(f"Parameters must be a dict with the keys {names}.")
        for name, value in params.items():
            if name not in self.slices and np.size(value):
                raise InputError(
                    f"The model has no parameter {name!r}. Its parameters are {names}."
                )
        flat = np.empty(self.size)
        for block in self.blocks:
            if block.name not in params:
                raise InputError(f"The parameter {block.name!r} is missing. Give all of {names}.")
            try:
                value = np.asarray(params[block.name], dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"The parameter {block.name!r} must hold numbers.") from None
            if value.squeeze().shape != np.empty(block.shape).squeeze().shape:
                raise InputError(
                    f"The parameter {block.name!r} needs shape {block.shape}, not {value.shape}."
                )
            if not np.isfinite(value).all():
                raise InputError(f"The parameter {block.name!r} must be finite, not {value}.")
            flat[self.slices[block.name]] = value.ravel()
        return flat
