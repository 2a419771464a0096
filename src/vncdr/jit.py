"""Numba kernels that are compiled once, and that a new process loads quickly."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache

_TESTED_NUMBA = (0, 68)
# For what only kernels call. Reference counting would otherwise run in the innermost loops.
inlined = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inner = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


class _QuickCache(FunctionCache):
    """Numba first loads all that compiling would need: a third of a small first call."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def cached(**options: bool) -> Callable[[Callable[..., Any]], Any]:
    """`njit(cache=True)`. The short cut uses Numba's internals, so other versions go without."""

    def compiled(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(cache=True, **options)(function)
        if numba.version_info.short == _TESTED_NUMBA and hasattr(kernel, "_cache"):
            kernel._cache = _QuickCache(function)
        return kernel

    return compiled
