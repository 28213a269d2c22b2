"""The part of a depth raster that lies around the site, as soundings."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.projection import Frame, parse_crs, transform
from hpcwind.io.input_file import InputFile, library
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.tables.headers import read_heading
from hpcwind.problem.foundations import MAX_SOUNDINGS

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MARGIN_M, _MARGIN_SHARE = 1000, 0.1


@dataclass(eq=False)
class Soundings:
    points: Floats  # [sounding, (x, y, value)]; NaN where there are no data
    notes: list[str] = field(default_factory=list)
    is_elevation: bool = False


def site_box(file: InputFile, crs: Any, middle: Floats, sites: Floats, frame: Frame) -> Floats:
    """[(low, high), xy] in the raster's own coordinates, with room around the sites."""
    margin = _MARGIN_M + _MARGIN_SHARE * np.ptp(sites, axis=0).max()
    box = np.array([sites.min(axis=0) - margin, sites.max(axis=0) + margin])
    if not crs:
        if np.abs(middle).max() <= 360 < np.abs(sites).min():
            raise InputError(
                f"{file.path}: names no projection, and its coordinates could be degrees. Give its `crs` "
                "beside `file`: EPSG:4326 for longitude and latitude."
            )
        warn(f"{file.path}: names no projection, and is taken to be in the case's metres")
        return box
    source = parse_crs(crs, file.path)
    frame.settle(source, middle, file.path)
    lattice = np.stack(np.meshgrid(*np.linspace(box[0], box[1], 5).T), axis=-1).reshape(-1, 2)
    places = transform(lattice, frame.crs, source, file.path)
    if not np.isfinite(places).all():
        raise misses_the_site(file.path)
    if source.is_geographic:  # as the raster counts them: from -180 or from 0
        places[:, 0] += 360 * np.round((middle[0] - places[0, 0]) / 360)
    return np.array([places.min(axis=0), places.max(axis=0)])


def misses_the_site(path: Path) -> InputError:
    return InputError(f"{path}: does not cover the site. Check the case's `crs`, and the file's.")


def check_cells(path: Path, cells: int) -> None:
    if not cells:
        raise misses_the_site(path)
    if cells > MAX_SOUNDINGS:
        raise InputError(
            f"{path}: has {cells:,} cells around the site, and the limit is {MAX_SOUNDINGS:,}. Resample it; "
            "cells of 25 to 100 m are enough."
        )


def as_soundings(
    file: InputFile, places: Floats, values: Any, unit: str | None, crs: Any, frame: Frame
) -> Soundings:
    """`values` may be masked."""
    stated = read_heading(unit := file.units.get("depth") or unit or "m", DEPTH)
    if not stated.unit or stated.unknown:
        raise InputError(
            f"{file.path}: its values are in '{unit}'. If they are depths, give one of {DEPTH.unit_choices} "
            "in `units: {depth: …}`."
        )
    depths = np.ma.masked_invalid(values.astype(float)).filled(np.nan).ravel() * DEPTH.units[stated.unit]
    places, how = frame.to_metres(places, crs, file.path) if crs else (places, "in the case's metres")
    note = (
        f"{len(depths):,} cells around the site in {stated.unit}, {np.isnan(depths).sum():,} without data, "
        f"{how}"
    )
    return Soundings(np.column_stack([places, depths]), [note])


def read_geotiff(file: InputFile, sites: Floats, frame: Frame) -> Soundings:
    file.forbid("columns", "where")
    rasterio = library("rasterio", "gis", file.path)
    try:
        with warnings.catch_warnings(action="ignore"):
            raster = rasterio.open(file.path.absolute(), driver="GTiff")
        with raster:
            return _read_window(file, raster, sites, frame)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{file.path}: cannot be read as a GeoTIFF ({error}). Export it again.") from None


def _read_window(file: InputFile, raster: Any, sites: Floats, frame: Frame) -> Soundings:
    if raster.transform.is_identity:
        raise InputError(f"{file.path}: is a picture with no place on the map. Export it as a GeoTIFF.")
    if (file.part or "1") not in map(str, raster.indexes) or (raster.count > 1 and not file.part):
        raise InputError(
            f"{file.path}: has {raster.count} band(s). Choose the depths' with `layer: 1` beside `file`."
        )
    band, crs, size = (
        int(file.part or 1),
        file.crs or (raster.crs and raster.crs.to_wkt()),
        raster.shape[::-1],
    )
    to_map = np.reshape(raster.transform, (3, 3))[:2]
    box = site_box(file, crs, to_map @ [size[0] / 2, size[1] / 2, 1], sites, frame)
    corners = np.stack(np.meshgrid(*box.T)).reshape(2, -1)
    cells = np.linalg.solve(to_map[:, :2], corners - to_map[:, 2:])
    low, high = (
        np.clip(ends, 0, size).astype(int).tolist() for ends in (cells.min(axis=1) - 1, cells.max(axis=1) + 2)
    )
    check_cells(file.path, (high[0] - low[0]) * (high[1] - low[1]))
    values = raster.read(band, window=((low[1], high[1]), (low[0], high[0])), masked=True).astype(float)
    columns, rows = (axis.ravel() + 0.5 for axis in np.meshgrid(*map(np.arange, low, high)))
    places = (to_map @ [columns, rows, np.ones(len(rows))]).T
    values = values * raster.scales[band - 1] + raster.offsets[band - 1]
    return as_soundings(file, places, values, raster.units[band - 1], crs, frame)
