import pytest

from hpcwind.problem.design import Design
from hpcwind.verify.rules import broken_rules
from hpcwind.verify.valuation import InfeasibleDesignError, verify
from tests.support.cases import tiny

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
