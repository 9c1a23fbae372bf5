"""What taxcore raises and warns, and the argument checks that every module shares."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


class TaxcoreError(ValueError):
    """A refusal. The message names the cause."""


class ConvergenceError(TaxcoreError):
    """A solver missed its gap. ``best`` is the result that it did reach."""

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class PrecisionWarning(RuntimeWarning):
    """A solver missed its gap only because a curve is too steep for float64 loads."""


class AssumptionWarning(UserWarning):
    """Observations contradict what a learner's bound assumes, so the bound is withdrawn."""


def number(name: str, value: Any, *, least: float = -math.inf, above: float = -math.inf) -> float:
    """Return ``value`` as a finite float that is at least ``least`` and more than ``above``."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise TaxcoreError(f"{name} must be a number, not {value!r}") from None
    if not math.isfinite(result):
        raise TaxcoreError(f"{name} must be finite, not {'NaN' if result != result else result}")
    if result < least:
        rule = "not be negative" if least == 0 else f"be at least {least:g}"
        raise TaxcoreError(f"{name} must {rule}, but is {result:g}")
    if result <= above:
        rule = "positive" if above == 0 else f"more than {above:g}"
        raise TaxcoreError(f"{name} must be {rule}, but is {result:g}")
    return result


def whole(name: str, value: Any, *, least: int = 0) -> int:
    """Return ``value`` as an integer that is at least ``least``."""
    try:
        result = operator.index(value)
    except TypeError:
        raise TaxcoreError(f"{name} must be a whole number, not {value!r}") from None
    if result < least:
        raise TaxcoreError(f"{name} must be at least {least}, but is {result}")
    return result


def vector(name: str, values: Any, size: int) -> Array:
    """Return a copy of ``values`` as ``size`` finite floats, one a facility."""
    try:
        result = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TaxcoreError(f"{name} must be {size} numbers, one a facility") from None
    if result.shape != (size,):
        raise TaxcoreError(
            f"{name} has shape {result.shape}; it needs shape ({size},), one value a facility"
        )
    if not np.isfinite(result).all():
        f = int(np.argmin(np.isfinite(result)))
        number(f"{name} of facility {f}", result[f])
    return result
