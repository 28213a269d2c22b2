"""The `layout` section of a case file."""

from collections.abc import Sequence

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.places.names import usable_names
from hpcwind.problem.checks import frozen_array
from hpcwind.problem.geometry import (
    MAX_COORDINATE_M,
    TOUCH_M,
    check_site_count,
    close_pairs,
    point_text,
    repeats,
)
from hpcwind.problem.layout import Layout, place_text
from hpcwind.problem.network.substations import Substation
from hpcwind.problem.sites.ellipse import Ellipse
from hpcwind.problem.sites.patterns import PatternRules
from hpcwind.problem.sites.placement import LayoutRules

_KEY = "layout.fixed"


def read_rules(spec: schema.Layout) -> LayoutRules:
    """Reads the counts and the spacing. Raises `BadValueError`."""
    ellipse = Ellipse(**spec.ellipse.model_dump()) if spec.ellipse else None
    return LayoutRules(
        min_turbines=spec.min_turbines,
        max_turbines=spec.max_turbines,
        min_spacing_m=spec.min_spacing_m,
        max_substations=spec.max_substations,
        ellipse=ellipse,
    )


def read_fixed(
    reading: Reading, spec: schema.Fixed | None, substations: Sequence[Substation]
) -> Layout | None:
    """Reads `layout.fixed`; None if it lists none. Raises `BadValueError`."""
    if not spec:
        return None
    if spec.one_of(_KEY, "points", "file") == "file":
        points = reading.points(_KEY, spec)
        places = points.xy
        names = usable_names(_KEY, points.names, substations)
    else:
        places = np.reshape(spec.points or (), (-1, 2))
        names = ()
    places = frozen_array(f"{_KEY}.points", places, -MAX_COORDINATE_M, MAX_COORDINATE_M)
    check_site_count(_KEY, len(places), "Use fewer.")
    for later in repeats(places):
        raise BadValueError(
            _KEY, f"two turbines stand at {place_text(places[later], Layout(places, names))}. Remove one."
        )
    return Layout(places, names) if len(places) else None


def without_repeats(sites: Floats, substations: Floats, named_sites: Layout | None) -> Floats:
    """Drops, with a warning, the sites that repeat an earlier one or lie on one of these substations."""
    keep = np.ones(len(sites), dtype=bool)
    for dropped, why in (
        (repeats(sites), "repeated"),
        (np.unique(close_pairs(sites, substations, TOUCH_M)[0]), "on a substation"),
    ):
        if len(dropped):
            name = f", which is {named_sites.names[dropped[0]]}" if named_sites else ""
            warn(f"dropped {len(dropped)} site(s): {why}, the first at {point_text(sites[dropped[0]])}{name}")
            keep[dropped] = False
    return sites[keep]


def with_fixed_sites(sites: Floats, fixed: Layout | None) -> Floats:
    """The sites with each fixed turbine: in the place of a site that it stands on, or else added."""
    if not fixed:
        return sites
    site, turbine = close_pairs(sites, fixed.xy, TOUCH_M)
    sites = sites.copy()
    sites[site] = fixed.xy[turbine]
    return np.vstack([sites, np.delete(fixed.xy, turbine, axis=0)])


def read_pattern(spec: schema.Layout) -> PatternRules | None:
    """Reads the `placement` and the `lanes`. Raises `BadValueError`."""
    if spec.placement == "grid" or spec.placement == "rows":
        lanes = spec.lanes or schema.Lanes()
        return PatternRules(spec.placement, lanes.min_width_m, lanes.direction_deg)
    if spec.lanes:
        raise BadValueError(
            "layout.lanes",
            f"needs placement: grid or rows, but that is {spec.placement}. Change or remove one.",
        )
    return None
