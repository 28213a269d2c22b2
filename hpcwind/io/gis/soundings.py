"""Depths as a file has them, and what tells their unit and which way is down."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.crs import parse_crs, vertical_axis
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.tables.headers import read_heading

Meaning = Literal["depth", "elevation"]
_KEY = "foundations.depth"
_NO_DATA_BEYOND_M = 9000  # such as an undeclared -9999


@dataclass(eq=False)
class Soundings:
    """Values at places, before it is settled which way is down."""

    points: Floats  # [sounding, (x, y, value)], in metres; NaN where there are no data
    notes: list[str] = field(default_factory=list)
    called: Meaning | None = None  # what a name or a vertical datum says that the values are
    is_up: bool = False  # whether the file states outright that they rise upward

    def downward(self, positive: str | None) -> Floats:
        """The points with their depths positive. `positive` is the case's word on the file's values."""
        values = self.points[:, 2][np.abs(self.points[:, 2]) < _NO_DATA_BEYOND_M]
        below = int(np.sum(values < 0))
        above = int(np.sum(values > 0))
        if positive or self.is_up:
            return self.points if positive == "down" else self.points * [1, 1, -1]
        if below and (not above or self.called == "elevation"):
            return self.points * [1, 1, -1]
        if below > above or (below and self.called != "depth"):
            raise BadValueError(
                _KEY,
                f"{below:,} depths are negative and {above:,} positive, so it is unclear which way is down. "
                f"If they are heights above the sea, set {_KEY}.positive to up; otherwise to down.",
            )
        if below:
            warn(
                f"{_KEY}: {below:,} of {len(self.points):,} places are taken to lie above the water; "
                f"if they are the sea, set {_KEY}.positive to up"
            )
        elif above and self.called == "elevation":
            warn(
                f"{_KEY}: the file calls its values heights, but none is negative, so they are taken for "
                f"depths; set {_KEY}.positive to down if they are, or to up if they are land"
            )
        return self.points


def meaning_of(name: str) -> Meaning | None:
    """What a variable's or a band's name says that its values are."""
    if "depth" in name.lower():
        return "depth"
    return "elevation" if any(word in name.lower() for word in ("elevation", "height", "altitude")) else None


def vertical_scale(file: InputFile, unit: str | None, crs: Any) -> tuple[float, str, Meaning | None]:
    """The metres in one of the file's values, that unit in words, and what its vertical datum calls the
    values.

    The case's `units` go first, then the `unit` that the file gives its values, and then that of its `crs`.
    """
    axis = vertical_axis(crs, file.path) if crs else None
    datum = ""
    meaning: Meaning | None = None
    if axis:
        datum = f" of {axis.name}"
        meaning = "depth" if axis.positive == "down" else "elevation"
    if unit := file.units.get("depth") or unit:
        stated = read_heading(unit, DEPTH)
        if not stated.unit or stated.unknown:
            raise InputError(
                f"{file.path}: its values are in '{unit}'. If they are depths, give one of "
                f"{DEPTH.unit_choices} "
                "in `units: {depth: …}`."
            )
        return DEPTH.units[stated.unit], stated.unit + datum, meaning
    if axis:
        return axis.metres_per_unit, f"the unit{datum}", meaning
    flat = parse_crs(crs, file.path) if crs else None
    if flat and flat.is_projected and flat.axis_info[0].unit_conversion_factor < 1:
        warn(
            f"{file.path}: its x and y are in {flat.axis_info[0].unit_name}, but its depths state no unit "
            "and are "
            "taken as metres; give theirs in `units: {depth: …}`"
        )
    return 1.0, "m", None
