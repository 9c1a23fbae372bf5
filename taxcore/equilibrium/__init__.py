"""The players: solvers for their equilibrium, and an independent check of any flow."""

from taxcore.equilibrium.check import relative_gap
from taxcore.equilibrium.solve import Equilibrium, equilibrium, price_of_anarchy, social_optimum

__all__ = ["Equilibrium", "equilibrium", "price_of_anarchy", "relative_gap", "social_optimum"]
