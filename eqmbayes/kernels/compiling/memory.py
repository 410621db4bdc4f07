"""Work arrays as long as the series.

On a long series, faulting fresh pages in costs more than the filter itself, and Numba's allocator
takes none of NumPy's precautions against it.
"""

import mmap
import sys
from typing import Any

import numpy as np
from numba import types

from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.support.types import Floats

_HUGE_PAGES = getattr(mmap, "MADV_HUGEPAGE", 0) if sys.platform == "linux" else 0
_PAGE, _LARGE = mmap.PAGESIZE, 4 << 20
_madvise = types.ExternalFunction("madvise", types.intc(types.intp, types.intp, types.intc))

# glibc hands freed memory back to the system at once, until it has seen a block this large freed.
# The block is never touched, so it costs nothing.
np.empty(4_190_000)


@inner
def long_empty(shape: Any) -> Floats:
    array = np.empty(shape)
    if _HUGE_PAGES and array.nbytes >= _LARGE:
        first = np.intp(array.ctypes.data)
        _madvise(first - first % _PAGE, array.nbytes, _HUGE_PAGES)
    return array


@inner
def long_zeros(shape: Any) -> Floats:
    array = long_empty(shape)
    array.fill(0.0)
    return array


@inner
def long_copy(values: Floats) -> Floats:
    array = long_empty(len(values))
    for i in range(len(values)):
        array[i] = values[i]
    return array
