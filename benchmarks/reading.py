"""Time reading a public network against solving it: ``python benchmarks/reading.py [NAME]``."""

import sys

from common import best_time, public, row

import taxcore as tc

if __name__ == "__main__":
    name = sys.argv[1] if sys.argv[1:] else "Chicago-Sketch"
    reading, game = best_time(public, name)
    solving, _ = best_time(tc.equilibrium, game)
    row("network", "reading", "solving", "ratio")
    row(name, reading, solving, reading / solving)
