"""The homes at which shadow flicker is reported. It is no rule, since real turbines stop for it."""

from dataclasses import dataclass

from hpcwind.base.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Flicker:
    """The homes, their limits, and where on Earth the site lies."""

    receptors: Floats  # [receptor, xy]
    names: tuple[str, ...]
    limit_hours: float  # in a year
    limit_minutes: float  # on one day
    reach_m: float
    longitude: float
    latitude: float
    convergence_deg: float  # the true bearing of the map's north
