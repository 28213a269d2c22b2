"""The rules of a grid or of rows. A design names its pattern, and is checked against that."""

import math
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M
from hpcwind.problem.sites.ellipse import TOLERANCE
from hpcwind.problem.sites.patterns import Grid, Pattern, PatternRules, Rows, shortest_steps

_DIRECTION_TOLERANCE_DEG = 1e-6


def pattern_breaches(case: Case, design: Design) -> Iterator[str]:
    """A sentence for every breach."""
    if not (rules := case.pattern):
        return
    pattern = design.pattern
    spacing = case.layout.min_spacing_m
    if pattern is None or isinstance(pattern, Grid) != (rules.kind == "grid") or not _is_proper(pattern):
        yield f"{rules.kind}: the design does not give its `{rules.kind}`"
        return
    for turbine, metres in enumerate(distances_off_m(pattern, design.turbines).tolist()):
        if not metres <= TOUCH_M:
            yield f"{rules.kind}: {design.node_name(turbine)} is {metres:.6g} m off the {rules.kind}"
    if isinstance(pattern, Grid):
        if len(np.unique(pattern.indices_of(design.turbines).round(), axis=0)) < len(design):
            yield "grid: two turbines share a node"
        what = "nodes"
        apart = math.hypot(*shortest_steps(np.array(pattern.steps))[0])
    else:
        what = "rows"
        apart = pattern.distance_m
    if apart < spacing - SPACING_TOLERANCE_M:
        yield f"{rules.kind}: neighbouring {what} are {apart:.6g} m apart, less than {spacing:g} m"
    if isinstance(pattern, Grid) and (ellipse := case.layout.ellipse):
        # The nearest nodes by the ellipse's measure are the nearest once that is stretched into a circle.
        share = math.hypot(*shortest_steps(np.array(pattern.steps) @ ellipse.to_circle)[0])
        if share < 1 - TOLERANCE:
            yield f"grid: neighbouring nodes keep only {share:.4%} of layout.ellipse"
    yield from _lanes(rules, pattern)


def distances_off_m(pattern: Pattern, points: Floats) -> Floats:
    """From each point to its node, or to its row."""
    grid = pattern if isinstance(pattern, Grid) else pattern.as_grid()
    indices = grid.indices_of(points)
    missed = indices - indices.round()
    if isinstance(pattern, Rows):
        missed[:, 0] = 0
    return np.linalg.norm(missed @ np.array(grid.steps), axis=1)


def _narrowest_lane_m(pattern: Pattern) -> float:
    return min(pattern.widths_m) if isinstance(pattern, Grid) else pattern.distance_m


def _is_proper(pattern: Pattern) -> bool:
    numbers = np.concatenate([np.ravel(part) for part in astuple(pattern)])
    return bool((np.abs(numbers) < 1e12).all() and _narrowest_lane_m(pattern) > TOUCH_M)


def _lanes(rules: PatternRules, pattern: Pattern) -> Iterator[str]:
    if (width := _narrowest_lane_m(pattern)) < rules.min_width_m - SPACING_TOLERANCE_M:
        yield f"lanes: they are {width:.6g} m wide, less than {rules.min_width_m:g} m"
    first, span = rules.direction_range_deg
    if (pattern.direction_deg - first + _DIRECTION_TOLERANCE_DEG) % 180 > span + 2 * _DIRECTION_TOLERANCE_DEG:
        yield (
            f"lanes: they run at {pattern.direction_deg:.6g}°, outside {first:g}° to "
            f"{(first + span) % 360:g}°"
        )
