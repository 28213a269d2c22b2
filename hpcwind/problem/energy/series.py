"""Measured records, counted into sectors and speed bins without moving their energy or their rose."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.energy.turbine import Turbine

HIGHEST_REAL_SPEED_MS = 75.0  # above this are only loggers' codes, such as 99.9
_ROUNDING_STEPS_DEG = (45, 30, 22.5, 20, 15, 11.25, 10, 5, 2, 1)
_ENERGY_TOLERANCE = 0.003


class Records(NamedTuple):
    """Marks on the rows of a series."""

    missing: Flags
    unreal: Flags
    calm: Flags  # without a direction, since a vane needs wind; these count

    @property
    def kept(self) -> Flags:
        """The rows that count."""
        return ~self.missing & ~self.unreal


def sort_records(direction_deg: Floats, speed_ms: Floats, turbine: Turbine) -> Records:
    """Marks the records that lack a value, cannot be real, or are calms without a direction."""
    no_direction = ~(np.abs(direction_deg) <= 360)
    too_slow = (speed_ms >= 0) & (speed_ms < turbine.rated_ms) & (turbine.power_kw_at(speed_ms) == 0)
    calm = no_direction & too_slow
    missing = (np.isnan(speed_ms) | np.isnan(direction_deg)) & ~calm
    unreal = (no_direction | (speed_ms < 0) | (speed_ms > HIGHEST_REAL_SPEED_MS)) & ~calm & ~missing
    return Records(missing, unreal, calm)


def check_degrees(key: str, direction_deg: Floats) -> None:
    """Raises `BadValueError` if the directions look like radians, or like tens of degrees."""
    values = np.unique(direction_deg[~np.isnan(direction_deg)])
    if not len(values):
        raise BadValueError(key, "no record has a direction. Add them.")
    if len(values) >= 5 and np.abs(values).max() < 6.3 and np.ptp(values) > 3:
        raise BadValueError(key, "the directions all lie below 6.3, so they look like radians. Give degrees.")
    if len(values) >= 8 and values[0] >= 0 and values[-1] <= 36 and (values == values.round()).all():
        raise BadValueError(
            key, f"the directions run only to {values[-1]:g}, so they look like sector numbers. Give degrees."
        )


def bin_speeds(
    key: str, speed_ms: Floats, weights: Floats, edges_ms: Floats, turbine: Turbine
) -> tuple[Floats, np.ndarray]:
    """Sorts records into speed bins.

    A bin stands at the speed whose power is its records' mean power. So an unwaked turbine's energy is exact
    for any bins, however the records were rounded.

    Args:
        key: of the series in the case file.
        speed_ms, weights: [record].
        edges_ms: of the bins.
        turbine: whose energy the bins must keep.

    Returns:
        The speed that stands for each bin in use; and each record's bin, which is −1 where it makes no power.
    """
    power = turbine.power_kw_at(speed_ms)
    knots = turbine.knots_ms
    running = (power > 0) | ((speed_ms >= knots[0]) & (speed_ms < knots[-1]))
    inside = running & (speed_ms >= edges_ms[0]) & (speed_ms <= edges_ms[-1])
    if (lost := power[~inside] @ weights[~inside]) > _ENERGY_TOLERANCE * (power @ weights):
        warn(
            f"{key}: {lost / (power @ weights):.1%} of the energy lies outside wind.speed_bin_edges_ms, and "
            "is not counted"
        )
    used, places = np.unique(np.digitize(speed_ms[inside], edges_ms[1:-1]), return_inverse=True)
    bins = np.full(len(speed_ms), -1)
    bins[inside] = places
    members = (bins == number for number in range(len(used)))
    return np.array([_speed_of_mean_power(speed_ms[its], weights[its], turbine) for its in members]), bins


def _speed_of_mean_power(speeds: Floats, weights: Floats, turbine: Turbine) -> float:
    """By bisection between the mean speed and the nearest record on the other side of the mean power."""
    power = turbine.power_kw_at(speeds)
    near = float(np.clip(np.average(speeds, weights=weights), speeds.min(), speeds.max()))

    def excess(speed: float) -> float:
        return float(turbine.power_kw_at(np.array(speed))) - wanted

    wanted = float(np.average(power, weights=weights))
    beyond = speeds[(power - wanted) * excess(near) <= 0]
    if abs(excess(near)) <= 1e-9 * turbine.peak_kw or not len(beyond):
        return near
    far = float(beyond[np.abs(beyond - near).argmin()])
    for _ in range(40):
        middle = (near + far) / 2
        near, far = (middle, far) if excess(middle) * excess(near) > 0 else (near, middle)
    return far


def count_by_sector(
    direction_deg: Floats, weights: Floats, bins: np.ndarray, sectors: int, bin_count: int
) -> Floats:
    """Sums the records' weights by sector and bin. The first sector is centred on north.

    A rounded direction stands for all those that round to it, and is shared among their sectors. Records
    without a direction are spread like the others.

    Args:
        direction_deg, weights: [record].
        bins: [record], as `bin_speeds` gives them.
        sectors: how many there are.
        bin_count: how many bins are in use.

    Returns:
        [sector, bin], with the records outside the bins last.
    """
    known = ~np.isnan(direction_deg)
    directions = direction_deg[known] % 360
    width = 360 / sectors
    step = _rounding_step(directions)
    if step % 1:  # compass points are often written as whole degrees
        directions = np.round(directions / step) * step
    low = (directions - step / 2) / width + 0.5
    span = step / width
    counts = np.zeros((sectors, bin_count + 1))
    for offset in range(int(np.ceil(span)) + 1):
        sector = np.floor(low) + offset
        share = np.clip(np.minimum(low + span, sector + 1) - np.maximum(low, sector), 0, None) / span
        np.add.at(counts, (sector.astype(int) % sectors, bins[known]), share.round(6) * weights[known])
    counts *= weights[known].sum() / counts.sum()
    unknown = np.bincount(bins[~known] % (bin_count + 1), weights[~known], minlength=bin_count + 1)
    return counts + np.outer(counts.sum(axis=1) / weights[known].sum(), unknown)


class PricedRecords(NamedTuple):
    """Each array is by record."""

    direction_deg: Floats
    weights: Floats
    bins: np.ndarray  # as `bin_speeds` gives them
    power_kw: Floats
    factors: Floats  # its price over the case's; NaN if it has none


def factors_by_bin(records: PricedRecords, counts: Floats, bin_power_kw: Floats) -> Floats:
    """[sector, bin]: the price factors with which one turbine earns what the records say.

    `counts` is [sector, bin], as `count_by_sector` gives them, and `bin_power_kw` the power of each bin.
    """
    sectors, bin_count = counts.shape
    has_price = ~np.isnan(records.factors)
    prices = np.nan_to_num(records.factors)

    def summed(values: Floats) -> Floats:
        """[sector, bin]"""
        values = values * records.weights
        if not values[~np.isnan(records.direction_deg)].any():
            return np.zeros(counts.shape)
        return count_by_sector(records.direction_deg, values, records.bins, sectors, bin_count)[:, :-1]

    def ratio(above: Floats, below: Floats, otherwise: Floats | float) -> Floats:
        return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)

    # A record weighs as much as its power. Where a wind has no priced energy, the nearest kind of mean
    # serves.
    earned = summed(records.power_kw * prices)
    priced_energy = summed(records.power_kw * has_price)
    mean_factor = float(np.average(prices[has_price], weights=records.weights[has_price]))
    by_speed = ratio(earned.sum(axis=0), priced_energy.sum(axis=0), mean_factor)
    factors = ratio(earned, priced_energy, by_speed)
    # A bin has one power in all the sectors, which is not quite that of each sector's own records.
    return factors * _scale_by_bin(factors, summed(records.power_kw), counts * bin_power_kw)


def _scale_by_bin(factors: Floats, true_energy: Floats, binned_energy: Floats) -> Floats:
    binned_revenue = (factors * binned_energy).sum(axis=0)
    true_revenue = (factors * true_energy).sum(axis=0)
    return np.divide(true_revenue, binned_revenue, out=np.ones(len(true_revenue)), where=binned_revenue > 0)


def _rounding_step(direction_deg: Floats) -> float:
    """The coarsest step that the records keep to, and fill. Without one, it only splits a tie at an edge."""
    for step in _ROUNDING_STEPS_DEG:
        positions = np.round(direction_deg / step)
        on_step = np.abs(direction_deg - positions * step) <= (0.5 if step % 1 else 0.02)
        kept_to = on_step.all() or (step >= 5 and on_step.mean() > 0.95)
        if kept_to and np.sum(np.diff(np.unique(positions)) == 1) >= 3:
            return step
    return 2.0**-10
