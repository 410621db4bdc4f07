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
    """The order of the blocks in the flat vector.

    A matrix named in `triangular` is zero above its diagonal, and the vector leaves that out.
    """

    def __init__(self, blocks: Iterable[Block], triangular: Iterable[str] = ()) -> None:
        self.blocks, self.triangular = tuple(blocks), tuple(triangular)
        self.slices: dict[str, slice] = {}
        #: Which of each block's flattened entries the vector holds.
        self.held: dict[str, Any] = {}
        self.size = 0
        for block in self.blocks:
            held: Any = slice(None)
            count = math.prod(block.shape)
            if block.name in self.triangular:
                count = len(held := np.flatnonzero(np.tril(np.ones(block.shape))))
            self.held[block.name], self.slices[block.name] = (
                held,
                slice(self.size, self.size + count),
            )
            self.size += count

    def _places(self, block: Block) -> list[str]:
        return np.array(block.places())[self.held[block.name]].tolist()

    def labels(self) -> list[str]:
        """A name for each entry, written as ArviZ does: ``ar[1]``."""
        return [
            f"{block.name}[{place}]" if block.coords else block.name
            for block in self.blocks
            for place in self._places(block)
        ]

    def without_zeros(self) -> "Layout":
        """The same vector, with each triangular block as a list of its other entries."""
        return Layout(
            Block(x.name, {f"{x.name}_entry": tuple(self._places(x))})
            if x.name in self.triangular
            else x
            for x in self.blocks
        )

    def split(self, rows: Floats) -> dict[str, Floats]:
        """Each block of an array whose last axis is the flat vector."""
        found = {}
        for block in self.blocks:
            entries = rows[..., self.slices[block.name]]
            if block.name in self.triangular:
                whole = np.zeros((*rows.shape[:-1], math.prod(block.shape)))
                whole[..., self.held[block.name]], entries = entries, whole
            found[block.name] = entries.reshape(rows.shape[:-1] + block.shape)
        return found

    def join(self, arrays: Mapping[str, Any], leading: tuple[int, ...]) -> Floats:
        """The inverse of `split`."""
        parts = {name: np.asarray(arrays[name]).reshape(*leading, -1) for name in self.slices}
        return np.concatenate([x[..., self.held[name]] for name, x in parts.items()], axis=-1)

    def require_zeros(self, block: Block, values: Floats) -> None:
        """Refuse entries above the diagonal of a triangular block, or of a stack of them."""
        if block.name in self.triangular and np.triu(values.reshape(-1, *block.shape), 1).any():
            raise InputError(
                f"{block.name} must be zero above its diagonal, which fixes the rotation."
            )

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
            self.require_zeros(block, value)
            flat[self.slices[block.name]] = value.ravel()[self.held[block.name]]
        return flat
