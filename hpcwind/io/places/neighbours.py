"""Turbines of other farms from a file, each with its own rotor if the file gives one."""

import math

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import Points, read_points
from hpcwind.io.tables.lengths import find_lengths, take_lengths_m
from hpcwind.io.windio.turbine import read_rotor_diameters

_KEY = "rotor_diameter"
# A bare `diameter` may be the tower's or the pile's. The limits catch most of those.
_ROTOR = r"rotor(diameter|diam|dia|d|durchmesser)?|diameter|rd"
_LIMITS_M = (10.0, 1000.0)


def read_neighbours(file: InputFile, frame: Frame) -> tuple[Points, Floats]:
    """The turbines, and each one's rotor diameter or NaN. Raises `InputError`."""
    points = read_points(file.with_columns(without=[_KEY]), frame)
    if not points.columns:
        return points, read_rotor_diameters(file.path, len(points.xy))
    points.columns.defaults.clear()  # a neighbour needs no name
    points.columns.advice = f"their rotors can be named in `columns: {{{_KEY}: …}}`"
    if not (column := find_lengths(file, points.columns, _KEY, _ROTOR)):
        return points, np.full(len(points.xy), math.nan)
    points.notes.append(f"their rotors from '{points.columns.headers[column.place]}'")
    return points, take_lengths_m(points.columns, column, _LIMITS_M)
