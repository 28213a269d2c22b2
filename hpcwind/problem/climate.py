"""The three ways to state a wind climate, each turned into a `Wind`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.checks import check_increasing, check_range, check_same_length, frozen_array
from hpcwind.problem.turbine import MAX_SPEED_MS, Turbine
from hpcwind.problem.wind import Wind, parts_for_step

DEFAULT_STEP_DEG = 3


@dataclass(frozen=True, eq=False)
class Binning:
    """How a climate is cut into scenarios."""

    edges_ms: Floats
    subdivisions: int | None = None
    normalize: bool = True
    series_sectors: int = 36

    def __post_init__(self) -> None:
        edges = frozen_array("wind.speed_bin_edges_ms", self.edges_ms, 0, MAX_SPEED_MS)
        check_increasing("wind.speed_bin_edges_ms", edges)
        check_range("wind.series_sectors", self.series_sectors, 1, 360)
        object.__setattr__(self, "edges_ms", edges)

    @property
    def middles_ms(self) -> Floats:
        return (self.edges_ms[:-1] + self.edges_ms[1:]) / 2


def default_edges_ms(turbine: Turbine) -> Floats:
    """1 m/s bins over the turbine's range."""
    low, high = turbine.knots_ms[0], turbine.knots_ms[-1]
    return np.append(np.arange(low, high - 1e-6, 1.0), high)


def from_weibull(
    binning: Binning,
    direction_deg: ArrayLike,
    frequency: ArrayLike,
    weibull_scale_ms: ArrayLike,
    weibull_shape: ArrayLike,
) -> Wind:
    key = "wind.sectors"
    check_same_length(
        key,
        direction_deg=direction_deg,
        frequency=frequency,
        weibull_scale_ms=weibull_scale_ms,
        weibull_shape=weibull_shape,
    )
    scale = frozen_array(f"{key}.weibull_scale_ms", weibull_scale_ms, 0.01, MAX_SPEED_MS)
    shape = frozen_array(f"{key}.weibull_shape", weibull_shape, 0.01, 100)
    above = np.exp(-((binning.edges_ms / scale[:, None]) ** shape[:, None]))
    shares = frozen_array(f"{key}.frequency", frequency, 0)
    return _assemble(key, binning, direction_deg, binning.middles_ms, shares, -np.diff(above, axis=1))


def from_table(
    binning: Binning, direction_deg: ArrayLike, speed_ms: ArrayLike, probability: ArrayLike
) -> Wind:
    """`probability[direction, speed]` is joint, and each speed stands for its own bin."""
    key = "wind.table"
    speeds = frozen_array(f"{key}.speed_ms", speed_ms, 0, MAX_SPEED_MS)
    table = frozen_array(f"{key}.probability", probability, 0)
    if table.shape != (np.size(direction_deg), len(speeds)):
        raise BadValueError(
            f"{key}.probability", "needs a row for each direction and a column for each speed."
        )
    order, shares = np.argsort(speeds), table.sum(axis=1)
    given_sector = table[:, order] / np.where(shares > 0, shares, 1)[:, None]
    return _assemble(key, binning, direction_deg, speeds[order], shares, given_sector)


def from_series(binning: Binning, direction_deg: ArrayLike, speed_ms: ArrayLike) -> Wind:
    """Every record counts alike. The first sector is centred on north."""
    key, sectors = "wind.series", binning.series_sectors
    check_same_length(key, direction_deg=direction_deg, speed_ms=speed_ms)
    directions = frozen_array(f"{key}.direction_deg", direction_deg, -360, 360)
    speeds = frozen_array(f"{key}.speed_ms", speed_ms, 0, MAX_SPEED_MS)
    sector = np.floor(directions * sectors / 360 + 0.5).astype(int) % sectors
    counts = np.zeros((sectors, len(binning.edges_ms) + 1))
    np.add.at(counts, (sector, np.digitize(speeds, binning.edges_ms)), 1)
    records = counts.sum(axis=1)
    given_sector = counts[:, 1:-1] / np.maximum(records, 1)[:, None]
    centres = np.arange(sectors) * 360 / sectors
    return _assemble(key, binning, centres, binning.middles_ms, records / len(speeds), given_sector)


def _assemble(
    key: str,
    binning: Binning,
    direction_deg: ArrayLike,
    speed_ms: Floats,
    shares: Floats,
    given_sector: Floats,
) -> Wind:
    directions = frozen_array(f"{key}.direction_deg", direction_deg, -360, 720)
    if not shares.sum() > 0:
        raise BadValueError(key, "the frequencies sum to 0. Give at least one sector some wind.")
    if len(directions) > 2 and np.ptp(directions) < min(len(directions), 180):
        raise BadValueError(
            key,
            f"the directions span only {np.ptp(directions):.3g}°, "
            "so they look like sector numbers or radians. Give degrees.",
        )
    shares = _without_closing_row(key, directions, shares, given_sector)
    sectors, sector_of_row = np.unique(directions % 360, return_inverse=True)
    probability = np.zeros((len(sectors), len(speed_ms)))
    np.add.at(probability, sector_of_row, shares[:, None] * given_sector / _total(key, binning, shares))
    if np.ptp(np.diff(sectors, append=sectors[0] + 360)) > 1.01:
        width = 360 / len(sectors)
        warn(f"{key}: the directions are not evenly spaced; each sector is taken to be {width:.4g}° wide")
    parts = (
        parts_for_step(len(sectors), DEFAULT_STEP_DEG)
        if binning.subdivisions is None
        else binning.subdivisions
    )
    return Wind(sectors, speed_ms, probability, parts)


def _without_closing_row(key: str, directions: Floats, shares: Floats, given_sector: Floats) -> Floats:
    """0° and 360° are either one row written twice to close the rose, or two halves of one sector."""
    shares = shares.copy()
    for row, direction in enumerate(directions):
        for twin in np.flatnonzero(directions[:row] % 360 == direction % 360):
            if directions[twin] == direction:
                raise BadValueError(
                    f"{key}.direction_deg.{row}", f"{direction:g}° is given twice. Remove one."
                )
            copied = shares[row] == shares[twin] and np.array_equal(given_sector[row], given_sector[twin])
            total = shares.sum()
            halves = any(abs(total - whole) < min(shares[row] / 2, 0.005 * whole) for whole in (1, 100))
            if copied and not halves:
                shares[row] = 0
            done = "counted once" if copied and not halves else "added up"
            warn(f"{key}: {directions[twin]:g}° and {direction:g}° are one sector; their rows were {done}")
    return shares


def _total(key: str, binning: Binning, shares: Floats) -> float:
    total = float(shares.sum())
    if binning.normalize:
        return total
    if 50 < total <= 105:
        warn(f"{key}: the frequencies sum to {total:.4g}, and were read as percent")
        return 100.0
    if total > 1.05:
        raise BadValueError(
            "wind.normalize", f"is false, but the frequencies sum to {total:.4g}. Set it to true."
        )
    return 1.0
