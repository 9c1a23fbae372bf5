"""Time thirty observations of the secant learner: ``python benchmarks/learning.py [NAME]``."""

import sys
import time

from common import public, row

import taxcore as tc

if __name__ == "__main__":
    name = sys.argv[1] if sys.argv[1:] else "Chicago-Sketch"
    game, state, solving = public(name), None, 0.0
    tc.equilibrium(tc.nine_node())
    begun = time.perf_counter()
    learner = tc.SecantLearner(game.structure)
    for _ in range(30):
        learner.stop_reason = None  # go on even if it would stop sooner
        tax, start = learner.ask(), time.perf_counter()
        state = tc.equilibrium(game, tax, start=state)
        solving += time.perf_counter() - start
        learner.tell(state.load, state.cost)
    total = time.perf_counter() - begun
    row("network", "seconds", "in the learner", "its share")
    row(name, total, total - solving, 1 - solving / total)
