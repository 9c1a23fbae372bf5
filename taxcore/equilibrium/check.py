"""How far any load is from equilibrium, by code that the solvers do not use."""

import math

import numpy as np
from numpy.typing import ArrayLike

from taxcore.errors import TaxcoreError
from taxcore.games import BaseGame
from taxcore.taxes import TaxLike, tax_curves


def relative_gap(game: BaseGame, load: ArrayLike, tax: TaxLike = None) -> float:
    """What players would save by all taking their cheapest action, over what they now pay.

    Prices are cost plus tax at ``load``; in the divisor a subsidy counts by its size, there or
    at load 0 if that is more. A feasible load is an equilibrium exactly when this is 0, and the
    saving bounds its excess potential.
    Loads that plainly cannot carry the demand are refused; ``decompose`` is the full test.
    """
    structure = game.structure
    y = structure.check_load(load)
    curves = tax_curves(tax, structure.size)
    cost, charge = game.cost(y), curves(y)
    paid = math.fsum(y * (cost + np.maximum(np.abs(charge), -curves(0 * y))))
    saving = structure.regret(y, cost + charge)
    if saving < -1e-6 * paid:
        raise TaxcoreError("the load does not carry the demand: it costs less than any that does")
    if saving <= 0:
        return 0.0
    return saving / paid if paid else math.inf
