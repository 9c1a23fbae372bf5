"""Files: networks, demand, toll schedules, measurements and saved learners."""

from taxcore.io.network import read_network, read_structure, read_tntp
from taxcore.io.state import load_learner, save_learner
from taxcore.io.text import InputWarning

__all__ = [
    "InputWarning",
    "load_learner",
    "read_network",
    "read_structure",
    "read_tntp",
    "save_learner",
]
