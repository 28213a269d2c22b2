"""A case: everything that defines one optimization problem."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_positive, check_range, frozen_array
from hpcwind.problem.features import Feature
from hpcwind.problem.fingerprint import addition, exact_fingerprint, features_of, fingerprint
from hpcwind.problem.foundations import Foundations
from hpcwind.problem.geometry import MAX_COORDINATE_M, check_site_count, repeats
from hpcwind.problem.ground import CableRules, Ground
from hpcwind.problem.turbine import Turbine
from hpcwind.problem.wind import Wake, Wind

MAX_ENTRIES = 1000  # cable types, substations or neighbours


@dataclass(frozen=True)
class Source:
    """A file that a case was read from."""

    path: Path
    role: str
    notes: tuple[str, ...] = ()  # how it was read
    sha256: str | None = None  # when it was read; None if it is too large to be read whole


def check_entry_count(key: str, count: int) -> None:
    """Raises `BadValueError` if the list under `key` has too many entries."""
    if count > MAX_ENTRIES:
        raise BadValueError(key, f"has {count:,} entries, and the limit is {MAX_ENTRIES:,}. Use fewer.")


@dataclass(frozen=True, eq=False)
class Layout:
    """Places that a user gives, with a name for each or for none."""

    xy: Floats
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.xy)


@dataclass(frozen=True)
class LayoutRules:
    """How many turbines a design has, and how far apart they stand."""

    min_turbines: int
    max_turbines: int
    min_spacing_m: float

    def __post_init__(self) -> None:
        check_range("layout.min_turbines", self.min_turbines, 1)
        check_range("layout.max_turbines", self.max_turbines, self.min_turbines, hint="See min_turbines.")
        check_range("layout.min_spacing_m", self.min_spacing_m, 0)


@dataclass(frozen=True)
class CableType:
    """One kind of cable that may be laid."""

    name: str
    capacity_kw: float
    cost_per_m: float
    resistance_ohm_per_km: float | None = field(default=None, metadata=addition(Feature.CABLE_LOSSES))

    def __post_init__(self) -> None:
        check_positive("capacity_kw", self.capacity_kw)
        check_range("cost_per_m", self.cost_per_m, 0)
        if self.resistance_ohm_per_km is not None:
            check_range("resistance_ohm_per_km", self.resistance_ohm_per_km, 0, 100)


@dataclass(frozen=True)
class Substation:
    """Where cables end. Without `max_feeders`, any number may."""

    x: float
    y: float
    max_feeders: int | None = None

    def __post_init__(self) -> None:
        check_range("x", self.x, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        check_range("y", self.y, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        if self.max_feeders is not None:
            check_range("max_feeders", self.max_feeders, 0)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Turbines of other farms, with our thrust curve and hub height."""

    points: Floats
    rotor_diameter_m: float

    def __post_init__(self) -> None:
        points = frozen_array("neighbours.points", self.points, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        object.__setattr__(self, "points", points)
        check_entry_count("neighbours", len(points))
        check_range("neighbours.rotor_diameter_m", self.rotor_diameter_m, 0.01, 1000, "Give it in metres.")
        for later in repeats(points):
            raise BadValueError(f"neighbours.points.{later}", "stands on another neighbour. Remove one.")


@dataclass(frozen=True, kw_only=True)
class Economics:
    """Prices, in any one currency."""

    price_per_kwh: float
    opex_per_rated_kwh: float
    turbine_cost: float
    lifetime_years: int
    discount_rate: float
    hours_per_year: float = 8760.0
    currency: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        check_range("economics.price_per_kwh", self.price_per_kwh, 0)
        check_range("economics.opex_per_rated_kwh", self.opex_per_rated_kwh, 0)
        check_range("economics.turbine_cost", self.turbine_cost, 0)
        check_range("economics.lifetime_years", self.lifetime_years, 1, 200)
        check_range("economics.discount_rate", self.discount_rate, 0, 1, "Write 5 % as 0.05.")
        check_positive("economics.hours_per_year", self.hours_per_year, 8784)

    @property
    def annuity(self) -> float:
        """The present value of 1 a year over the lifetime."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, self.lifetime_years + 1))

    @property
    def value_per_kw(self) -> float:
        """The present value of 1 kW of mean power."""
        return self.annuity * self.price_per_kwh * self.hours_per_year

    def opex_per_year(self, installed_kw: float) -> float:
        """What it costs to run this much installed power for a year."""
        return self.opex_per_rated_kwh * self.hours_per_year * installed_kw

    def npv(self, aep_kwh: float, opex_per_year: float, capex: float) -> float:
        """The present value of selling this energy and paying this OPEX each year, less the CAPEX."""
        return (aep_kwh * self.price_per_kwh - opex_per_year) * self.annuity - capex


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Case:
    """One optimization problem. Make one with `hpcwind.load_case`."""

    name: str = field(compare=False)
    sites: Floats
    layout: LayoutRules
    turbine: Turbine
    wind: Wind
    wake: Wake
    cables: tuple[CableType, ...]
    substations: tuple[Substation, ...]
    economics: Economics
    # With free placement: the boundaries and the exclusions. The sites are then only an aid to the search.
    free_area: tuple[tuple[Floats, ...], tuple[Floats, ...]] | None = field(
        default=None, metadata=addition(Feature.FREE_PLACEMENT)
    )
    routing: CableRules = field(default=CableRules(), metadata=addition(Feature.CABLE_RULES))
    foundations: Foundations | None = field(default=None, metadata=addition(Feature.FOUNDATIONS))
    neighbours: Neighbours | None = field(default=None, metadata=addition(Feature.NEIGHBOURS))
    # Outlines for plots and exports, which do not define the problem.
    boundaries: tuple[Floats, ...] = field(default=(), compare=False)
    exclusions: tuple[Floats, ...] = field(default=(), compare=False)
    sources: tuple[Source, ...] = field(default=(), compare=False, repr=False)
    crs: str | None = field(default=None, compare=False)  # the projection of its metres
    # The longitude and latitude for which datum shifts are chosen, so that all its files get the same ones.
    datum_place: tuple[float, float] | None = field(default=None, compare=False)
    named_sites: Layout | None = field(default=None, compare=False)
    made_up: tuple[str, ...] = field(default=(), compare=False)  # keys whose values nobody has vouched for

    def __post_init__(self) -> None:
        sites = frozen_array("sites", self.sites, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        object.__setattr__(self, "sites", sites)
        if sites.shape[1:] != (2,) or not len(sites):
            raise BadValueError("sites", "no candidate site is left. Give at least one x, y pair.")
        check_site_count("sites", len(sites), "Thin them out.")
        for key in ("cables", "substations"):
            if not getattr(self, key) and (self.cables or self.substations):
                raise BadValueError(
                    key,
                    "needs at least one entry. For a layout alone, leave out both cables and substations.",
                )
            check_entry_count(key, len(getattr(self, key)))
        if self.wake.model == "turbopark" and not self.turbine.hub_height_m:
            raise BadValueError("turbine.hub_height_m", "is missing. The turbopark model needs it.")
        names = [cable.name for cable in self.cables]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise BadValueError(f"cables.{index}.name", f"'{name}' is used twice. Rename one.")
            if self.cables[index].resistance_ohm_per_km and not self.routing.voltage_kv:
                raise BadValueError(
                    f"cables.{index}.resistance_ohm_per_km", "needs routing.voltage_kv. Add it."
                )
        for later in repeats(self.substation_xy):
            raise BadValueError(f"substations.{later}", "stands on another substation. Merge the two.")

    def __repr__(self) -> str:
        places = "free placement" if self.free_area else f"{len(self.sites):,} sites"
        turbines = " to ".join(map(str, dict.fromkeys((self.layout.min_turbines, self.layout.max_turbines))))
        return (
            f"<Case {self.name!r}: {turbines} turbines of {self.turbine.rated_kw:,.0f} kW, {places}, "
            f"mean wind {self.wind.mean_speed_ms:.2f} m/s, {self.wake}>"
        )

    @property
    def substation_xy(self) -> Floats:
        """[substation, xy]"""
        return np.array(
            [(substation.x, substation.y) for substation in self.substations], dtype=np.float64
        ).reshape(-1, 2)

    @property
    def origin(self) -> Floats:
        """Cables are measured from here, so that UTM loses no digits."""
        return self.substation_xy[0] if self.substations else self.sites[0]

    @cached_property
    def ground(self) -> Ground | None:
        """None if cables may run anywhere."""
        return Ground(self.routing, self.origin) if self.routing.area or self.routing.obstacles else None

    @property
    def structures(self) -> Floats:
        """[structure, xy]: what stands in every design.

        The substations come first, and then the neighbours.
        """
        return np.vstack([self.substation_xy, *([self.neighbours.points] if self.neighbours else [])])

    def capacity_of(self, cable: CableType) -> int:
        """How many turbines the cable carries."""
        return math.floor(min(cable.capacity_kw / self.turbine.rated_kw, 1e15) + 1e-9)

    @property
    def most_turbines(self) -> int:
        """The most that a design can have, cables aside."""
        return self.layout.max_turbines if self.free_area else min(self.layout.max_turbines, len(self.sites))

    @property
    def max_load(self) -> int:
        """The highest load that any cable of any design can have."""
        if not self.cables:
            return 1
        if self.routing.max_cables_per_turbine == 1:
            return min(max(map(self.capacity_of, self.cables)), 1)
        return min(max(map(self.capacity_of, self.cables)), self.most_turbines)

    @property
    def feeder_limits(self) -> list[int]:
        """[substation]: how many cables may end there."""
        most = self.most_turbines
        # Without cables, the searches hang every turbine on one imaginary substation, for nothing.
        return [most if s.max_feeders is None else min(s.max_feeders, most) for s in self.substations] or [
            most
        ]

    @property
    def counts(self) -> range:
        """The turbine counts that the rules, the number of sites and the feeders leave."""
        most = min(self.most_turbines, self.max_load * sum(self.feeder_limits))
        return range(self.layout.min_turbines, most + 1)

    @property
    def most_layouts(self) -> int:
        """How many layouts there are of the count that has most, with the spacing ignored."""
        return math.comb(len(self.sites), min(max(len(self.sites) // 2, self.counts[0]), self.counts[-1]))

    def cheapest_cable(self, load: int) -> CableType:
        """The type that carries this many turbines for the least, losses included."""
        fitting = (cable for cable in self.cables if self.capacity_of(cable) >= load)
        return min(fitting, key=lambda cable: cable.cost_per_m + self.loss_cost_per_m(cable, load))

    def loss_cost_per_m(self, cable: CableType, load: int) -> float:
        """The present value of the heat that a metre of the cable gives off."""
        if not cable.resistance_ohm_per_km or not self.routing.voltage_kv:
            return 0.0
        lost_kw = (
            load**2 * self._mean_squared_kw / self.routing.voltage_kv**2 * cable.resistance_ohm_per_km / 1e6
        )
        return lost_kw * self.economics.value_per_kw

    @cached_property
    def _mean_squared_kw(self) -> float:
        return float((self.wind.sector_probability @ self.turbine.power_kw_at(self.wind.speed_ms) ** 2).sum())

    @cached_property
    def cable_rates(self) -> Floats:
        """[load]: what a metre of its cheapest cable costs, losses included. It never falls with the load."""
        rates = np.zeros(self.max_load + 1)
        if not self.cables:
            return rates
        for load in range(1, len(rates)):
            cable = self.cheapest_cable(load)
            rates[load] = cable.cost_per_m + self.loss_cost_per_m(cable, load)
        return rates

    def foundation_costs(self, turbines: Floats) -> Floats:
        """[turbine]: the foundation's cost; NaN where nothing can be built."""
        return self.foundations.costs_at(turbines) if self.foundations else np.zeros(len(turbines))

    @cached_property
    def site_costs(self) -> Floats:
        """The `foundation_costs` of the candidate sites."""
        return self.foundation_costs(self.sites)

    @property
    def fixed_cost_per_turbine(self) -> float:
        """The turbine's price and the present value of its OPEX."""
        money = self.economics
        return money.turbine_cost + money.annuity * money.opex_per_year(self.turbine.rated_kw)

    def with_fixed_layout(self, turbines: Floats) -> "Case":
        """The case in which exactly these turbines are built, so that only the cables are open."""
        return replace(
            self, sites=turbines, free_area=None, layout=LayoutRules(len(turbines), len(turbines), 0.0)
        )

    @cached_property
    def features(self) -> frozenset[Feature]:
        """The optional parts of the problem that this case uses."""
        return frozenset(features_of(self))

    @cached_property
    def fingerprint(self) -> str:
        """Equal for cases that pose the same problem, whatever their name or file."""
        return fingerprint(self)

    @cached_property
    def exact_fingerprint(self) -> str:
        """Equal only for cases that agree in every bit. A proof passes only between those."""
        return exact_fingerprint(self)
