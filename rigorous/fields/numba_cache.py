"""Kernels that numba compiles on first use, and keeps on disk where it can."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, and nothing else."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: Callable[..., Any]) -> Any:
    kernel = njit(nogil=True)(function)
    with suppress(RuntimeError, OSError):  # numba found no folder that it may write to
        kernel._cache = _ForgivingCache(function)
    return kernel
