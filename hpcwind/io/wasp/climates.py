"""WAsP's wind climates: observed (.tab), and generalized (.lib), as the Global Wind Atlas gives them."""

import re
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.text import read_text
from hpcwind.io.tables.columns import DIRECTION, FREQUENCY, SPEED, WEIBULL_SCALE, WEIBULL_SHAPE
from hpcwind.io.tables.rows import lines_of
from hpcwind.io.tables.table import Table

_MAX_LETTERS = 20_000_000
_WATER_ROUGHNESS_M = 0.0002  # what WAsP means by 0
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)


class _Lines:
    """The lines of numbers below the title."""

    def __init__(self, path: Path) -> None:
        if len(text := read_text(path)) > _MAX_LETTERS:
            raise InputError(
                f"{path}: is larger than {_MAX_LETTERS / 1e6:.0f} MB, which no WAsP climate is. "
                "Check the path."
            )
        self.path = path
        self.rows = [
            (n, cells) for n, line in enumerate(lines_of(text), 1) if n > 1 and (cells := _cells(line))
        ]
        self.line = 1

    def take(self, what: str, *counts: int) -> Floats:
        if not self.rows:
            raise InputError(f"{self.path}: ends before {what}. Get a whole copy of it.")
        self.line, cells = self.rows.pop(0)
        if not all(map(_NUMBER.fullmatch, cells)) or (counts and len(cells) not in counts):
            expected = f"{counts[0]} numbers" if counts else "numbers"
            raise self.error(f"should hold {what}, as {expected}, but holds '{' '.join(cells):.60}'")
        return np.array(cells, float)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}. Correct it, or export it again.")

    def counts(self, what: str, values: Floats) -> list[int]:
        if (values % 1).any() or values.min() < 1 or values.max() > 3600:
            raise self.error(f"should give {what}, as whole numbers")
        return [int(value) for value in values]


def _cells(line: str) -> list[str]:
    """Commas are decimal marks if anything else parts the numbers."""
    line = line.strip(" \t\n,;").replace('"', "")
    has_decimal_commas = "." not in line and re.search(r"\d[\s;]+[-\d]", line)
    return re.findall(r"[^\s,;]+", line.replace(",", ".") if has_decimal_commas else line)


def is_observed_climate(path: Path) -> bool:
    """Whether the file is WAsP's.

    `.tab` is also a name for tab-separated tables, whose rows are all equally long.
    """
    lengths = [len(cells) for _, cells in _Lines(path).rows[:4] if all(map(_NUMBER.fullmatch, cells))]
    return len(lengths) == 4 and lengths[0] == 3 and lengths[1] in (3, 4) and len(set(lengths)) > 1


def read_observed(path: Path) -> Table:
    """Reads a .tab as a table.

    With a row for each sector and bin. A bin is given by its upper end, and stands at its middle.
    """
    lines = _Lines(path)
    height = lines.take("the latitude, the longitude and the height", 3)[2]
    form = lines.take("the number of sectors, the speed factor and the direction offset", 3, 4)
    (sectors,) = lines.counts("the number of sectors", form[:1])
    factor, offset = form[1:3]
    if form[3:].any() or not factor > 0:
        raise lines.error("only type 0, with a speed factor above 0, can be read")
    shares = lines.take("the sectors' frequencies", sectors)
    if shares.min() < 0 or not 90 < shares.sum() < 110:
        raise lines.error(f"the sectors' frequencies should sum to 100 %, but sum to {shares.sum():.4g}")
    rows = [lines.take("a bin's upper speed and each sector's frequency", sectors + 1)]
    numbers = [lines.line]
    while lines.rows:
        rows.append(lines.take("a bin's upper speed and each sector's frequency", sectors + 1))
        numbers.append(lines.line)
    body = np.array(rows)
    edges = np.append(0, body[:, 0]) * factor
    sums = body[:, 1:].sum(axis=0)
    for row in np.flatnonzero(
        (body < 0).any(axis=1) | (np.diff(edges, prepend=-1)[1:] <= 0) & (edges[1:] > 0)
    ):
        lines.line = numbers[row]
        raise lines.error("the speeds must rise, and no value may be negative")
    if (odd := (shares > 0) & (np.abs(sums - 1000) > 20)).any():
        warn(
            f"{path}: a sector's frequencies sum to {sums[odd][0]:.4g} and not to 1,000; "
            "each was scaled to a whole"
        )
    columns = {
        DIRECTION.name: np.tile((offset + np.arange(sectors) * 360 / sectors) % 360, len(body)),
        SPEED.name: np.repeat((edges[:-1] + edges[1:]) / 2, sectors),
        FREQUENCY.name: (body[:, 1:] / np.where(sums > 0, sums, 1) * shares / 100).ravel(),
    }
    note = (
        f"as a WAsP .tab: {sectors} sectors from {offset:g}°, {len(body)} bins up to {edges[-1]:g} m/s, "
        f"at {height:g} m"
    )
    return Table(
        path,
        np.repeat(numbers, sectors),
        columns,
        heights_m={SPEED.name: height} if height > 0 else {},
        notes=[note],
    )


def read_generalized(path: Path, roughness_m: float | None, height_m: float | None) -> Table:
    """Reads a .lib as sectors for this roughness and height, interpolated in their logarithms."""
    lines = _Lines(path)
    what = "the numbers of roughness classes, heights and sectors"
    classes, levels, sectors = lines.counts(what, lines.take(what, 3))
    roughnesses = lines.take("the roughness lengths")[:classes]
    heights = lines.take("the heights")[:levels]
    if (len(roughnesses), len(heights)) != (classes, levels) or min(roughnesses.min(), heights.min() - 1) < 0:
        raise lines.error(f"{classes} roughness lengths and {levels} heights were expected, none below 0")
    values = np.concatenate([[], *(lines.take("frequencies, A or k") for _ in range(len(lines.rows)))])
    if len(values) != (expected := classes * (1 + 2 * levels) * sectors):
        raise lines.error(
            f"the heading asks for {expected:,} frequencies, A and k, but there are {len(values):,}"
        )
    offered = f"{', '.join(f'{each:g}' for each in roughnesses)} m"
    if roughness_m is None and classes > 1:
        raise InputError(
            f"{path}: has wind for roughness lengths of {offered}. Set wind.roughness_m; the sea has 0."
        )
    if height_m is None and levels > 1:
        raise InputError(
            f"{path}: has wind for {levels} heights. Set turbine.hub_height_m, or wind.height_m."
        )
    roughnesses = np.maximum(roughnesses, _WATER_ROUGHNESS_M)
    roughness = roughnesses[0] if roughness_m is None else max(roughness_m, _WATER_ROUGHNESS_M)
    if not roughnesses.min() <= roughness <= roughnesses.max():
        raise InputError(
            f"{path}: has wind for roughness lengths of {offered}. Set wind.roughness_m within those."
        )
    height = float(np.clip(height_m or heights[0], heights.min(), heights.max()))
    block = _interpolate(roughness, roughnesses, values.reshape(classes, -1, sectors))
    scale, shape = _interpolate(height, heights, block[1:].reshape(levels, 2, sectors))
    columns = {
        DIRECTION.name: np.arange(sectors) * 360 / sectors,
        FREQUENCY.name: block[0],
        WEIBULL_SCALE.name: scale,
        WEIBULL_SHAPE.name: shape,
    }
    note = f"as a WAsP .lib: the wind at {height:g} m over flat ground with a roughness of {roughness:g} m"
    return Table(
        path, np.full(sectors, lines.line), columns, heights_m={WEIBULL_SCALE.name: height}, notes=[note]
    )


def _interpolate(wanted: float, given: Floats, values: Floats) -> Floats:
    order = np.argsort(given)
    weights = [np.interp(np.log(wanted), np.log(given[order]), unit) for unit in np.eye(len(given))]
    return np.tensordot(np.round(weights, 12), values[order], 1)
