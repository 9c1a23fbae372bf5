"""Files: networks, demand and saved learners."""

from taxcore.io.network import read_tntp

__all__ = ["read_tntp"]
