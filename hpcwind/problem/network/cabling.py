"""The cable types, and what follows from them and the substations for any design."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.checks import check_positive, check_range
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import Wind
from hpcwind.problem.geometry import TOUCH_M, close_pairs
from hpcwind.problem.network.ground import CableRules, Ground
from hpcwind.problem.network.substations import Choices, Shortlist, Substation, substation_id
from hpcwind.problem.network.topology import RINGS, Topology
from hpcwind.problem.sites.placement import Placement


@dataclass(frozen=True)
class CableType:
    """One kind of cable that may be laid."""

    name: str
    capacity_kw: float
    cost_per_m: float
    resistance_ohm_per_km: float | None = None

    def __post_init__(self) -> None:
        check_positive("capacity_kw", self.capacity_kw)
        check_range("cost_per_m", self.cost_per_m, 0)
        if self.resistance_ohm_per_km is not None:
            check_range("resistance_ohm_per_km", self.resistance_ohm_per_km, 0, 100)


@dataclass(frozen=True, eq=False, kw_only=True)
class CableNetwork:
    """The part of a case that concerns cables and substations. `Case` describes the fields."""

    cables: tuple[CableType, ...]
    substations: tuple[Substation, ...]
    substation_xy: Floats
    rules: CableRules
    origin: Floats
    placement: Placement
    turbine: Turbine
    wind: Wind
    cost_per_lost_kw: float

    @cached_property
    def ground(self) -> Ground | None:
        """None if cables may run anywhere."""
        return Ground(self.rules, self.origin) if self.rules.area or self.rules.obstacles else None

    @property
    def topology(self) -> Topology:
        """The shapes that the cables may take."""
        if self.rules.rings and self.cables:
            return RINGS
        return Topology.of(self.rules.max_cables_per_turbine, self.placement.most_turbines, self.max_load)

    # The substations

    def substation_name(self, index: int) -> str:
        """The user's name for a substation, or else its id."""
        return self.substations[index].name or substation_id(index)

    @property
    def standing_substations(self) -> list[int]:
        """The indices of those that every design has."""
        return [index for index, substation in enumerate(self.substations) if substation.cost is None]

    @property
    def has_optional_substations(self) -> bool:
        """Whether any has a cost."""
        return len(self.standing_substations) < len(self.substations)

    @property
    def feeder_limits(self) -> list[int]:
        """[substation]: how many cables may end there."""
        most = self.placement.most_turbines
        if not self.substations:
            # Without cables, the searches hang every turbine on one imaginary substation, for nothing.
            return [most]
        return [
            most if each.max_feeders is None else min(each.max_feeders, most) for each in self.substations
        ]

    @cached_property
    def choices(self) -> Choices:
        """The sets of substations that a design may build. None is built under a turbine that must be."""
        taken = close_pairs(self.substation_xy, self.placement.sure_turbines, TOUCH_M)[0]
        standing = self.standing_substations if self.cables else [0]
        limits = self.feeder_limits
        optional = [i for i, limit in enumerate(limits) if limit and i not in standing and i not in taken]
        most_built = self.placement.rules.max_substations or len(limits)
        return Choices(
            costs=[substation.cost or 0.0 for substation in self.substations] or [0.0],
            feeder_limits=limits,
            most_built=most_built,
            least_feeders=self.topology.least_feeders(self.placement.fewest_turbines, self.max_load),
            everything=Shortlist(tuple(standing), tuple(optional) if most_built > len(standing) else ()),
        )

    # The cables

    def capacity_of(self, cable: CableType) -> int:
        """How many turbines the cable carries."""
        return math.floor(min(cable.capacity_kw / self.turbine.rated_kw, 1e15) + 1e-9)

    @property
    def max_load(self) -> int:
        """The highest load that any cable of any design can have."""
        if not self.cables:
            return 1
        most_turbines = 1 if self.rules.max_cables_per_turbine == 1 else self.placement.most_turbines
        return min(max(map(self.capacity_of, self.cables)), most_turbines)

    def cheapest_cable(self, load: int) -> CableType:
        """The type that carries this many turbines for the least, losses included. A link carries 0."""
        fitting = (cable for cable in self.cables if self.capacity_of(cable) >= load)
        return min(fitting, key=lambda cable: cable.cost_per_m + self.loss_cost_per_m(cable, load))

    def lost_kw_per_m(self, cable: CableType, load: int) -> float:
        """The mean heat that a metre of the cable gives off."""
        if not cable.resistance_ohm_per_km or not self.rules.voltage_kv:
            return 0.0
        squared_amperes = load**2 * self._mean_squared_kw / self.rules.voltage_kv**2
        return squared_amperes * cable.resistance_ohm_per_km / 1e6

    def loss_cost_per_m(self, cable: CableType, load: int) -> float:
        """The present value of that heat."""
        return self.lost_kw_per_m(cable, load) * self.cost_per_lost_kw

    @cached_property
    def _mean_squared_kw(self) -> float:
        return float((self.wind.sector_probability @ self.turbine.power_kw_at(self.wind.speed_ms) ** 2).sum())

    @cached_property
    def cable_rates(self) -> Floats:
        """[load]: what a metre of its cheapest cable costs, losses included. It never falls with the load."""
        rates = np.zeros(self.max_load + 1)
        if not self.cables:
            return rates
        for load in range(len(rates)):
            cable = self.cheapest_cable(load)
            rates[load] = cable.cost_per_m + self.loss_cost_per_m(cable, load)
        return rates
