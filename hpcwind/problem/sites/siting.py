"""Where no turbine can stand, whatever the others do."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M, close_pairs, point_text
from hpcwind.problem.layout import names_at
from hpcwind.problem.network.ground import joined, without
from hpcwind.problem.sites.setbacks import edges_to_keep_from, within

_IN_AREA_M = 1e-6
_TOO_LOUD = "too loud for a home even alone"
_WIDEST_SETBACK = 1.02  # at a rounded corner, as a share of what is asked
ROUNDING_M = 0.75  # coordinates in whole metres put a turbine on an outline up to 0.71 m beyond it


def barred_places(case: Case, points: Floats) -> Iterator[tuple[str, str, Flags]]:
    """For each rule on single places: its name, the cause in words, and which of the points it bars."""
    if case.free_area:
        area = _free_area(case)
        places = shapely.points(points - case.origin)
        shapely.prepare(area)
        has_setbacks = case.setbacks.boundary_m or case.setbacks.exclusion_m
        yield (
            "area",
            "outside the boundary or inside an exclusion" + (", with the setbacks" if has_setbacks else ""),
            # `check_fixed_turbines` has tested those, and allows for rounded coordinates.
            ~shapely.dwithin(area, places, _IN_AREA_M) & ~case.placement.are_fixed(points),
        )
    if ground := case.network.ground:
        off = ~ground.holds(points)
        yield "routing", "outside routing.area or inside routing.obstacles", off
        cut_off = ~np.isin(ground.pieces_of(points), ground.pieces_of(case.substation_xy)) & ~off
        yield "routing", "cut off from every substation by routing.area or routing.obstacles", cut_off
    if foundations := case.foundations:
        depths = foundations.depths_at(points)
        least, most = foundations.depth_m[[0, -1]]
        yield "foundations", f"without depth data within {foundations.reach_m:,.0f} m", np.isnan(depths)
        outside = (depths < least) | (depths > most)
        yield "foundations", f"at a depth outside the {least:g} to {most:g} m of foundations.depth_m", outside
    if resource := case.wind.resource:
        yield "wind", f"without wind data{resource.reach_text}", ~resource.has_data_at(points)
    if case.neighbours:
        yield from _near_neighbours(case, points)


def _near_neighbours(case: Case, points: Floats) -> Iterator[tuple[str, str, Flags]]:
    spacing = case.layout.min_spacing_m
    ellipse = case.layout.ellipse
    widest = max(spacing, ellipse.along_m, ellipse.across_m) if ellipse else spacing
    near, neighbour = close_pairs(points, case.neighbour_xy, widest + 1)
    offsets = points[near] - case.neighbour_xy[neighbour]
    each = np.arange(len(points))
    too_close = np.isin(each, near[np.hypot(*offsets.T) < max(spacing - SPACING_TOLERANCE_M, TOUCH_M)])
    yield "neighbours", f"less than {max(spacing, TOUCH_M):g} m from a neighbour's turbine", too_close
    if ellipse:
        inside = np.isin(each, near[ellipse.holds(offsets)]) & ~too_close
        yield "neighbours", "inside the layout.ellipse of a neighbour's turbine", inside


def _too_loud(case: Case, points: Floats) -> Flags:
    """Whether a turbine there would break a noise limit in every mode, with no other of ours."""
    if not case.noise_limits:
        return np.zeros(len(points), bool)
    return case.noise_limits.are_too_loud(points)


def off_the_lease(case: Case, points: Floats) -> Iterator[tuple[str, Flags]]:
    """Each way to miss the outlines as they were given, by more than rounding, with the points that do."""
    if not case.boundaries:
        return
    lease = without(joined(case.boundaries, case.origin), case.exclusions, case.origin)
    is_off = ~within(lease, points - case.origin, ROUNDING_M)
    yield "outside the boundary or inside an exclusion", is_off
    for name, key, metres, shape in edges_to_keep_from(case.boundaries, case.exclusions, case.setbacks):
        if metres and metres > ROUNDING_M:
            too_near = within(shape, points, metres - ROUNDING_M) & ~is_off
            yield f"less than the {metres:g} m of {key} from {name}", too_near


def check_fixed_turbines(case: Case) -> None:
    """Raises `BadValueError` for one that the case's own outlines or substations contradict."""
    if not case.fixed:
        return
    for cause, is_off in off_the_lease(case, case.fixed.xy):
        for index in np.flatnonzero(is_off).tolist():
            raise BadValueError(
                "layout.fixed",
                f"{fixed_name(case, index)} is "
                f"{cause}{which_exclusion(case, case.fixed.xy[index], cause)}. Move it or widen the area; "
                "a turbine of another farm belongs under `neighbours`.",
            )
    standing = case.network.standing_substations
    for index, substation in close_pairs(case.fixed.xy, case.substation_xy[standing], TOUCH_M).T.tolist():
        raise BadValueError(
            "layout.fixed",
            f"{fixed_name(case, index)} stands on {case.network.substation_name(standing[substation])}. "
            "Remove one of the two.",
        )


def fixed_name(case: Case, index: int) -> str:
    """A fixed turbine as messages give it."""
    assert case.fixed
    place = case.fixed.xy[index]
    if case.fixed.names:
        return f"fixed turbine '{case.fixed.names[index]}' at {point_text(place)}"
    position = names_at(case.named_sites, place[None], TOUCH_M).get(0)
    return f"fixed turbine {repr(position) if position else index + 1} at {point_text(place)}"


def which_exclusion(case: Case, point: Floats, cause: str) -> str:
    """For the end of a message: the exclusion that the point is in or too near, if that is the `cause`."""
    if "exclusion" not in cause:
        return ""
    return case.placement.exclusion_met_by(
        shapely.Point(point), _WIDEST_SETBACK * (case.setbacks.exclusion_m or 0.0)
    )


def are_buildable(case: Case, points: Floats) -> Flags:
    """Whether a turbine could stand on each point, were it the only one."""
    return _keep_the_single_rules(case, points) & ~_too_loud(case, points)


def _keep_the_single_rules(case: Case, points: Floats) -> Flags:
    buildable = np.ones(len(points), bool)
    for _, _, barred in barred_places(case, points):
        buildable &= ~barred
    return buildable


def _free_area(case: Case) -> shapely.Geometry:
    assert case.free_area
    return without(joined(case.free_area[0], case.origin), case.free_area[1], case.origin)


def can_reach_the_area(case: Case) -> bool:
    """False proves that the verifier accepts no place of a free case. A shared edge or corner is enough."""
    area = _free_area(case)
    if case.fixed or not (ground := case.network.ground):
        return bool(case.fixed) or not area.is_empty
    pieces = shapely.get_parts(ground.grown)[np.setdiff1d(ground.pieces_of(case.substation_xy), -1)]
    return bool(shapely.dwithin(pieces, area, 2 * _IN_AREA_M).any())


def free_region(case: Case) -> shapely.Geometry:
    """From the origin: the parts of a free case's area that have wind data, and that a cable can reach."""
    region = _within_reach_of_cables(case)
    if not case.wind.resource:
        return region
    parts = shapely.get_parts(case.wind.resource.covered(region, case.origin))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def _within_reach_of_cables(case: Case) -> shapely.Geometry:
    """Where the area and the ground only touch, it is a sliver within the verifier's tolerance of both."""
    area = _free_area(case)
    if not (ground := case.network.ground):
        return area
    parts = [part for part in shapely.get_parts(area.intersection(ground.shape)) if part.area > 0]
    widened = (shape.buffer(_IN_AREA_M / 4, join_style="bevel") for shape in (area, ground.shape))
    slivers = shapely.get_parts(shapely.intersection(*widened))
    slivers = slivers[(shapely.area(slivers) > 0) & ~shapely.intersects(shapely.MultiPolygon(parts), slivers)]
    shapes = np.array([*parts, *slivers], object)
    pieces = ground.pieces_of(shapely.get_coordinates(shapely.point_on_surface(shapes)) + case.origin)
    return shapely.MultiPolygon(list(shapes[np.isin(pieces, ground.pieces_of(case.substation_xy))]))


def onto_the_ground(case: Case, turbines: Floats) -> Floats:
    """Those that lie just off the ground, as rounded coordinates do, are moved to its edge."""
    return _onto(case.network.ground.shape, case.origin, turbines) if case.network.ground else turbines


def onto_allowed_places(case: Case, turbines: Floats) -> Floats:
    """The same as `onto_the_ground`, for a free case's area too."""
    if not case.free_area:
        return onto_the_ground(case, turbines)
    return onto_the_ground(case, _onto(_free_area(case), case.origin, turbines))


def _onto(shape: shapely.Geometry, origin: Floats, turbines: Floats) -> Floats:
    points = shapely.points(turbines - origin)
    shapely.prepare(shape)
    is_just_off = ~shapely.dwithin(shape, points, _IN_AREA_M) & shapely.dwithin(shape, points, ROUNDING_M)
    moved = turbines.copy()
    moved[is_just_off] = (
        shapely.get_coordinates(shapely.shortest_line(shape, points[is_just_off]))[::2] + origin
    )
    return moved


def check_substations(case: Case) -> None:
    """Raises `BadValueError` for a substation that is off the ground."""
    if ground := case.network.ground:
        for index in np.flatnonzero(~ground.holds(case.substation_xy)).tolist():
            distance = ground.distances_m(case.substation_xy[[index]])[0]
            subject = f"{case.substations[index].name} is".lstrip()
            raise BadValueError(
                f"substations.{index}",
                f"{subject} outside routing.area or inside routing.obstacles, "
                f"{distance:,.6g} m from where cables may run. Move it, or add a polygon around it to "
                "routing.area, as in `area: [boundary, [[x, y], …]]`.",
            )


def dropped_sites(case: Case) -> Iterator[tuple[str, Flags]]:
    """Each cause that bars candidate sites, with those that it is the first to bar."""
    kept = np.ones(len(case.sites), bool)
    causes = [(cause, barred) for _, cause, barred in barred_places(case, case.sites)]
    for cause, barred in [*causes, (_TOO_LOUD, _too_loud(case, case.sites))]:
        if (dropped := barred & kept).any():
            first = case.sites[dropped][:1]
            text = f"{cause}, the first at {case.placement.site_text(first[0])}"
            if cause == _TOO_LOUD and case.noise_limits and (excess := case.noise_limits.excess_text(first)):
                text += f", where a turbine {excess}"
            yield text, dropped
            kept &= ~barred


def with_buildable_sites(case: Case) -> Case:
    """The case less the sites that no design can use, with a warning for each cause.

    If too few would be left, or not all the fixed ones, all are kept, so that the run can say why the case
    is infeasible.
    """
    if case.wind.resource:  # the noise has no say in this, so that a limit does not change what cables lose
        case = replace(
            case, wind=case.wind.averaged_over(case.sites[_keep_the_single_rules(case, case.sites)])
        )
    kept = np.ones(len(case.sites), bool)
    for cause, dropped in dropped_sites(case):
        warn(f"dropped {dropped.sum():,} site(s), {dropped.mean():.1%} of all: {cause}")
        kept &= ~dropped
    needed = 1 if case.free_area else case.layout.min_turbines
    is_infeasible = kept.sum() < needed or not kept[case.placement.are_fixed(case.sites)].all()
    return case if kept.all() or is_infeasible else replace(case, sites=case.sites[kept])
