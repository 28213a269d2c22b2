"""Drawing a farm on a map: its site, and a design on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.sites.patterns import lane_lines
from hpcwind.problem.sites.setbacks import edges_to_keep_from
from hpcwind.report.fields import HOME_AREA, draw_background, draw_noise, has_background, homes_on_the_map
from hpcwind.report.labels import place_labels
from hpcwind.report.style import FAINT, INK, MUTED, SERIES, shortened

_SUBSTATION_AREA = 110
_MOST_HOMES_NAMED = 30


def draw_farm(axes: Axes, case: Case, design: Design | None, paths: Sequence[Floats]) -> AxesImage | None:
    """Draws the site and a design.

    Args:
        axes: to draw on.
        case: the problem.
        design: if None, only the site is drawn.
        paths: [cable]: its points.

    Returns:
        The labelled picture of the wind or the depths, if there is one, for a colour bar.
    """
    _draw_site(axes, case)
    _draw_substations(axes, case, design)
    if design:
        _draw_design(axes, case, design, paths)
    if case.noise:
        draw_noise(axes, case, design)
    background = draw_background(axes, case)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=6)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    return background


def draw_settled_sites(axes: Axes, result: Result) -> None:
    """Marks the sites on which all better designs are proved to agree."""
    assert result.design
    area = _turbine_area(result.design)
    if result.must_build:
        ring: dict[str, Any] = {
            "facecolors": "none",
            "edgecolors": INK,
            "linewidths": 0.9,
            "label": "In any better design",
        }
        axes.scatter(*np.transpose(result.must_build), s=3.5 * area, zorder=4, **ring)
    if result.must_leave_empty:
        cross: dict[str, Any] = {
            "marker": "x",
            "color": INK,
            "linewidths": 1.1,
            "label": "In no better design",
        }
        axes.scatter(*np.transpose(result.must_leave_empty), s=area, zorder=4, **cross)


def name_nodes(axes: Axes, case: Case, design: Design, with_turbines: bool = True) -> None:
    """Labels the substations, and then as many turbines, homes and exclusions as there is room for.

    Call it last.

    Args:
        axes: to draw on.
        case: the problem.
        design: whose nodes are labelled.
        with_turbines: False labels the substations alone.
    """
    order = np.roll(np.arange(len(design) + len(case.substations)), len(case.substations))
    names = [design.label(case, node) for node in order.tolist() if with_turbines or node >= len(design)]
    places = design.nodes(case)[order]
    areas = np.where(order < len(design), _turbine_area(design), _SUBSTATION_AREA)
    if case.noise and with_turbines and len(homes := homes_on_the_map(case)) <= _MOST_HOMES_NAMED:
        names += [shortened(case.noise.names[home], 16) for home in homes]
        places = np.vstack([places, case.noise.receptors[homes]])
        areas = np.append(areas, [HOME_AREA] * len(homes))
    if with_turbines and 0 < len(middles := _named_exclusions(case)) <= _MOST_HOMES_NAMED:
        places = np.vstack([places[: len(names)], *middles.values()])
        areas = np.append(areas[: len(names)], np.zeros(len(middles)))
        names += list(middles)
    place_labels(axes, places, names, np.sqrt(areas), 8.5 if len(design) <= 40 else 6.5)


def _named_exclusions(case: Case) -> dict[str, Floats]:
    """A point inside each exclusion that has a name, unless a home of that name is on the map already."""
    homes = case.noise.names if case.noise else ()
    return {
        label.name: shapely.get_coordinates(shapely.Polygon(corners).point_on_surface())
        for corners, label in zip(case.exclusions, case.exclusion_labels, strict=False)
        if label.name and label.name not in homes
    }


def _turbine_area(design: Design) -> float:
    return float(np.clip(2200 / len(design), 18, 70))


def _draw_polygons(axes: Axes, polygons: Sequence[Floats], label: str, **style: Any) -> None:
    for index, corners in enumerate(polygons):
        axes.fill(*corners.T, label=None if index else label, **style)


def _draw_site(axes: Axes, case: Case) -> None:
    rules = case.routing
    fill = "none" if has_background(case) else "#f3f7fa"
    _draw_polygons(axes, case.boundaries, "Boundary", facecolor=fill, edgecolor=MUTED, linewidth=0.8)
    exclusions = [
        each for each in case.exclusions if not any(np.array_equal(each, o) for o in rules.obstacles)
    ]
    _draw_polygons(axes, exclusions, "Exclusion", facecolor="#fbeae4", edgecolor="#e3b5a4", hatch="//")
    _draw_polygons(axes, rules.obstacles, "Obstacle", facecolor="#ecc3b4", edgecolor="#b5654a", linewidth=0.6)
    _draw_setbacks(axes, case)
    if rules.area:
        outline = shapely.union_all(list(map(shapely.Polygon, rules.area))).boundary
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_parts(outline)]
        _draw_polygons(
            axes, rings, "Cable area", facecolor="none", edgecolor=INK, linewidth=0.8, linestyle="--"
        )
    site_size = float(np.clip(2500 / len(case.sites), 0.8, 14))
    colour = "#8d99a5" if has_background(case) else FAINT
    if not case.free_area:
        axes.scatter(*case.sites.T, s=site_size, color=colour, linewidths=0, label="Candidate site")
    if case.fixed:
        diamond: dict[str, Any] = {
            "marker": "D",
            "facecolors": "none",
            "edgecolors": SERIES[1],
            "linewidths": 1.2,
        }
        axes.scatter(
            *case.fixed.xy.T,
            s=np.clip(5000 / case.placement.most_turbines, 40, 130),
            zorder=4,
            label="Fixed turbine",
            **diamond,
        )
    if case.neighbours:
        # Far ones would shrink the farm to a speck.
        span = (
            np.ptp(np.vstack([case.sites, case.substation_xy]), axis=0).max()
            + 10 * case.turbine.rotor_diameter_m
        )
        near = np.abs(case.neighbours.points - case.sites.mean(axis=0)).max(axis=1) < 1.5 * span
        label = "Neighbour" + (f" ({np.sum(~near)} off the map)" if not near.all() else "")
        axes.scatter(*case.neighbours.points[near].T, s=22, facecolors="white", edgecolors=MUTED, label=label)


def _draw_setbacks(axes: Axes, case: Case) -> None:
    """The lines that no tower may cross."""
    lines = []
    for name, _, metres, shape in edges_to_keep_from(case.boundaries, case.exclusions, case.setbacks):
        if metres:
            edge = shape.buffer(metres).boundary
            if name == "the boundary":
                edge = edge.intersection(shapely.union_all(list(map(shapely.Polygon, case.boundaries))))
            lines += [shapely.get_coordinates(part) for part in shapely.get_parts(edge)]
    if lines:
        axes.add_collection(
            LineCollection(lines, colors=MUTED, linewidths=0.7, linestyles=":", label="Setback")
        )


def _draw_substations(axes: Axes, case: Case, design: Design | None) -> None:
    is_cabled = design is not None and bool(design.parents)
    built = design.built_substations(case) if design and is_cabled else case.network.standing_substations
    style: dict[str, Any] = {"marker": "s", "s": _SUBSTATION_AREA}
    if built:
        axes.scatter(
            *case.substation_xy[built].T,
            color=SERIES[5],
            edgecolors="white",
            zorder=5,
            label="Substation",
            **style,
        )
    if len(others := np.delete(case.substation_xy, built, axis=0)):
        label = "Substation not built" if is_cabled else "Candidate substation"
        axes.scatter(*others.T, facecolors="none", edgecolors=SERIES[5], zorder=2, label=label, **style)


def _draw_design(axes: Axes, case: Case, design: Design, paths: Sequence[Floats]) -> None:
    if lanes := lane_lines(design.pattern, case.boundaries):
        axes.add_collection(
            LineCollection(lanes, colors="#a9b7c4", linewidths=0.6, zorder=1.5, label="Edge of a lane")
        )
    axes.scatter(
        *design.turbines.T, s=_turbine_area(design), color=INK, edgecolors="white", zorder=4, label="Turbine"
    )
    for rank, cable in enumerate(sorted(case.cables, key=lambda cable: cable.capacity_kw)):
        kinds = zip(paths[: len(design)], design.cable_types, strict=True)
        if lines := [path for path, kind in kinds if kind == cable.name]:
            label = f"Cable {shortened(cable.name, 16)} (up to {case.network.capacity_of(cable)})"
            width = 1.2 + 2.0 * rank / max(len(case.cables) - 1, 1)
            axes.add_collection(
                LineCollection(lines, colors=SERIES[rank % 5], linewidths=width, zorder=3, label=label)
            )
    if links := paths[len(design) :]:
        axes.add_collection(
            LineCollection(
                links, colors=INK, linewidths=1.2, linestyles=(0, (2, 1.5)), zorder=3, label="Link (open)"
            )
        )
