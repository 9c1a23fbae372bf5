"""What every solver is given, and what it hands back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from taxcore.curves import Curves
from taxcore.errors import Array


@dataclass(frozen=True)
class Problem:
    """Minimise the potential of ``costs + tax``, a continuous non-decreasing sum without steps.

    ``start`` is the ``state`` of an earlier solution on the same structure, or ``None``; a solver
    leaves it unchanged. ``max_iterations`` of ``None`` means the solver's own limit.
    """

    costs: Curves
    tax: Curves
    gap: float
    start: Any = None
    max_iterations: int | None = None
    threads: int = 1
    progress: bool | None = None

    def paid(self, load: Array) -> float:
        """The relative gap's divisor: what players pay, with a subsidy counted by its size."""
        return max(float(load @ (self.costs(load) + abs(self.tax(load)))), 1e-200)


class Solution(NamedTuple):
    """The best load found and its relative gap, whether or not that meets the target."""

    load: Array
    gap: float
    iterations: int
    state: Any
