"""The rules of a feasible design. Each check yields a sentence for every breach."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.energy.modes import ModeNames, plan_of
from hpcwind.problem.geometry import distances, point_text, repeats
from hpcwind.problem.sites.siting import barred_places, fixed_name, which_exclusion
from hpcwind.problem.sites.turbulence import HIGHEST_RATIO
from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios
from hpcwind.verifier.cables import cable_breaches
from hpcwind.verifier.modes import modes_for
from hpcwind.verifier.patterns import pattern_breaches

_SITE_TOLERANCE_M = 1e-6


def broken_rules(case: Case, design: Design) -> list[str]:
    """Every breach of any rule. A design is feasible if there is none."""
    if not len(design):
        return list(layout_breaches(case, design.turbines))
    if not np.isfinite(design.turbines).all():
        return ["sites: a coordinate is not a number"]
    if unknown := list(unknown_modes(case, design)):
        return unknown
    design = with_its_modes(case, on_its_sites(case, design))
    places = [
        *_sites(case, design),
        *layout_breaches(case, design.turbines, design.names, design.modes),
        *pattern_breaches(case, design),
    ]
    return [*places, *cable_breaches(case, design)]


def on_its_sites(case: Case, design: Design) -> Design:
    """The design with each turbine that is within the tolerance of a site put on it.

    That is where it is judged, and what the proofs cover.
    """
    if case.free_area and not case.fixed:
        return design
    sites = case.fixed_xy if case.free_area else case.sites
    sites = sites[[np.linalg.norm(sites - xy, axis=1).argmin() for xy in design.turbines]]
    near = np.linalg.norm(design.turbines - sites, axis=1) <= _SITE_TOLERANCE_M
    return replace(design, turbines=np.where(near[:, None], sites, design.turbines))


def with_its_modes(case: Case, design: Design) -> Design:
    """The design with modes, if the case has any: its own, those of a fixed layout, or else the best."""
    if not case.operation or design.modes or not len(design) or not np.isfinite(design.turbines).all():
        return design
    given = tuple(case.given_modes[site] for site in design.site_indices(case) if case.given_modes)
    return replace(design, modes=modes_for(case, design.turbines, given))


def layout_breaches(
    case: Case, turbines: Floats, names: Sequence[str] = (), modes: ModeNames = ()
) -> Iterator[str]:
    """The breaches of all the rules but those on cables, patterns and candidate sites.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        names: of the turbines. Without any, they are T1, T2, ….
        modes: in which they run. Without any, the best are taken.
    """
    yield from place_breaches(case, turbines, names)
    if case.noise_limits and len(turbines):
        modes = modes_for(case, turbines, modes)
        for home in case.receptor_levels(turbines, plan_of(case.modes, modes) if modes else None):
            if home.is_too_loud:
                yield f"noise: the turbines give {home.excess_text()}"


def place_breaches(case: Case, turbines: Floats, names: Sequence[str] = ()) -> Iterator[str]:
    """Those that no choice of modes can mend: of count, spacing, fixed turbines, places and turbulence."""
    names = names or [f"T{turbine + 1}" for turbine in range(len(turbines))]
    yield from _count_and_spacing(case, turbines, names)
    if not len(turbines):
        return
    for index in np.flatnonzero(distances(case.fixed_xy, turbines).min(axis=1) > _SITE_TOLERANCE_M).tolist():
        yield f"fixed: {fixed_name(case, index)} is missing"
    for rule, cause, barred in barred_places(case, turbines):
        for turbine in np.flatnonzero(barred).tolist():
            place = turbines[turbine]
            yield (
                f"{rule}: {names[turbine]} at {point_text(place)} is "
                f"{cause}{which_exclusion(case, place, cause)}"
            )
    if turbulence := case.turbulence_limit:
        ratios = turbulence_ratios(case, turbines)
        for turbine in np.flatnonzero(~(ratios <= HIGHEST_RATIO)).tolist():
            yield (
                f"turbulence: {names[turbine]} has {ratios[turbine]:.5g} times the effective turbulence that "
                f"{turbulence.class_text} allows"
            )


def unknown_modes(case: Case, design: Design) -> Iterator[str]:
    """What keeps the design's modes from being a plan for this case."""
    known = [mode.name for mode in case.modes]
    periods = len(case.scenarios.periods)
    for turbine, its_modes in enumerate(design.modes):
        if len(its_modes) != periods:
            yield f"modes: {design.node_name(turbine)} has {len(its_modes)}, for {periods} period(s)"
        for name in its_modes:
            if name not in known:
                yield f"modes: {design.node_name(turbine)} runs in '{name:.40}', which the case does not have"


def _count_and_spacing(case: Case, turbines: Floats, names: Sequence[str]) -> Iterator[str]:
    rules = case.layout
    if not rules.min_turbines <= len(turbines) <= rules.max_turbines:
        yield f"count: {len(turbines)} turbines, outside {rules.min_turbines}..{rules.max_turbines}"
    for first, second in np.argwhere(np.triu(too_close_together(case, turbines, turbines), 1)):
        shortfall = rules.shortfall_text(turbines[first] - turbines[second])
        yield f"spacing: {names[first]} and {names[second]} are {shortfall}"


def too_close_together(case: Case, first: Floats, second: Floats) -> Flags:
    """[place of first, place of second]: whether turbines on the two would break the spacing."""
    return case.layout.too_close(first[:, None] - second)


def _sites(case: Case, design: Design) -> Iterator[str]:
    if case.free_area:
        for turbine in repeats(design.turbines):
            yield f"sites: {design.node_name(turbine)} stands on another turbine"
        return
    taken: dict[int, int] = {}
    for turbine, (xy, site) in enumerate(zip(design.turbines, design.site_indices(case), strict=True)):
        if not np.linalg.norm(xy - case.sites[site]) <= _SITE_TOLERANCE_M:
            yield f"sites: {design.node_name(turbine)} at {point_text(xy)} is not on a candidate site"
        elif taken.setdefault(site, turbine) != turbine:
            yield f"sites: {design.node_name(taken[site])} and {design.node_name(turbine)} share a site"
