"""Time reading a public network against solving it: python benchmarks/reading.py [NAME]."""

import sys
import time
import warnings

import taxcore as tc
from taxcore.io import InputWarning, read_tntp
from taxcore.io.fetch import data_folder


def best_of_three(work):
    """The least processor time of three runs, and the result."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def main(name="Chicago-Sketch"):
    files = [next((data_folder() / name).glob(f"*_{k}.tntp"), None) for k in ("net", "trips")]
    if None in files:
        sys.exit(f"{name} is not in the data folder; run: taxcore fetch {name}")
    warnings.simplefilter("ignore", InputWarning)
    reading, game = best_of_three(lambda: read_tntp(*files))
    solving, found = best_of_three(lambda: tc.equilibrium(game))
    print(f"{name}: read in {reading:.2f} s, solved to a gap of {found.gap:.0e} in {solving:.2f} s")
    print(f"reading takes {reading / solving:.2f} of the time of solving")


if __name__ == "__main__":
    main(*sys.argv[1:2])
