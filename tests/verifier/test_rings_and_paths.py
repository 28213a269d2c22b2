"""The rules on links, and on the paths that a design carries."""

from dataclasses import replace

import numpy as np
import pytest

from hpcwind.problem.design import with_cheapest_cables
from hpcwind.verifier.faults import share_after_the_worst_fault
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import verify
from tests.support.cases import tiny

SQUARE = np.array([[0.0, 400], [0, 800], [600, 800], [600, 400]])
ROW = np.array([[500.0, 0], [1000, 0]])


def layout(turbines, **routing):
    sites = {"points": turbines.tolist()}
    return tiny(sites=sites, substations=[{"x": 0, "y": 0}], routing=routing).with_fixed_layout(turbines)


def ring(case, parents=(4, 0, 3, 4), links=((1, 2),)):
    return with_cheapest_cables(case, SQUARE, parents, links)


def test_a_link_is_of_the_cheapest_type_and_has_no_losses():
    changes = {"cables__0__resistance_ohm_per_km": 9, "cables__1__resistance_ohm_per_km": 0.01}
    case = tiny(substations=[{"x": 0, "y": 0}], routing={"rings": True, "voltage_kv": 11}, **changes)
    case = case.with_fixed_layout(SQUARE)
    valuation = verify(case, ring(case))
    (link,) = valuation.links
    assert set(valuation.design.cable_types) == {"thick"}
    assert (link["type"], link["load"], link["cost"], link["loss_cost"]) == ("thin", 0, 600 * 200, 0)
    assert valuation.cable_cost == pytest.approx(350 * (1200 + np.hypot(600, 400)) + 600 * 200)


@pytest.mark.parametrize(
    ("routing", "parents", "links", "breach"),
    [
        ({"rings": True}, (4, 0, 3, 4), (), "rings: T2 has 1 cable(s)"),
        ({"rings": True}, (4, 0, 3, 4), ((0, 2),), "rings: T1 has 3 cable(s)"),
        ({"rings": True}, (4, 0, 3, 4), ((1, 4), (2, 4)), "the link T2-S1 must join two turbines"),
        ({"rings": True}, (4, 0, 3, 4), ((1, 1),), "connection: the link"),
        ({"rings": True}, (4, 0, 3, 4), ((1, 9),), "connection: the link"),
        ({"rings": True}, (4, 3, 0, 4), ((1, 2),), "crossing: cables T2-T4 and T3-T1"),
        ({"rings": True, "clearance_m": 450}, (4, 0, 3, 4), ((1, 2),), "clearance: cable T2-T3 passes 400 m"),
        ({}, (4, 0, 3, 4), ((1, 2),), "T2-T3 closes a loop, but routing.rings is not set"),
    ],
)
def test_a_broken_ring(routing, parents, links, breach):
    case = layout(SQUARE, **routing)
    assert breach in "\n".join(broken_rules(case, ring(case, parents, links)))


def test_a_link_goes_around_an_obstacle():
    case = layout(SQUARE, rings=True, obstacles=[[[300, 900], [200, 600], [400, 600]]])
    assert verify(case, ring(case)).links[0]["path"] == [[0, 800], [300, 900], [600, 800]]


def test_what_survives_a_fault_is_limited_by_the_thinnest_cable_on_the_way():
    case = layout(SQUARE, rings=True)
    thin, thick = (cable.capacity_kw / case.turbine.rated_kw for cable in case.cables)
    design = ring(case)
    # With one feeder lost, three turbines lie behind a thin cable, and one more before the thick feeder.
    assert share_after_the_worst_fault(case, design) == pytest.approx(min(thin + 1, thick) / 4, abs=1e-4)
    assert share_after_the_worst_fault(case, replace(design, links=(), link_types=())) == 0.5


def detoured(case, *corners):
    design = with_cheapest_cables(case, ROW, (2, 2))
    return replace(design, paths=(np.array([[500.0, 0], [0, 0]]), np.array(corners, float)))


def test_a_path_is_paid_for_as_it_is_given():
    case = layout(ROW, detours=True, clearance_m=50)
    valuation = verify(case, detoured(case, [1000, 0], [1000, 300], [0, 300], [0, 0]))
    assert valuation.cable_lengths_m.tolist() == [500, 1600]
    assert valuation.design.in_feeder_order().paths[1].tolist() == [[1000, 0], [1000, 300], [0, 300], [0, 0]]


@pytest.mark.parametrize(
    ("corners", "breach"),
    [
        ([[1000, 0], [500, 40], [0, 0]], "clearance: cable T2-S1 passes 39.8"),
        ([[1000, 0], [400, 200], [300, -200], [0, 0]], "crossing"),
        ([[1000, 0], [400, 200], [300, 0], [300, 0], [200, -200], [0, 0]], "crossing"),
        ([[1000, 0], [400, 200], [300, 0], [200, 0], [100, -200], [0, 0]], "crossing"),
        ([[1000, 0], [500, 200], [0, 10]], "must run from"),
        ([[0, 0], [500, 200], [1000, 0]], "must run from"),
        ([[1000, 0], [500, np.nan], [0, 0]], "must be numbers"),
        ([[1000, 0]], "at least two points"),
        ([[1000, 0], [400, 300], [700, 300], [500, 150], [0, 0]], "crosses itself"),
        (
            [[1000, 0], [500, 1050], [0, 0]],
            "does not keep inside routing.area and clear of routing.obstacles",
        ),
    ],
)
def test_a_broken_path(corners, breach):
    case = layout(ROW, detours=True, clearance_m=50, obstacles=[[[400, 1000], [600, 1000], [500, 1200]]])
    assert breach in "\n".join(broken_rules(case, detoured(case, *corners)))


def test_without_the_option_a_designs_own_paths_count_for_nothing():
    case = layout(ROW, clearance_m=50)
    assert "passes 0 m from T1" in "\n".join(
        broken_rules(case, detoured(case, [1000, 0], [500, 200], [0, 0]))
    )
