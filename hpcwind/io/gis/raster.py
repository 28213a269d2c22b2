"""The part of a depth raster that lies around the site, as soundings."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import InputFile, library
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE, parse_crs, utm_zone
from hpcwind.io.gis.projection import Frame
from hpcwind.io.gis.soundings import Soundings, meaning_of, vertical_scale
from hpcwind.io.gis.transform import transform
from hpcwind.problem.sites.foundations import MAX_SOUNDINGS

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MARGIN_M = 1000
_MARGIN_SHARE = 0.1


def site_box(file: InputFile, crs: Any, extent: Floats, sites: Floats, frame: Frame) -> Floats:
    """The part of the raster to read, with room around the sites.

    Args:
        file: the file, with the options that the case gives for it.
        crs: the raster's system, if it names one.
        extent: [(low, high), xy], in the raster's system.
        sites: [site, xy], in the case's metres.
        frame: the projection of the case's metres.

    Returns:
        A box in the form of `extent`.

    Raises:
        InputError: if the raster cannot cover the site.
    """
    margin = _MARGIN_M + _MARGIN_SHARE * np.ptp(sites, axis=0).max()
    middle = extent.mean(axis=0)
    box = np.array([sites.min(axis=0) - margin, sites.max(axis=0) + margin])
    if not crs:
        check_bare_metres(file, middle, sites)
        warn(f"{file.path}: names no projection, and is taken to be in the case's metres")
        return box
    source = parse_crs(crs, file.path)
    if not frame.crs:
        _settle(file, source, extent, np.median(sites, axis=0), frame)
        frame.note_site(sites, file.path)
    lattice = np.stack(np.meshgrid(*np.linspace(box[0], box[1], 5).T), axis=-1).reshape(-1, 2)
    places = _as_the_raster_counts(transform(lattice, frame.crs, source, file.path), source, middle)
    if not np.isfinite(places).all():
        raise misses_the_site(file.path)
    return np.array([places.min(axis=0), places.max(axis=0)])


def check_bare_metres(file: InputFile, middle: Floats, sites: Floats) -> None:
    """Raises `InputError` if a raster that names no projection could be in degrees."""
    if np.abs(middle).max() <= 360 < np.abs(sites).min():
        raise InputError(
            f"{file.path}: names no projection, and its coordinates could be degrees. Give its `crs` "
            "beside `file`: EPSG:4326 for longitude and latitude."
        )


def _settle(file: InputFile, source: Any, extent: Floats, site: Floats, frame: Frame) -> None:
    """For sites in bare metres.

    They are in the raster's projection if they lie on it, and else in a UTM zone.
    """
    if source.is_projected and ((extent[0] <= site) & (site <= extent[1])).all():
        frame.settle(source, site, file.path)
        return
    lattice = np.stack(np.meshgrid(*np.linspace(extent[0], extent[1], 121).T), axis=-1).reshape(-1, 2)
    degrees = transform(lattice, source, LONGITUDE_LATITUDE, file.path)
    fitting: list[str] = []
    for zone in sorted({utm_zone(*place) for place in degrees[np.isfinite(degrees).all(axis=1)].tolist()}):
        place = _as_the_raster_counts(
            transform(site[None], zone, source, file.path), source, extent.mean(axis=0)
        )
        if ((extent[0] <= place) & (place <= extent[1])).all():
            fitting.append(zone)
        if len(fitting) > 1:
            raise InputError(
                f"{file.path}: covers the sites' coordinates in several UTM zones, such as "
                f"{' and '.join(fitting)}. Give the case's `crs`."
            )
    if fitting and source.is_geographic:
        frame.crs = fitting[0]
    frame.settle(source, extent.mean(axis=0), file.path)


def _as_the_raster_counts(places: Floats, source: Any, middle: Floats) -> Floats:
    """Longitudes run from -180 or from 0."""
    if source.is_geographic and np.isfinite(places).all():
        places[:, 0] += 360 * np.round((middle[0] - places[0, 0]) / 360)
    return places


def misses_the_site(path: Path) -> InputError:
    """The error for a raster that lies elsewhere."""
    return InputError(f"{path}: does not cover the site. Check the case's `crs`, and the file's.")


def cell_step(path: Path, cells: int) -> int:
    """Of how many cells along each side one is read, so that those around the site keep to the limit."""
    if not cells:
        raise misses_the_site(path)
    if cells <= MAX_SOUNDINGS:
        return 1
    step = math.ceil(math.sqrt(cells / (0.8 * MAX_SOUNDINGS)))
    warn(f"{path}: has {cells:,} cells around the site, so one in {step} along each side is read")
    return step


def as_soundings(
    file: InputFile, places: Floats, values: Any, unit: str | None, crs: Any, frame: Frame
) -> Soundings:
    """A raster's cells as soundings in metres.

    Args:
        file: the file, with the options that the case gives for it.
        places: [cell, xy], in the raster's system.
        values: the cells' values, which may be masked.
        unit: of the values, if the file states one.
        crs: the raster's system, if it names one.
        frame: the projection of the case's metres.
    """
    metres, unit, called = vertical_scale(file, unit, crs)
    depths = np.ma.masked_invalid(values.astype(float)).filled(np.nan).ravel() * metres
    places, how = frame.to_metres(places, crs, file.path) if crs else (places, "in the case's metres")
    note = f"{len(depths):,} cells around the site in {unit}, {np.isnan(depths).sum():,} without data, {how}"
    return Soundings(np.column_stack([places, depths]), [note], called)


def read_window(file: InputFile, driver: str, sites: Floats, frame: Frame) -> Soundings:
    """Reads the cells around the sites through GDAL.

    Args:
        file: the file, with the options that the case gives for it.
        driver: GDAL's name for the format.
        sites: [site, xy], in the case's metres.
        frame: the projection of the case's metres.

    Raises:
        InputError: if the file cannot be read, or the `gis` extra is missing.
    """
    file.forbid("columns", "where")
    rasterio = library("rasterio", "gis", file.path)
    try:
        with rasterio.Env(GTIFF_REPORT_COMPD_CS="YES"):  # or it would keep quiet about a vertical datum
            with warnings.catch_warnings(action="ignore"):
                raster = rasterio.open(file.path.absolute(), driver=driver)
            with raster:
                return _read_window(file, raster, sites, frame)
    except rasterio.errors.RasterioError as error:
        kind = "a GeoTIFF" if driver == "GTiff" else "a raster"
        raise InputError(f"{file.path}: cannot be read as {kind} ({error}). Export it again.") from None


def _read_window(file: InputFile, raster: Any, sites: Floats, frame: Frame) -> Soundings:
    if raster.transform.is_identity:
        raise InputError(f"{file.path}: is a picture with no place on the map. Export it as a GeoTIFF.")
    if (file.part or "1") not in map(str, raster.indexes) or (raster.count > 1 and not file.part):
        raise InputError(
            f"{file.path}: has {raster.count} band(s). Choose the depths' with `layer: 1` beside `file`."
        )
    band = int(file.part or 1)
    crs = file.crs or (raster.crs and raster.crs.to_wkt())
    size = raster.shape[::-1]
    to_map = np.reshape(raster.transform, (3, 3))[:2]
    outline = to_map @ [[0, size[0], 0, size[0]], [0, 0, size[1], size[1]], [1, 1, 1, 1]]
    box = site_box(file, crs, np.array([outline.min(axis=1), outline.max(axis=1)]), sites, frame)
    corners = np.stack(np.meshgrid(*box.T)).reshape(2, -1)
    cells = np.linalg.solve(to_map[:, :2], corners - to_map[:, 2:])
    low = np.clip(cells.min(axis=1) - 1, 0, size).astype(int)
    high = np.clip(cells.max(axis=1) + 2, 0, size).astype(int)
    counts = np.ceil((high - low) / cell_step(file.path, int(np.prod(high - low)))).astype(int)
    window = (int(low[1]), int(high[1])), (int(low[0]), int(high[0]))
    values = raster.read(band, window=window, out_shape=tuple(counts[::-1]), masked=True).astype(float)
    middles = (a + (np.arange(n) + 0.5) * ((b - a) / n) for a, b, n in zip(low, high, counts, strict=True))
    columns, rows = (axis.ravel() for axis in np.meshgrid(*middles))
    places = (to_map @ [columns, rows, np.ones(len(rows))]).T
    values = values * raster.scales[band - 1] + raster.offsets[band - 1]
    soundings = as_soundings(file, places, values, raster.units[band - 1], crs, frame)
    soundings.called = meaning_of(raster.descriptions[band - 1] or "") or soundings.called
    return soundings
