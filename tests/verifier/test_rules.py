import pytest

from hpcwind.problem.design import Design
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import InfeasibleDesignError, verify
from tests.support.cases import CURVE, tiny

ANY = {"min_turbines": 1, "max_turbines": 9, "min_spacing_m": 0}


def breaches(points, parents, kind="thick", **changes):
    changes = {"sites__points": points, "layout": ANY, "substations": [{"x": 0, "y": 0}], **changes}
    design = Design(points, tuple(parents), (kind,) * len(points))
    return [rule.split(":")[0] for rule in broken_rules(tiny(**changes), design)]


@pytest.mark.parametrize(
    ("points", "parents", "expected"),
    [
        ([[100, 0], [200, 0]], [2, 0], []),
        ([[100, 0], [200, 50], [200, -50]], [3, 0, 0], []),  # a branch
        ([[100, 0], [200, 0]], [2, 2], ["crossing"]),  # overlapping feeders
        ([[100, 0.0009], [200, 0]], [2, 2], ["crossing"]),
        ([[100, 0.0011], [200, 0]], [2, 2], []),
        ([[200, 0], [100, 100], [100, -100]], [3, 3, 1], ["crossing"]),
        ([[200, 0], [100, 100], [100, 0.0005]], [3, 3, 1], ["crossing"]),  # ends on another cable
        ([[100, 0], [-100, 0]], [2, 0], ["crossing"]),  # passes over the substation
        ([[100, 0], [200, 0]], [1, 0], ["connection", "connection"]),
        ([[100, 0]], [0], ["connection"]),
        ([[100, 0]], [7], ["connection"]),
        ([[100, 0], [200, 0], [300, 0], [400, 0]], [4, 0, 1, 2], ["capacity"]),
    ],
)
def test_cables(points, parents, expected):
    assert breaches(points, parents) == expected


def test_a_cable_may_pass_over_an_unused_site_or_substation():
    others = {"sites__points": [[100, 0], [200, 0]], "substations": [{"x": 0, "y": 0}, {"x": 50, "y": 0}]}
    assert breaches([[200, 0]], [1], **others) == []


@pytest.mark.parametrize(("spacing", "expected"), [(100, []), (100 + 5e-7, []), (100.00001, ["spacing"])])
def test_exactly_the_spacing_is_allowed(spacing, expected):
    assert breaches([[100, 0], [200, 0]], [2, 0], layout={**ANY, "min_spacing_m": spacing}) == expected


def test_the_other_rules():
    two = [[100, 0], [0, 100]]
    assert breaches(two, [2, 2], substations=[{"x": 0, "y": 0, "max_feeders": 1}]) == ["feeders"]
    assert breaches(two, [2, 2], layout={**ANY, "max_turbines": 1}) == ["count"]
    assert breaches(two, [2, 2], sites__points=[[100, 0], [0, 100.01]]) == ["sites"]
    assert breaches(two, [2, 0], kind="thin") == ["capacity"]
    assert breaches(two[:1], [1], kind="gold") == ["cable type"]
    assert breaches([[100, 0], [float("nan"), 0]], [2, 2], sites__points=two) == ["sites"]
    assert "sites" in breaches([[100, 0], [100, 0]], [2, 2])


def test_an_infeasible_design_gets_no_value():
    with pytest.raises(InfeasibleDesignError, match="count: 1 turbines"):
        verify(tiny(), Design([[0, 0]], (1,), ("thin",)))


@pytest.mark.parametrize(
    ("points", "parents", "routing", "expected"),
    [
        ([[100, 50], [200, 0]], [2, 2], {"clearance_m": 50}, []),
        ([[100, 49.999], [200, 0]], [2, 2], {"clearance_m": 50}, ["clearance"]),
        ([[100, 40], [-100, 40]], [2, 0], {"clearance_m": 50}, ["clearance"]),  # from the substation
        ([[100, 0], [200, 50], [200, -50]], [3, 0, 0], {"max_cables_per_turbine": 2}, ["branching"]),
        ([[100, 0], [200, 50], [200, -50]], [3, 0, 0], {"max_cables_per_turbine": 3}, []),
        ([[300, 50], [300, 90]], [2, 2], {"obstacles": [[100, 100], [200, -500], [100, -500]]}, []),
        (
            [[300, 50], [100, 100]],
            [2, 2],
            {"obstacles": [[100, 100], [200, -500], [100, -500]]},
            ["crossing"],
        ),
    ],
)
def test_the_rules_on_cables(points, parents, routing, expected):
    assert breaches(points, parents, routing=routing) == expected


def test_a_cable_keeps_clear_of_a_neighbour():
    rules = {"routing": {"clearance_m": 50}, "neighbours": {"points": [[100, 30]]}}
    assert breaches([[200, 0]], [1], **rules) == ["clearance"]


def test_a_cable_pays_for_its_detour_and_its_losses():
    cable = {"name": "a", "capacity_kw": 9000, "cost_per_m": 100, "resistance_ohm_per_km": 0.2}
    case = tiny(
        sites__points=[[600, 0], [600, 400]],
        substations=[{"x": 0, "y": 0}],
        turbine={"rotor_diameter_m": 100, "curve": CURVE},
        wind={
            "table": {"direction_deg": [90], "speed_ms": [0, 9], "probability": [[1, 1]]},
            "subdivisions": 1,
        },
        cables=[cable],
        routing={"obstacles": [[300, -400], [310, 900], [290, 900]], "voltage_kv": 20},
    )
    valuation = verify(case, Design(case.sites, (2, 0), ("a", "a")))
    lost_kw = (4 * 1000 + 1 * 400) * (2000**2 / 2) / 20**2 * 0.2 / 1e6
    assert valuation.cable_paths[0].tolist() == [[600, 0], [300, -400], [0, 0]]
    assert (valuation.cable_cost, valuation.aep_kwh) == pytest.approx((140_000, 2 * 1000 * 8760))
    assert valuation.cable_loss_cost == pytest.approx(lost_kw * 8760 * 0.06 * case.economics.annuity)
