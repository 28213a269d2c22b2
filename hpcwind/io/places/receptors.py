"""Homes from a table or a GIS file, each with its own noise limit if the file has one."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, suggest, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import Points, bare_header, read_points

_LIMIT = re.compile(r"((noise|sound|night)?limit|max(level)?|(immissions)?richtwert|irw|grenzwert)(dba?)?")
_MAY_BE_A_LIMIT = re.compile(r"limit|richtwert|grenzwert|irw|(?<!level)dba?$")
_HEIGHT = re.compile(r"(receptor|receiver)?(height|höhe)m?")
_LEVEL = re.compile(r"(?i)(\d+(?:[.,]\d*)?)\s*(?:db\s*\(?a?\)?)?")


def read_receptors(file: InputFile, frame: Frame, limit_db: float | None) -> tuple[Points, Floats]:
    """The homes and their limits. `limit_db` is for those with none of their own. Raises `InputError`."""
    if file.suffix in (".yaml", ".yml"):
        raise InputError(f"{file.path}: holds no homes. Give a table or a GIS file of points.")
    others = {key: header for key, header in file.columns.items() if key not in ("limit", "limit_db")}
    points = read_points(replace(file, columns=others), frame, "receptor")
    limits = np.full(len(points.xy), math.nan if limit_db is None else limit_db)
    if (index := _limit_column(file, points.headers)) is not None:
        header, own = points.headers[index], _levels(file, points.headers[index], points.cells(index))
        limits = np.where(np.isnan(own), limits, own)
        points.notes.append(f"their limits from '{header}'")
        if limit_db is not None and not np.isnan(own).any() and (own != limit_db).any():
            warn(f"{file.path}: every home has its own limit in '{header}', so limit_db is not used")
    if (lacking := np.flatnonzero(np.isnan(limits))).size:
        raise InputError(
            f"{file.path}: home {lacking[0] + 1} has no limit. Give `limit_db` beside `file`, or in a "
            "column of that name."
        )
    for header in filter(lambda header: _HEIGHT.fullmatch(bare_header(header)), points.headers):
        warn(f"{file.path}: '{header}' is not applied; every home listens at noise.receptor_height_m")
    return points, limits


def _limit_column(file: InputFile, headers: Sequence[str]) -> int | None:
    """Of several that might be meant, such as one for the day and one for the night, none is guessed."""
    if chosen := file.columns.get("limit") or file.columns.get("limit_db"):
        for index, header in enumerate(headers):
            if header.casefold() == chosen.casefold():
                return index
        raise InputError(f"{file.path}: has no column '{chosen}'. {suggest(chosen, headers)}")
    likely = [index for index, header in enumerate(headers) if _MAY_BE_A_LIMIT.search(bare_header(header))]
    if len(likely) == 1 and _LIMIT.fullmatch(bare_header(headers[likely[0]])):
        return likely[0]
    if likely:
        names = " or ".join(f"'{headers[index]:.40}'" for index in likely[:4])
        warn(
            f"{file.path}: {names} may hold limits, but is not used; to use one, add `columns: {{limit: …}}`"
        )
    return None


def _levels(file: InputFile, header: str, cells: Sequence[str]) -> Floats:
    """NaN for an empty cell."""
    levels = np.full(len(cells), math.nan)
    for home, cell in enumerate(cells):
        if (found := _LEVEL.fullmatch(cell)) and 0 < (level := float(found[1].replace(",", "."))) <= 150:
            levels[home] = level
        elif cell:
            raise InputError(
                f"{file.path}: home {home + 1} has '{cell:.40}' as its '{header}', which is no limit "
                "in dB(A). Correct it, or leave it empty."
            )
    return levels
