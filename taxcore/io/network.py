"""Read a road network and its demand."""

import os
import re
from pathlib import Path

from taxcore.costs import BPR
from taxcore.games import NetworkGame
from taxcore.networks import NetworkStructure

PathLike = str | os.PathLike[str]


def read_tntp(
    net_path: PathLike,
    trips_path: PathLike,
    *,
    nodes_path: PathLike | None = None,
    toll_factor: float | None = None,
    distance_factor: float | None = None,
) -> NetworkGame:
    """A TNTP network in the file's own units, with links in file order."""
    meta, lines = _sections(net_path)
    if toll_factor is None:
        toll_factor = float(meta.get("TOLL FACTOR", 0))
    if distance_factor is None:
        distance_factor = float(meta.get("DISTANCE FACTOR", 0))
    rows = [[float(field) for field in line.split()] for line in lines]
    links = [(int(r[0]), int(r[1])) for r in rows]
    costs = [BPR(r[4], r[2], r[5], r[6], toll_factor * r[8] + distance_factor * r[3]) for r in rows]
    demands = {}
    for block in " ".join(_sections(trips_path)[1]).replace(":", " ").split("Origin")[1:]:
        origin, *rest = block.split()
        for to, value in zip(rest[::2], rest[1::2], strict=True):
            if to != origin:
                demands[int(origin), int(to)] = float(value)
    places = None
    if nodes_path is not None:
        nodes = [line.split() for line in _sections(nodes_path)[1][1:]]
        places = {int(r[0]): (float(r[1]), float(r[2])) for r in nodes}
    first = int(meta.get("FIRST THRU NODE", 1))
    zones = {node for link in links for node in link if node < first}
    return NetworkGame(costs, NetworkStructure(links, demands, zones=zones, coordinates=places))


def _sections(path: PathLike) -> tuple[dict[str, str], list[str]]:
    head, _, body = Path(path).read_text().rpartition("<END OF METADATA>")
    lines = (line.partition("~")[0].replace(";", " ").strip() for line in body.splitlines())
    return dict(re.findall(r"<(.*?)>(.*)", head)), [line for line in lines if line]
