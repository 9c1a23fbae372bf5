"""Files: networks, demand, toll schedules, measurements and saved learners."""

from taxcore.io.network import read_network, read_structure, read_tntp
from taxcore.io.text import InputWarning

__all__ = ["InputWarning", "read_network", "read_structure", "read_tntp"]
