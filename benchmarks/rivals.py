"""Other solvers on one thread. Each gives its seconds, without set-up, and its link loads."""

import os
import time
import warnings

import numpy as np
from common import best_time

os.environ.update(RAYON_NUM_THREADS="1", AEQ_SHOW_PROGRESS="FALSE")


def pytraf_seconds(game, net_path, trips_path):
    """To a gap of 1e-12."""
    import pytraf

    network = pytraf.Network.from_tntp(str(net_path))
    demand = pytraf.Demand.from_tntp(network, str(trips_path))
    seconds, result = best_time(network.assign, demand, gap=1e-12, max_iter=100_000, threads=1)
    assert result.converged
    return seconds, result.links.flow


def aequilibrae_seconds(game, net_path, trips_path):
    """Biconjugate Frank-Wolfe, to a gap of 1e-6 only."""
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    warnings.simplefilter("ignore")
    structure, ids = game.structure, np.arange(1, game.structure.size + 1)
    zones = np.arange(1, np.max(list(structure.demands)) + 1)
    columns = ("free_flow_time", "capacity", "b", "power")
    links = pd.DataFrame({name: [getattr(c, name) for c in game.costs] for name in columns})
    links[["a_node", "b_node"]] = np.array(structure.links)
    graph = Graph()
    graph.network = links.assign(
        link_id=ids, direction=1, free_flow_time=links.free_flow_time.clip(1e-9)
    )
    graph.prepare_graph(zones)
    graph.set_graph("free_flow_time")
    graph.set_blocked_centroid_flows(bool(structure.zones))

    trips = AequilibraeMatrix()
    trips.create_empty(zones=zones.size, matrix_names=["trips"], memory_only=True)
    trips.index[:], trips.matrices[:] = zones, 0
    trips.matrices[(*(np.array(list(structure.demands)).T - 1), 0)] = structure.weights
    trips.computational_view(["trips"])

    task = TrafficAssignment()
    task.set_classes([TrafficClass("car", graph, trips)])
    task.set_vdf("BPR")
    task.set_vdf_parameters({"alpha": "b", "beta": "power"})
    task.set_capacity_field("capacity")
    task.set_time_field("free_flow_time")
    task.set_cores(1)
    task.set_algorithm("bfw")
    task.max_iter, task.rgap_target = 100_000, 1e-6
    start = time.perf_counter()
    task.execute()
    seconds = time.perf_counter() - start
    assert task.assignment.rgap <= 1e-6
    return seconds, task.results()["PCE_AB"].reindex(ids).fillna(0).to_numpy()
