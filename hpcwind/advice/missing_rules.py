"""What a design does that its case allows, but an engineer would not."""

from collections.abc import Iterator

import numpy as np
import shapely

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.problem.sites.setbacks import edges_to_keep_from, within
from hpcwind.verifier.cables import cable_name
from hpcwind.verifier.meeting import gaps_m

_NEAR_M = 20.0


def missing_rules(case: Case, valuation: Valuation) -> Iterator[str]:
    """A warning for each such thing, with the key that would forbid it."""
    rules = case.routing
    design = valuation.design
    lines = np.array([shapely.LineString(path) for path in valuation.cable_paths], object)

    def named(at_fault: np.ndarray) -> str:
        first, *more = np.flatnonzero(at_fault).tolist()
        return f"cable {cable_name(case, design, first)}" + (f" (and {len(more)} more)" if more else "")

    yield from _overhanging_rotors(case, design)
    if case.boundaries and not rules.area:
        inside = shapely.union_all(list(map(shapely.Polygon, case.boundaries))).buffer(TOUCH_M)
        if (leaving := ~shapely.covers(inside, lines)).any():
            holds_all = shapely.covers(inside, shapely.points(case.substation_xy)).all()
            way_out = "" if holds_all else ", with a polygon that leads to the substation"
            yield f"{named(leaving)} leaves the boundary; to forbid that, set routing.area{way_out}"
    if case.exclusions:
        excluded = shapely.union_all(list(map(shapely.Polygon, case.exclusions))).buffer(-TOUCH_M)
        if (crossing := shapely.intersects(excluded, lines)).any() and not rules.obstacles:
            which = case.placement.exclusion_met_by(lines[crossing][0])
            yield (
                f"{named(crossing)} crosses an exclusion{which}; to forbid that, set routing.obstacles to "
                "exclusions"
            )
    if rules.clearance_m is None:
        turbines = np.vstack([design.turbines, case.neighbour_xy])
        gaps = np.array([gaps_m(path, turbines).min() for path in valuation.cable_paths])
        if (near := gaps < _NEAR_M).any():
            yield (
                f"{named(near)} passes within {_NEAR_M:g} m of a turbine, the nearest at {gaps.min():.1f} "
                "m; to forbid that, set routing.clearance_m"
            )


def _overhanging_rotors(case: Case, design: Design) -> Iterator[str]:
    """A setback of any size, even 0, shows that the user has thought of it."""
    radius = case.turbine.rotor_radius_m
    for name, key, metres, shape in edges_to_keep_from(case.boundaries, case.exclusions, case.setbacks):
        if metres is None and (over := np.flatnonzero(within(shape, design.turbines, radius - TOUCH_M))).size:
            more = f" (and {len(over) - 1} more)" if len(over) > 1 else ""
            tower = shapely.Point(design.turbines[over[0]])
            which = case.placement.exclusion_met_by(tower, radius) if "exclusion" in name else ""
            yield (
                f"the rotor of {design.node_name(int(over[0]))}{more} overhangs {name}{which}; to forbid "
                f"that, set {key} to {radius:g} or more"
            )
