"""A user's cables that form loops."""

import itertools

import numpy as np
import pytest

import hpcwind
from tests.support.cases import tiny
from tests.support.reading import with_warnings

LOSSES = {
    "cables__0__resistance_ohm_per_km": 0.4,
    "cables__1__resistance_ohm_per_km": 0.1,
    "cables__1__capacity_kw": 1e6,
}


def evaluated(case, places, cables):
    return with_warnings(lambda: hpcwind.evaluate(case, places, cables=cables))


@pytest.mark.parametrize("seed", range(6))
def test_each_loop_is_opened_where_its_losses_are_least(seed):
    rng = np.random.default_rng(seed)
    case = tiny(
        routing={"voltage_kv": 33}, substations=[{"x": 0, "y": -900}, {"x": 900, "y": -900}], **LOSSES
    )
    places = rng.uniform(0, 5000, (9, 2))
    loops = [list(itertools.pairwise(stops.split())) for stops in ("S1 T1 T2 T3 T4 S2", "S2 T5 T6 T7 S2")]
    spurs = [("T8", "T1"), ("T9", "T8")]
    rows = [(*ends[:: rng.choice([1, -1])], "thick") for ends in (*loops[0], *loops[1], *spurs)]
    figures, _ = evaluated(case, places, [rows[index] for index in rng.permutation(len(rows))])
    trees = (
        [row for index, row in enumerate(rows) if index not in gaps]
        for gaps in itertools.product(range(5), range(5, 9))
    )
    least = min(evaluated(case, places, tree)[0].cable_loss_cost for tree in trees)
    assert figures.cable_loss_cost == pytest.approx(least)
    assert len(figures.cables) == 9 and [link["load"] for link in figures.links] == [0, 0]
    assert figures.cable_cost == pytest.approx(sum(row["cost"] for row in (*figures.cables, *figures.links)))


def test_without_types_a_ring_is_opened_where_it_costs_least():
    case = tiny(routing={"rings": True, "voltage_kv": 33}, **LOSSES)
    places = [[0, 0], [300, 3000], [700, 500], [700, 0]]
    found = hpcwind.route(case, places, gap=0)
    design = found.design
    rows = [tuple(map(design.node_name, ends)) for ends in design.cable_ends]
    assert evaluated(case, places, rows)[0].npv == pytest.approx(found.npv)


def test_a_ring_is_opened_where_no_cable_is_overloaded_and_keeps_the_rules():
    places = [[0, 400], [0, 800], [600, 800], [600, 400]]
    types = ["thick", "thick", "thin", "thin", "thin"]
    rows = [
        (*ends, kind)
        for ends, kind in zip(itertools.pairwise(["S1", "T1", "T2", "T3", "T4", "S1"]), types, strict=True)
    ]
    changes = {"layout__max_turbines": 4, "substations": [{"x": 300, "y": 0}]}
    figures, said = evaluated(tiny(routing={"rings": True}, **changes), places, rows)
    assert [{link["from"], link["to"]} for link in figures.links] == [{"T3", "T4"}] and not said
    assert "closes a loop, but routing.rings is not set" in evaluated(tiny(**changes), places, rows)[1]
