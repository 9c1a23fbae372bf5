import io

import numpy as np
import pytest
from PIL import Image

import taxcore as tc
from taxcore.plots import convergence, network_map


def links(figure):
    return figure.axes[0].collections[0]


def test_convergence_shows_the_cost_or_its_excess_and_the_bound():
    game = tc.pigou(1, 2)
    run = tc.learn(game, tc.GridLearner(game.structure, 0.1, 2))
    optimum = 1 - 2 / 3**1.5
    assert convergence(run).axes[0].lines[0].get_ydata() == pytest.approx(run.social_costs)
    trials, bound = convergence(run, optimum).axes[0].lines
    assert trials.get_ydata() == pytest.approx(run.social_costs - optimum)
    assert bound.get_ydata() == pytest.approx([6 * 2 * 0.1])


def test_each_link_joins_its_nodes_and_carries_its_value():
    structure = tc.nine_node().structure
    drawn = links(network_map(structure, np.arange(18.0)[::-1]))
    for value, arc in zip(drawn.get_array(), drawn.get_segments(), strict=True):
        ends = [structure.coordinates[node] for node in structure.links[17 - int(value)]]
        assert np.allclose(arc[[0, -1]], ends)


def test_values_reach_the_picture_as_colours():
    picture = io.BytesIO()
    network_map(tc.street_network(0, 8, 8).structure, np.ones(224)).savefig(picture)
    pixels = np.array(Image.open(picture).convert("RGB"))
    assert (pixels == (68, 1, 84)).all(axis=2).sum() > 1000  # the dark end of viridis


@pytest.mark.parametrize("pairs", ["ab ab ab", "ab ba", "ab ab ba ba"])
def test_parallel_and_two_way_links_are_apart(pairs):
    places = {"a": (0, 0), "b": (1, 0)}
    structure = tc.NetworkStructure(pairs.split(), {("a", "b"): 1}, coordinates=places)
    middles = sorted(arc[len(arc) // 2, 1] for arc in links(network_map(structure)).get_segments())
    assert np.diff(middles).min() > 0.1


def test_missing_coordinates():
    chain = [(k, k + 1) for k in range(600)]
    small = tc.NetworkStructure(chain[:3], {(0, 3): 1})
    assert len(links(network_map(small)).get_segments()) == 3
    partly = tc.NetworkStructure(chain[:3], {(0, 3): 1}, coordinates={0: (0, 0), 1: (1, 1)})
    assert links(network_map(partly, [5, 6, 7])).get_array().tolist() == [5]
    with pytest.raises(tc.TaxcoreError, match="coordinates"):
        network_map(tc.NetworkStructure(chain, {(0, 3): 1}))


def test_bad_input_is_named():
    with pytest.raises(tc.TaxcoreError, match="network's structure"):
        network_map(tc.pigou().structure)
    with pytest.raises(tc.TaxcoreError, match="shape"):
        network_map(tc.braess().structure, [1, 2])
    with pytest.raises(tc.TaxcoreError, match="labels"):
        network_map(tc.braess().structure, link_labels=["u"])
    with pytest.raises(tc.TaxcoreError, match="Run"):
        convergence([1, 2])
