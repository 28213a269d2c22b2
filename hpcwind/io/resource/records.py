"""A file's climates, each for one place and height, and how they become the `Resource` at the hub."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import InputError, warn
from hpcwind.problem.energy.climate import REAL_WEIBULL_SHAPES
from hpcwind.problem.energy.nodes import GridNodes, ScatteredNodes, usual_gap_m
from hpcwind.problem.energy.resource import FREQUENCY, SCALE, SHAPE
from hpcwind.problem.energy.turbine import MAX_SPEED_MS
from hpcwind.problem.geometry import point_text

MOST_READ_WHOLE = 40_000  # records; of a larger file, only those around the site are kept
MARGIN_M = 1000.0  # around the site, for a user's layout that strays from it
_SHARE_OF_ODD_SHAPES = 0.01  # of the sectors; real files have a few, in the lee of a hill
_USUAL_TOTALS = 0.95, 1.05  # of a node's frequencies


@dataclass(frozen=True, eq=False)
class Window:
    """The corners of the box from which nodes are kept."""

    low: Floats
    high: Floats

    def widened(self, by_m: float) -> "Window":
        """On every side."""
        return Window(self.low - by_m, self.high + by_m)

    def holds(self, places: Floats) -> Flags:
        """[place]"""
        return np.asarray(((self.low <= places) & (places <= self.high)).all(axis=1))

    def lines_around(self, lines: Floats, axis: int) -> slice:
        """Of a grid's increasing lines: those inside, and the next one on each side."""
        first, last = np.searchsorted(lines, [self.low[axis], self.high[axis]]).tolist()
        return slice(max(first - 1, 0), last + 1)

    def __str__(self) -> str:
        return f"{point_text(self.low)} to {point_text(self.high)}"


@dataclass(frozen=True, eq=False)
class Records:
    """Climates as a file gives them. The values are those of a `Resource`, but not yet checked or scaled."""

    path: Path
    places: Floats  # [record, xy]; on a grid, exactly those of its nodes
    heights_m: Floats  # [record]; 0 if the file states none
    values: Floats  # [record, sector, value]
    sector_deg: Floats
    speed_ms: Floats | None  # None for Weibull sectors
    grid: GridNodes | None
    extent: Window  # of the whole file


@dataclass(frozen=True, eq=False)
class AtHeight:
    """One climate for each node, at the height that is nearest to the wanted one."""

    nodes: GridNodes | ScatteredNodes
    values: Floats
    heights_m: Floats  # [node]; NaN without data, and 0 if the file states none
    notes: list[str]


def no_data_error(path: Path, extent: Window, site: Window) -> InputError:
    """For a file that has no wind where the site is."""
    return InputError(
        f"{path}: has no wind data at the site. Its nodes lie from {extent}, and the site from {site}. The "
        "file is taken to be in the case's metres; check that, or set the case's `crs` to the file's."
    )


def at_height(records: Records, wanted_m: float | None, max_distance_m: float | None) -> AtHeight:
    """Each node's climate at the wanted height, linearly between the two around it. Raises `InputError`."""
    _tidy(records)
    if records.grid:
        records = _on_the_nearest_levels(records, wanted_m)
    places, lower, upper = _around_height(records, wanted_m)
    low_m = records.heights_m[lower]
    high_m = records.heights_m[upper]
    values = records.values[lower]
    notes = [f"at {_heights_text(low_m)} m"] if low_m.any() else []
    heights_m = low_m.copy()
    if wanted_m and (between := np.flatnonzero(high_m > low_m)).size:
        share = (wanted_m - low_m[between]) / (high_m - low_m)[between]
        values[between] = _mixed(records, values[between], records.values[upper[between]], share)
        heights_m[between] = wanted_m
        notes = [f"at {wanted_m:g} m, linearly between {_heights_text(np.append(low_m, high_m))} m"]
    if grid := records.grid:
        if len(np.unique(records.heights_m)) > 1:  # a node that lacks one of the two levels has no data
            values[lower == upper] = np.nan
        index = np.searchsorted(grid.y, places[:, 1]) * len(grid.x) + np.searchsorted(grid.x, places[:, 0])
        values = _spread(values, index, len(grid.x) * len(grid.y))
        heights_m = _spread(heights_m, index, len(grid.x) * len(grid.y))
        return AtHeight(
            nodes=grid,
            values=values,
            heights_m=np.where(np.isnan(values[:, 0, 0]), np.nan, heights_m),
            notes=notes,
        )
    if len(places) == 1 and not max_distance_m:
        warn(
            f"{records.path}: has the wind only at {point_text(places[0])}, so that is taken for the whole "
            "site. Give `max_distance_m` to limit its reach."
        )
    nodes = ScatteredNodes(places, max_distance_m or usual_gap_m(places))
    return AtHeight(
        nodes=nodes,
        values=values,
        heights_m=np.where(np.isnan(values[:, 0, 0]), np.nan, heights_m),
        notes=notes,
    )


def _tidy(records: Records) -> None:
    """In place: scales each record's frequencies to sum to 1, and marks those without data as NaN."""
    values = records.values
    is_weibull = records.speed_ms is None
    totals = values[..., FREQUENCY].sum(axis=1) if is_weibull else values.sum(axis=(1, 2))
    is_known = (np.isfinite(values) & (values >= 0)).all(axis=(1, 2)) & (totals > 0)
    if is_weibull:
        has_wind = (values[..., SCALE] > 0) & (values[..., SHAPE] > 0)
        values[~has_wind, SCALE:] = 0
        is_known &= has_wind.any(axis=1)
        _check_weibulls(records, is_known, has_wind)
    values[~is_known] = np.nan
    (values[..., :1] if is_weibull else values)[is_known] /= totals[is_known, None, None]
    shares = np.where(totals > 50, totals / 100, totals)  # they may be in percent
    if (odd := np.flatnonzero(is_known & ((shares < _USUAL_TOTALS[0]) | (shares > _USUAL_TOTALS[1])))).size:
        warn(
            f"{records.path}: at {len(odd):,} node(s) the frequencies are far from a whole, and were scaled "
            f"to it; the first is {point_text(records.places[odd[0]])}, with {shares[odd[0]]:.1%}"
        )


def _check_weibulls(records: Records, is_known: Flags, has_wind: Flags) -> None:
    frequency, scale, shape = np.moveaxis(records.values, -1, 0)
    blows = has_wind & is_known[:, None]
    for record, sector in np.argwhere(blows & ((scale > MAX_SPEED_MS) | (shape < 0.1) | (shape > 100)))[:1]:
        raise InputError(
            f"{records.path}: the node at {point_text(records.places[record])} has a sector with A = "
            f"{scale[record, sector]:g} m/s and k = {shape[record, sector]:g}, which no wind has. Check the "
            "units: a WRG or RSF gives A × 10 and k × 100."
        )
    is_odd = blows & (frequency > 0) & ((shape < REAL_WEIBULL_SHAPES[0]) | (shape > REAL_WEIBULL_SHAPES[1]))
    is_odd &= is_odd.sum() > _SHARE_OF_ODD_SHAPES * blows.sum()
    for what, is_so in (
        ("a Weibull shape far from the 1.5 to 4 of real wind", is_odd),
        (
            "a frequency but no A or k, which is taken as calm",
            is_known[:, None] & ~has_wind & (frequency > 0),
        ),
    ):
        if (found := np.flatnonzero(is_so.any(axis=1))).size:
            first = point_text(records.places[found[0]])
            warn(f"{records.path}: at {len(found):,} node(s) a sector has {what}; the first is {first}")


def _on_the_nearest_levels(records: Records, wanted_m: float | None) -> Records:
    """Only the records at the one or two heights that a grid needs, of those that have data."""
    levels = np.unique(records.heights_m[~np.isnan(records.values[:, 0, 0])])
    if not len(levels):
        return records
    if wanted_m:
        levels = np.append(levels[levels <= wanted_m][-1:], levels[levels >= wanted_m][:1])
    if (kept := np.isin(records.heights_m, levels)).all():
        return records
    return replace(
        records, places=records.places[kept], heights_m=records.heights_m[kept], values=records.values[kept]
    )


def _around_height(records: Records, wanted_m: float | None) -> tuple[Floats, Ints, Ints]:
    """Each place once, with its record below the wanted height and that above. They may be the same one."""
    order = np.lexsort((records.heights_m, *records.places.T))
    places = records.places[order]
    heights_m = records.heights_m[order]
    is_first = np.append(True, (places[1:] != places[:-1]).any(axis=1))
    for twin in np.flatnonzero(~is_first[1:] & (heights_m[1:] == heights_m[:-1])):
        if not np.array_equal(records.values[order[twin]], records.values[order[twin + 1]], equal_nan=True):
            raise InputError(
                f"{records.path}: has two different climates for {point_text(places[twin])} at one height. "
                "Remove one."
            )
    firsts = np.flatnonzero(is_first)
    lasts = np.append(firsts[1:], len(order)) - 1
    if not wanted_m and (heights_m[firsts] != heights_m[lasts]).any():
        raise InputError(
            f"{records.path}: has the wind at {_heights_text(heights_m)} m. Give turbine.hub_height_m, to "
            "choose among them."
        )
    below = np.add.reduceat(np.less(heights_m, wanted_m or 0), firsts)
    up_to = np.add.reduceat(np.less_equal(heights_m, wanted_m or 0), firsts)
    return (
        places[firsts],
        order[np.maximum(firsts + up_to - 1, firsts)],
        order[np.minimum(firsts + below, lasts)],
    )


def _mixed(records: Records, lower: Floats, upper: Floats, share: Floats) -> Floats:
    if records.speed_ms is None:  # a sector without wind says nothing of A and k
        for one, other in ((lower, upper), (upper, lower)):
            is_calm = one[..., SCALE] == 0
            one[is_calm, SCALE:] = other[is_calm, SCALE:]
    return lower + share[:, None, None] * (upper - lower)


def _spread(values: Floats, index: Ints, count: int) -> Floats:
    if len(index) == count:
        return values
    spread = np.full((count, *values.shape[1:]), np.nan)
    spread[index] = values
    return spread


def _heights_text(heights_m: Floats) -> str:
    levels = np.unique(heights_m)
    if len(levels) > 2:
        return f"{levels[0]:g} to {levels[-1]:g}"
    return " and ".join(f"{each:g}" for each in levels)
