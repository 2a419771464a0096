"""Quantum error mitigation by variable-noise Clifford data regression.

The names in `__all__` are the whole public Python interface.
"""

from typing import TYPE_CHECKING

from vncdr.errors import InputError
from vncdr.version import __version__

if TYPE_CHECKING:
    from vncdr.api import mitigate
    from vncdr.result import Result

__all__ = ["InputError", "Result", "__version__", "mitigate"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line and each workflow job start quickly.
    if name in __all__:
        from vncdr import api

        return getattr(api, name)
    raise AttributeError(f"module 'vncdr' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
