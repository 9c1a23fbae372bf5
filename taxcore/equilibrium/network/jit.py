"""The one way in which the network solver's kernels are compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Small = NDArray[np.uint32]
"""Indices for inner loops: unsigned, so that numba need not allow for counting from the end."""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, without the GIL, and cache wherever a folder can be written.

    Numba's cache watches only a kernel's own file, so kernels never call across files. They
    return no named tuple: building one runs Python code, and numba crashes if Ctrl-C lands there.
    """
    try:
        compiled = njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        compiled = njit(function, nogil=True, error_model="numpy")

    @wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except SystemError as error:  # how numba reports a Ctrl-C met while returning an array
            cause: BaseException = error
            while cause.__cause__ is not None:
                cause = cause.__cause__
            raise cause from None

    return call


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that is pasted into its kernels, which spares counting references to arrays."""
    return njit(function, inline="always")
