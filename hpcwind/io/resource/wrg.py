"""WAsP's resource files: a WRG has a header and a grid of nodes, and an RSF has nodes anywhere."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.text import lines_of_large_text
from hpcwind.io.resource.records import MOST_READ_WHOLE, Records, Window, no_data_error
from hpcwind.io.resource.wrg_line import Node, node_like, place_like, read_node, sector_values
from hpcwind.problem.energy.nodes import GridNodes
from hpcwind.problem.geometry import MAX_COORDINATE_M, point_text

_ROUNDING_M = 1.0  # of a node's coordinates, which may be in whole metres
_BLANKS = " \t\n\x1a\0"
_NO_SECTORS = re.compile(r".{59,71} 0")  # a node without data may end after their number
_BATCH = 2000  # lines
_HIGHEST_M = 2000
_MOST_NODES_PER_RECORD = 1000  # of a grid; with more, its header cannot be right
_AS_SCATTERED = "its nodes are read as scattered points, as those of an RSF are"


class _Header(NamedTuple):
    columns: float
    rows: float
    x: float
    y: float
    cell_m: float  # 0 if the grid's lines are unevenly spaced, as in a mesh that is finer in its middle


class _Reader:
    """Goes through the file once, and holds only one batch of its lines."""

    def __init__(self, path: Path, around: Window) -> None:
        self._path = path
        self._around = around
        self.header: _Header | None = None
        self.is_large = False
        self._extent = [math.inf, math.inf, -math.inf, -math.inf]

    @property
    def extent(self) -> Window:
        """Of all the nodes so far."""
        return Window(np.array(self._extent[:2]), np.array(self._extent[2:]))

    @property
    def window(self) -> Window:
        """In which the nodes of a large file are kept."""
        return self._around.widened(self.header.cell_m if self.header else 0)

    def nodes(self) -> Iterator[tuple[int, Node]]:
        """Each with the number of its line. Once the file `is_large`, most that are far away are left out."""
        sectors = 0
        by_length = dict[int, Node]()
        west = south = east = north = math.nan
        for number, line in enumerate(lines_of_large_text(self._path), 1):
            node = None
            if self.is_large and (alike := by_length.get(len(line))) and (place := place_like(alike, line)):
                if math.isnan(west):
                    west, south, east, north = np.append(self.window.low, self.window.high).tolist()
                if not (west <= place[0] <= east and south <= place[1] <= north):
                    self._span(*place)
                    continue
                node = node_like(alike, line, place)
            if not (node := node or read_node(line.rstrip(_BLANKS))):
                self._read_other(number, line.rstrip(_BLANKS))
                continue
            if node.height_m < 0:  # all its columns hold a mark for no data, such as -999
                continue
            if node.sector_count != (sectors := sectors or node.sector_count):
                raise self.error(
                    number, f"has {node.sector_count} sectors, and the first has {sectors}. Use one number."
                )
            if not (abs(node.x) + abs(node.y) < MAX_COORDINATE_M and node.height_m <= _HIGHEST_M):
                raise self.error(
                    number,
                    f"gives the place ({node.x:.10g}, {node.y:.10g}) and a height of {node.height_m:g} m "
                    "above the ground, which cannot be. Check its columns.",
                )
            by_length[len(line)] = node
            self._span(node.x, node.y)
            yield number, node

    def _span(self, x: float, y: float) -> None:
        west, south, east, north = self._extent
        if not (west <= x <= east and south <= y <= north):
            self._extent = [min(west, x), min(south, y), max(east, x), max(north, y)]

    def _read_other(self, number: int, line: str) -> None:
        """Files for several heights may have been joined, each with the header."""
        if not line.strip() or line.startswith(("#", "```")) or _NO_SECTORS.fullmatch(line):
            return
        if "\0" in line and self.header is None:
            raise InputError(f"{self._path}: is a binary file, as a WRB is. Export it as a WRG or RSF.")
        words = re.split(r",?[\s;]+", line.strip())
        try:
            header = _Header(
                *(float(word.replace(",", ".")) for word in (line.split(",") if len(words) == 1 else words))
            )
        except (TypeError, ValueError):
            raise self.error(
                number,
                "is no node of a WRG or RSF file, or is cut short. A node has a name, x, y, ground, height, "
                "A, k, power and the number of sectors, and then each sector's frequency, A and k.",
            ) from None
        if not (
            all(map(math.isfinite, header)) and min(header.columns, header.rows) >= 1 and header.cell_m >= 0
        ):
            raise self.error(number, "is no WRG header. Give nx, ny, xmin, ymin and the size of a cell.")
        if self.header not in (None, header):
            raise self.error(number, "begins another grid. Keep each grid in a file of its own.")
        self.header = header

    def values_of(self, batch: list[tuple[int, Node]]) -> Floats:
        """[node, sector, value]"""
        try:
            return sector_values([node for _, node in batch])
        except ValueError:
            if len(batch) == 1:
                raise self.error(
                    batch[0][0], "a sector's frequency, A or k is no number. Correct it."
                ) from None
        return np.vstack([self.values_of([entry]) for entry in batch])

    def error(self, number: int, problem: str) -> InputError:
        """For a line."""
        return InputError(f"{self._path}, line {number}: {problem}")


def read_wrg(path: Path, site: Window, margin_m: float) -> Records:
    """The nodes within the margin of the site, or all those of a small file. Raises `InputError`."""
    reader = _Reader(path, site.widened(margin_m))
    kept = list[Floats]()
    values = list[Floats]()
    nodes = reader.nodes()
    while batch := list(itertools.islice(nodes, _BATCH if reader.is_large else MOST_READ_WHOLE + 1)):
        rows = np.array([(node.x, node.y, node.height_m, number) for number, node in batch])
        reader.is_large |= len(batch) > MOST_READ_WHOLE
        if (is_near := reader.window.holds(rows[:, :2]) | (not reader.is_large)).any():
            near = reader.values_of(list(itertools.compress(batch, is_near)))
            is_kept = near.any(axis=(1, 2)) | _needed_if_empty(reader.header, rows[is_near, :2])
            kept.append(rows[is_near][is_kept])
            values.append(near[is_kept])
    if not np.isfinite((extent := reader.extent).low).all():
        raise InputError(f"{path}: holds no nodes. Give a whole WRG or RSF file.")
    if not sum(map(len, kept)):
        raise no_data_error(path, extent, site)
    rows = np.vstack(kept)
    grid = None
    if not (header := reader.header):
        if ".wrg" in path.name.lower():
            warn(f"{path}: has no header, so {_AS_SCATTERED}")
    elif header.cell_m == 0:
        grid = _uneven_grid(path, header, rows)
    elif header.columns * header.rows > 1 or np.ptp(rows[:, :2], axis=0).any():  # else it is a mast's file
        grid, rows[:, :2] = _on_a_grid(reader, path, header, rows)
    sectors = values[0].shape[1]
    sector_deg = np.arange(sectors) * 360 / sectors
    return Records(
        path=path,
        places=rows[:, :2],
        heights_m=rows[:, 2],
        values=np.concatenate(values),
        sector_deg=sector_deg,
        speed_ms=None,
        grid=grid,
        extent=extent,
    )


def _needed_if_empty(header: _Header | None, places: Floats) -> Flags:
    """[node]: whether it tells where there are no data, which an even grid knows from the gap.

    In a grid, even the place of an empty node may be zeros.
    """
    if header is None:
        return np.ones(len(places), bool)
    return np.asarray(places.any(axis=1) & (header.cell_m == 0))


def _uneven_grid(path: Path, header: _Header, rows: Floats) -> GridNodes | None:
    """That of the nodes' own coordinates, if it has no more lines than the header says."""
    x = np.unique(rows[:, 0])
    y = np.unique(rows[:, 1])
    if len(x) * len(y) == 1:
        return None
    if len(x) <= header.columns and len(y) <= header.rows and _is_filled(x, y, rows):
        return GridNodes(x, y)
    warn(f"{path}: has a cell size of 0 and its nodes are not in rows and columns, so {_AS_SCATTERED}")
    return None


def _is_filled(x: Floats, y: Floats, rows: Floats) -> bool:
    return len(x) * len(y) <= _MOST_NODES_PER_RECORD * len(rows)


def _on_a_grid(reader: _Reader, path: Path, header: _Header, rows: Floats) -> tuple[GridNodes, Floats]:
    """The part of the grid that has these nodes, and their places on it."""
    first = np.array([header.x, header.y])
    cell_m = header.cell_m
    steps = ((rows[:, :2] - first) / cell_m).round()
    places = first + steps * cell_m
    is_off = (np.abs(places - rows[:, :2]) > min(_ROUNDING_M, cell_m / 4)).any(axis=1)
    if not is_off.any() and np.prod(np.ptp(steps, axis=0) + 1) <= _MOST_NODES_PER_RECORD * len(rows):
        x, y = (first[i] + np.arange(steps[:, i].min(), steps[:, i].max() + 1) * cell_m for i in (0, 1))
        return GridNodes(x, y), places
    x = np.unique(rows[:, 0])
    y = np.unique(rows[:, 1])
    odd = rows[is_off.argmax()]
    problem = f"the node at {point_text(odd[:2])} is not on the grid that the header gives"
    gaps = np.append(np.diff(x), np.diff(y))
    if not len(gaps) or gaps.max() > 1.5 * gaps.min() or not _is_filled(x, y, rows):
        raise reader.error(int(odd[3]), f"{problem}. Correct one of the two, or remove the header.")
    warn(f"{path}, line {int(odd[3])}: {problem}, so the nodes' own coordinates are used")
    return GridNodes(x, y), rows[:, :2]
