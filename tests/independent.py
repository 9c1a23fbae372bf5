"""An optimiser that shares no code with taxcore's solvers, to supply expected values."""

import numpy as np
from scipy.optimize import minimize


def least_social_cost(game):
    """SciPy's SLSQP over the strategies of an explicit game, with its own numerical gradients."""
    actions = [action for actions in game.structure.actions for action in actions]
    owner = np.repeat(range(len(game.structure.actions)), list(map(len, game.structure.actions)))
    uses = np.array([[f in action for action in actions] for f in range(len(game.costs))], float)
    members = (owner == np.arange(owner.max() + 1)[:, None]).astype(float)
    weights = game.structure.weights
    functions = [cost.function or cost for cost in game.costs]

    def social_cost(x):
        return sum(u * c(u) for c, u in zip(functions, np.maximum(uses @ x, 0), strict=True))

    found = minimize(
        social_cost,
        (weights / members.sum(axis=1))[owner],
        method="SLSQP",
        jac="3-point",
        bounds=[(0, weights[i]) for i in owner],
        constraints={
            "type": "eq",
            "fun": lambda x: members @ x - weights,
            "jac": lambda x: members,
        },
        options={"ftol": 1e-15, "maxiter": 500},
    )
    assert np.allclose(members @ found.x, weights, atol=1e-9)
    return found.fun
