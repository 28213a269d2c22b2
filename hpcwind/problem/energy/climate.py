"""The ways to state a wind climate, each turned into a `Wind`."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.checks import check_increasing, check_range, check_same_length, frozen_array
from hpcwind.problem.energy import series
from hpcwind.problem.energy.resource import Resource
from hpcwind.problem.energy.turbine import MAX_SPEED_MS, Turbine
from hpcwind.problem.energy.wind import MAX_DIRECTIONS, MAX_SPEEDS, Wind, parts_for_step

_FEWEST_SECTORS_OF_A_ROSE = 4
_MOST_PROBABILITIES = 100_000_000  # of wind that varies
REAL_WEIBULL_SHAPES = 0.8, 8


@dataclass(frozen=True, eq=False)
class Binning:
    """How a climate is cut into scenarios."""

    edges_ms: Floats
    subdivisions: int | None = None
    normalize: bool = True
    series_sectors: int = 36
    step_deg: float = 3  # between directions, unless `subdivisions` is given
    speed_factor: float = 1.0  # from the wind's height to the hub's

    def __post_init__(self) -> None:
        _check_count("wind.speed_bin_edges_ms", len(self.edges_ms) - 1, MAX_SPEEDS, "speed bins")
        edges = frozen_array("wind.speed_bin_edges_ms", self.edges_ms, 0, MAX_SPEED_MS)
        check_increasing("wind.speed_bin_edges_ms", edges)
        check_range("wind.series_sectors", self.series_sectors, 1, 360)
        object.__setattr__(self, "edges_ms", edges)

    @property
    def middles_ms(self) -> Floats:
        """The speed in the middle of each bin."""
        return (self.edges_ms[:-1] + self.edges_ms[1:]) / 2


def default_edges_ms(turbine: Turbine) -> Floats:
    """1 m/s bins over the turbine's range."""
    low = turbine.knots_ms[0]
    high = turbine.knots_ms[-1]
    return np.append(np.arange(low, high - 1e-6, 1.0), high)


def from_weibull(
    binning: Binning,
    direction_deg: ArrayLike,
    frequency: ArrayLike,
    weibull_scale_ms: ArrayLike,
    weibull_shape: ArrayLike,
) -> Wind:
    """The wind from a frequency and a Weibull distribution for each sector.

    Args:
        binning: the speed bins and the steps of direction that the case asks for.
        direction_deg: [sector]: its middle.
        frequency: [sector].
        weibull_scale_ms, weibull_shape: [sector]: A and k.

    Raises:
        BadValueError: for a wrong value.
    """
    key = "wind.sectors"
    check_same_length(
        key,
        direction_deg=direction_deg,
        frequency=frequency,
        weibull_scale_ms=weibull_scale_ms,
        weibull_shape=weibull_shape,
    )
    scale = frozen_array(f"{key}.weibull_scale_ms", weibull_scale_ms, 0.01, MAX_SPEED_MS)
    scale = scale * binning.speed_factor
    shape = frozen_array(f"{key}.weibull_shape", weibull_shape, 0.01, 100)
    _check_count(key, len(shape), MAX_DIRECTIONS + 1, "sectors")
    if len(odd := shape[(shape < REAL_WEIBULL_SHAPES[0]) | (shape > REAL_WEIBULL_SHAPES[1])]):
        warn(
            f"{key}: a Weibull shape of {odd[0]:g} is far from the 1.5 to 4 of real wind; "
            "check that A and k are not swapped"
        )
    with np.errstate(over="ignore"):
        above = np.exp(-((binning.edges_ms / scale[:, None]) ** shape[:, None]))
    means = scale * [math.gamma(1 + 1 / k) for k in shape]
    shares = frozen_array(f"{key}.frequency", frequency, 0)
    return _assemble(key, binning, direction_deg, binning.middles_ms, shares, -np.diff(above, axis=1), means)


def from_table(
    binning: Binning, direction_deg: ArrayLike, speed_ms: ArrayLike, probability: ArrayLike
) -> Wind:
    """The wind from a joint table, in which each speed stands for its own bin.

    Args:
        binning: the speed bins and the steps of direction that the case asks for.
        direction_deg: [direction].
        speed_ms: [speed].
        probability: [direction, speed].

    Raises:
        BadValueError: for a wrong value or shape.
    """
    key = "wind.table"
    speeds = frozen_array(f"{key}.speed_ms", speed_ms, 0, MAX_SPEED_MS) * binning.speed_factor
    _check_count(f"{key}.speed_ms", len(speeds), MAX_SPEEDS, "speed bins")
    _check_count(f"{key}.direction_deg", np.size(direction_deg), MAX_DIRECTIONS + 1, "directions")
    table = frozen_array(f"{key}.probability", probability, 0)
    if table.shape != (np.size(direction_deg), len(speeds)):
        raise BadValueError(
            f"{key}.probability", "needs a row for each direction and a column for each speed."
        )
    if problem := conditional_axis(table):
        warn(f"{key}: {problem}")
    order = np.argsort(speeds)
    shares = table.sum(axis=1)
    given_sector = table[:, order] / np.where(shares > 0, shares, 1)[:, None]
    return _assemble(
        key, binning, direction_deg, speeds[order], shares, given_sector, given_sector @ speeds[order]
    )


def from_resource(
    binning: Binning, resource: Resource, sector_deg: Floats, speed_ms: Floats, sites: Floats
) -> Wind:
    """Wind that varies over the site.

    Args:
        binning: the speed bins and the steps of direction that the case asks for.
        resource: the climate at each node.
        sector_deg: [sector]: its middle. They must be in order, from north.
        speed_ms: [speed]: the speed that stands for each bin.
        sites: over which the means are taken.

    Raises:
        BadValueError: if the table would be too large.
    """
    _check_count("wind.resource", len(sector_deg), MAX_DIRECTIONS, "sectors")
    _check_count("wind.resource", len(speed_ms), MAX_SPEEDS, "speed bins")
    if (count := len(sites) * len(sector_deg) * len(speed_ms)) > _MOST_PROBABILITIES:
        raise BadValueError(
            "wind.resource",
            f"sites × sectors × speed bins are {count:,}, and the limit is {_MOST_PROBABILITIES:,}. "
            "Use fewer.",
        )
    alike = np.ones((len(sector_deg), len(speed_ms)))
    frame = _assemble("wind.resource", binning, sector_deg, speed_ms, alike[:, 0], alike, alike[:, 0])
    return replace(frame, resource=resource).averaged_over(sites)


def warn_of_missing_share(where: str, total: float) -> None:
    """For frequencies that will be scaled to 1: calms or rows may have been left out of their file."""
    share = total / 100 if total > 50 else total
    if 0.5 < share < 0.97:
        warn(
            f"{where}: the frequencies cover only {share:.1%} of the time, and were scaled up to all "
            "of it; if the rest is calm, set wind.normalize to false"
        )


def conditional_axis(probability: Floats) -> str | None:
    """What is wrong with a table in which each direction, or each speed, has a whole of its own."""
    for axis, each in ((1, "direction"), (0, "speed")):
        sums = probability.sum(axis=axis)
        sums = sums[sums > 0]
        for whole in (1, 100, 1000):
            if min(probability.shape) > 1 and len(sums) > 1 and np.allclose(sums, whole, rtol=0.015):
                return (
                    f"each {each}'s frequencies sum to {whole:,} (as in a WAsP .tab), so they do not say how "
                    f"often that {each} occurs. Multiply them by each {each}'s share of the time"
                )
    return None


def from_series(
    binning: Binning,
    turbine: Turbine,
    direction_deg: Floats,
    speed_ms: Floats,
    weights: Floats | None = None,
    price_factors: Floats | None = None,
) -> Wind:
    """The wind from the records that `series.sort_records` keeps.

    Args:
        binning: the speed bins and the steps of direction that the case asks for.
        turbine: whose energy the bins must keep.
        direction_deg, speed_ms: [record].
        weights: [record]; without them the records count alike.
        price_factors: [record]: its price over the case's, or NaN; if the series has prices.
    """
    return _from_records(
        "wind.series", binning, turbine, 1.0, direction_deg, speed_ms, weights, price_factors
    )


def from_states(
    binning: Binning, turbine: Turbine, total: float, direction_deg: Floats, speed_ms: Floats, weights: Floats
) -> Wind:
    """The wind from a table whose rows lie on no grid.

    Args:
        binning: the speed bins and the steps of direction that the case asks for.
        turbine: whose energy the bins must keep.
        total: the sum of the rows' frequencies.
        direction_deg, speed_ms: [row].
        weights: [row]: its frequency.
    """
    return _from_records("wind.table", binning, turbine, total, direction_deg, speed_ms, weights)


def _from_records(
    key: str,
    binning: Binning,
    turbine: Turbine,
    total: float,
    direction_deg: Floats,
    speed_ms: Floats,
    weights: Floats | None,
    price_factors: Floats | None = None,
) -> Wind:
    sectors = binning.series_sectors
    speeds = speed_ms * binning.speed_factor
    weights = np.ones(len(speeds)) if weights is None else weights
    series.check_degrees(key, direction_deg)
    bin_speeds, bins = series.bin_speeds(key, speeds, weights, binning.edges_ms, turbine)
    counts = series.count_by_sector(direction_deg, weights, bins, sectors, len(bin_speeds))
    records = counts.sum(axis=1)
    given_sector = counts[:, :-1] / np.where(records > 0, records, 1)[:, None]
    centres = np.arange(sectors) * 360 / sectors
    means = np.full(sectors, np.average(speeds, weights=weights))
    wind = _assemble(key, binning, centres, bin_speeds, total * records / weights.sum(), given_sector, means)
    if price_factors is None:
        return wind
    priced = series.PricedRecords(direction_deg, weights, bins, turbine.power_kw_at(speeds), price_factors)
    return replace(
        wind, price_factors=series.factors_by_bin(priced, counts[:, :-1], turbine.power_kw_at(bin_speeds))
    )


def _assemble(
    key: str,
    binning: Binning,
    direction_deg: ArrayLike,
    speed_ms: Floats,
    shares: Floats,
    given_sector: Floats,
    sector_means_ms: Floats,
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
    total = _total(key, binning, shares)
    np.add.at(probability, sector_of_row, shares[:, None] * given_sector / total)
    if np.ptp(np.diff(sectors, append=sectors[0] + 360)) > 1.01:
        width = 360 / len(sectors)
        warn(f"{key}: the directions are not evenly spaced; each sector is taken to be {width:.4g}° wide")
    parts = (
        parts_for_step(len(sectors), binning.step_deg)
        if binning.subdivisions is None
        else binning.subdivisions
    )
    if len(sectors) < _FEWEST_SECTORS_OF_A_ROSE and binning.subdivisions is None:
        warn(
            f"{key}: with only {len(sectors)} direction(s), each is spread over a sector of "
            f"{360 / len(sectors):g}°; for wind from exactly there, set wind.subdivisions to 1"
        )
    return Wind(
        sector_deg=sectors,
        speed_ms=speed_ms,
        sector_probability=probability,
        subdivisions=parts,
        mean_speed_ms=float(shares @ sector_means_ms / max(total, shares.sum())),
    )


def _check_count(key: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise BadValueError(key, f"gives {count:,} {what}, and the limit is {most:,}. Use fewer, wider ones.")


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
