"""Bit operations for Numba kernels.

Numba's cache watches only a kernel's own file: after a change here, delete the `.nbi` files.
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

ONE = np.uint64(1)
inlined = njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@intrinsic
def ones(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, a: builder.ctpop(a[0])


@inlined
def bit(index: int) -> np.uint64:
    return ONE << np.uint64(index & 63)
