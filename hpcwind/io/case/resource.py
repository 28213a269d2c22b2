"""`wind.resource` of a case file: wind that varies over the site."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.resource.records import MARGIN_M, AtHeight, Records, Window, at_height, no_data_error
from hpcwind.io.resource.wrg import read_wrg
from hpcwind.io.windio.varying import read_varying
from hpcwind.problem.energy import climate
from hpcwind.problem.energy.nodes import GridNodes
from hpcwind.problem.energy.resource import SCALE, Resource
from hpcwind.problem.energy.wind import Wind

_KEY = "wind.resource"
_MOST_HEIGHTS = 20  # that are each taken to the hub


@dataclass(frozen=True)
class ResourceSection:
    """What the rest of the `wind` section says about reading it."""

    reading: Reading
    spec: schema.Wind
    bins: climate.Binning
    wanted_height_m: float | None
    to_the_hub: Callable[[str, float | None, float | None], climate.Binning]  # from a file, height and shear

    def read(self, path: Path, is_windio: bool, places: Floats) -> Wind:
        """The wind around the `places`. Raises `InputError`."""
        if not self.spec.normalize:
            raise BadValueError(
                "wind.normalize",
                "is false, but each node of a resource is scaled to a whole. Remove this key.",
            )
        if not len(places):
            raise BadValueError("sites", "no candidate site is left. Give at least one x, y pair.")
        reach_m = self.spec.resource.max_distance_m if self.spec.resource else None
        site = Window(places.min(axis=0), places.max(axis=0))
        margin_m = max(MARGIN_M, reach_m or 0)
        if is_windio:
            records, shear = read_varying(path, site, margin_m, self.reading.frame)
        else:
            records = read_wrg(path, site, margin_m)
            shear = None
        if records.grid and reach_m:
            raise BadValueError(
                f"{_KEY}.max_distance_m", "is for scattered points, but the file is a grid. Remove it."
            )
        if records.speed_ms is not None:
            self.spec.forbid("wind", "a table, whose speeds are its bins", "speed_bin_edges_ms")
        found = at_height(records, self.wanted_height_m, reach_m)
        speed_ms = self._taken_to_the_hub(records, found, shear)
        resource = Resource(
            found.nodes, found.values, self.bins.edges_ms if records.speed_ms is None else None
        )
        has_node_inside = site.holds(found.nodes.places[resource.known]).any()
        if not has_node_inside and not resource.has_data_at(places).any():
            raise no_data_error(path, records.extent, site)
        notes = [*(["as windIO"] if is_windio else []), _nodes_text(records, resource), *found.notes]
        self.reading.record(path, _KEY, notes)
        return climate.from_resource(self.bins, resource, records.sector_deg, speed_ms, places)

    def _taken_to_the_hub(self, records: Records, found: AtHeight, shear: float | None) -> Floats:
        """Applies any shear: to the Weibull scales in place, or to a table's speeds. Returns the speeds."""
        levels = np.unique(found.heights_m[~np.isnan(found.heights_m)]).tolist()
        if len(levels) > (_MOST_HEIGHTS if records.speed_ms is None else 1):
            raise InputError(
                f"{records.path}: its nodes are at {len(levels)} heights, from {levels[0]:g} to "
                f"{levels[-1]:g} m. Give them all at the hub's height above the ground."
            )
        for level in levels:
            # Rounded, since the last bits differ between machines, and a resume compares them all.
            factor = round(self.to_the_hub(str(records.path), level or None, shear).speed_factor, 9)
            if records.speed_ms is not None:
                return records.speed_ms * factor
            found.values[found.heights_m == level, :, SCALE] *= factor
        return self.bins.middles_ms


def _nodes_text(records: Records, resource: Resource) -> str:
    nodes = resource.nodes
    lacking = int(np.sum(~resource.known))
    if isinstance(nodes, GridNodes):
        text = f"{len(nodes.x):,} by {len(nodes.y):,} nodes of a grid"
    else:
        text = f"{len(nodes.places):,} scattered node(s), each used up to {nodes.reach_m:,.0f} m away"
    text += f", with {len(records.sector_deg)} sectors"
    return f"{text}; {lacking:,} have no data" if lacking else text
