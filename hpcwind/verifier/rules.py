"""The rules of a feasible design. Each check yields a sentence for every breach."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances, point_text, repeats
from hpcwind.problem.siting import barred_places
from hpcwind.verifier.cables import cable_breaches

_SITE_TOLERANCE_M = 1e-6


def broken_rules(case: Case, design: Design) -> list[str]:
    if not len(design):
        return list(layout_breaches(case, design.turbines))
    if not np.isfinite(design.turbines).all():
        return ["sites: a coordinate is not a number"]
    design = on_its_sites(case, design)
    return [*_sites(case, design), *layout_breaches(case, design.turbines), *cable_breaches(case, design)]


def on_its_sites(case: Case, design: Design) -> Design:
    """A turbine within the tolerance of a site is judged on the site, which is what the proofs cover."""
    if case.free_area:
        return design
    sites = case.sites[design.site_indices(case)]
    near = np.linalg.norm(design.turbines - sites, axis=1) <= _SITE_TOLERANCE_M
    return replace(design, turbines=np.where(near[:, None], sites, design.turbines))


def layout_breaches(case: Case, turbines: Floats) -> Iterator[str]:
    yield from count_and_spacing_breaches(case, turbines)
    for rule, cause, barred in barred_places(case, turbines) if len(turbines) else ():
        for turbine in np.flatnonzero(barred):
            yield f"{rule}: T{turbine + 1} at {point_text(turbines[turbine])} is {cause}"


def count_and_spacing_breaches(case: Case, turbines: Floats) -> Iterator[str]:
    rules = case.layout
    if not rules.min_turbines <= len(turbines) <= rules.max_turbines:
        yield f"count: {len(turbines)} turbines, outside {rules.min_turbines}..{rules.max_turbines}"
    apart = distances(turbines, turbines)
    for first, second in np.argwhere(np.triu(apart < rules.min_spacing_m - SPACING_TOLERANCE_M, 1)):
        yield (
            f"spacing: T{first + 1} and T{second + 1} are {apart[first, second]:.6g} m apart, "
            f"less than {rules.min_spacing_m:g} m"
        )


def _sites(case: Case, design: Design) -> Iterator[str]:
    if case.free_area:
        for turbine in repeats(design.turbines):
            yield f"sites: T{turbine + 1} stands on another turbine"
        return
    taken: dict[int, int] = {}
    for turbine, (xy, site) in enumerate(zip(design.turbines, design.site_indices(case), strict=True)):
        if not np.linalg.norm(xy - case.sites[site]) <= _SITE_TOLERANCE_M:
            yield f"sites: T{turbine + 1} at {point_text(xy)} is not on a candidate site"
        elif taken.setdefault(site, turbine) != turbine:
            yield f"sites: T{taken[site] + 1} and T{turbine + 1} share a site"
