"""A case: everything that defines one optimization problem."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_positive, check_range, frozen_array
from hpcwind.problem.economics import Economics
from hpcwind.problem.ellipse import Ellipse
from hpcwind.problem.features import Feature
from hpcwind.problem.fingerprint import addition, exact_fingerprint, features_of, fingerprint
from hpcwind.problem.foundations import Foundations
from hpcwind.problem.geometry import (
    MAX_COORDINATE_M,
    SPACING_TOLERANCE_M,
    TOUCH_M,
    check_site_count,
    close_pairs,
    repeats,
)
from hpcwind.problem.ground import CableRules, Ground
from hpcwind.problem.layout import Label, Layout, place_text
from hpcwind.problem.noise import Noise, ReceptorLevel
from hpcwind.problem.patterns import PatternRules
from hpcwind.problem.setbacks import Setbacks
from hpcwind.problem.substations import Choices, Shortlist, Substation, substation_id
from hpcwind.problem.turbine import Turbine
from hpcwind.problem.wind import Wake, Wind

MAX_ENTRIES = 1000  # cable types, substations or neighbours
_SAME_PLACE_M = 1e-6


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


@dataclass(frozen=True)
class LayoutRules:
    """How many turbines a design has, and how far apart they stand."""

    min_turbines: int
    max_turbines: int
    min_spacing_m: float
    max_substations: int | None = field(default=None, metadata=addition(Feature.SUBSTATION_CHOICE))
    ellipse: Ellipse | None = field(default=None, metadata=addition(Feature.ELLIPSE))

    def __post_init__(self) -> None:
        check_range("layout.min_turbines", self.min_turbines, 1)
        check_range("layout.max_turbines", self.max_turbines, self.min_turbines, hint="See min_turbines.")
        check_range("layout.min_spacing_m", self.min_spacing_m, 0)
        if self.max_substations is not None:
            check_range("layout.max_substations", self.max_substations, 1)

    def too_close(self, offsets: Floats) -> Flags:
        """For each offset[…, xy]: whether two turbines so placed break the spacing, for the verifier."""
        too_close = np.hypot(offsets[..., 0], offsets[..., 1]) < self.min_spacing_m - SPACING_TOLERANCE_M
        return too_close | self.ellipse.holds(offsets) if self.ellipse else too_close

    def shortfall_text(self, offset: Floats) -> str:
        """How two turbines that are `too_close` break the spacing."""
        apart = math.hypot(*offset)
        if self.ellipse and apart >= self.min_spacing_m - SPACING_TOLERANCE_M:
            needed = apart / float(self.ellipse.shares(offset)) if apart else self.ellipse.across_m
            return f"{apart:.6g} m apart, less than the {needed:.6g} m that layout.ellipse asks that way"
        return f"{apart:.6g} m apart, less than the {self.min_spacing_m:g} m of layout.min_spacing_m"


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


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Turbines of other farms, with our thrust curve and hub height."""

    points: Floats
    rotor_diameter_m: float | Floats  # one for all, or [neighbour] if they differ

    def __post_init__(self) -> None:
        points = frozen_array("neighbours.points", self.points, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        object.__setattr__(self, "points", points)
        check_entry_count("neighbours", len(points))
        for diameter_m in np.unique(self.rotor_diameter_m).tolist():
            check_range("neighbours.rotor_diameter_m", diameter_m, 0.01, 1000, "Give it in metres.")
        for later in repeats(points):
            raise BadValueError(f"neighbours.points.{later}", "stands on another neighbour. Remove one.")

    @property
    def rotor_radii_m(self) -> Floats:
        """[neighbour]"""
        return np.full(len(self.points), 0.5) * self.rotor_diameter_m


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
    # Unless turbines stand on the sites: the boundaries and the exclusions, with their setbacks applied. The
    # sites are then only an aid to the search.
    free_area: tuple[tuple[Floats, ...], tuple[Floats, ...]] | None = field(
        default=None, metadata=addition(Feature.FREE_PLACEMENT)
    )
    routing: CableRules = field(default=CableRules(), metadata=addition(Feature.CABLE_RULES))
    foundations: Foundations | None = field(default=None, metadata=addition(Feature.FOUNDATIONS))
    neighbours: Neighbours | None = field(default=None, metadata=addition(Feature.NEIGHBOURS))
    fixed: Layout | None = field(default=None, metadata=addition(Feature.FIXED_TURBINES))  # all are sites
    pattern: PatternRules | None = field(default=None, metadata=addition(Feature.PATTERN))
    noise: Noise | None = field(default=None, metadata=addition(Feature.NOISE))
    # The outlines and setbacks as they were given. The sites, `free_area` and `routing` have them applied.
    setbacks: Setbacks = field(default=Setbacks(), compare=False)
    boundaries: tuple[Floats, ...] = field(default=(), compare=False)
    exclusions: tuple[Floats, ...] = field(default=(), compare=False)
    exclusion_labels: tuple[Label, ...] = field(default=(), compare=False)  # one for each, or none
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
            raise BadValueError(
                f"substations.{later}",
                f"{self.substations[later].name} stands on another substation. Merge the two.".lstrip(),
            )
        if (most := self.layout.max_substations) is not None:
            if not self.substations:
                raise BadValueError("layout.max_substations", "the case has no substations. Remove this key.")
            if (standing := len(self.standing_substations)) > most:
                raise BadValueError(
                    "layout.max_substations",
                    f"is {most}, but {standing} substations have no cost, and so are always built. "
                    "Give a `cost` to those that may be left out, or raise it.",
                )
        if len(self.fixed_xy) > self.layout.max_turbines:
            raise BadValueError(
                "layout.fixed",
                f"has {len(self.fixed_xy)} turbines, but max_turbines is {self.layout.max_turbines}, and "
                "they count towards it. Raise it.",
            )

    def __repr__(self) -> str:
        places = self.placement_text or f"{len(self.sites):,} sites"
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

    def substation_name(self, index: int) -> str:
        """The user's name for a substation, or else its id."""
        return self.substations[index].name or substation_id(index)

    def site_text(self, point: Floats) -> str:
        """A place as messages give it: with the user's name for the position there, if there is one."""
        return place_text(point, self.named_sites)

    def exclusion_met_by(self, shape: shapely.Geometry, within_m: float = 0.0) -> str:
        """For the end of a message: which exclusion lies so near the shape. Empty if none does."""
        if not self.exclusion_labels:
            return ""
        apart_m = shapely.distance(shape, list(map(shapely.Polygon, self.exclusions)))
        return f" ({self.exclusion_labels[apart_m.argmin()]})" if apart_m.min() <= within_m else ""

    @property
    def origin(self) -> Floats:
        """Cables are measured from here, so that UTM loses no digits."""
        return self.substation_xy[0] if self.substations else self.sites[0]

    @cached_property
    def ground(self) -> Ground | None:
        """None if cables may run anywhere."""
        return Ground(self.routing, self.origin) if self.routing.area or self.routing.obstacles else None

    @property
    def placement_text(self) -> str | None:
        """The placement in words, unless it is on the sites."""
        if self.pattern:
            return "placement on a grid" if self.pattern.kind == "grid" else "placement in rows"
        return "free placement" if self.free_area else None

    @property
    def fixed_xy(self) -> Floats:
        """[fixed turbine, xy]"""
        return self.fixed.xy if self.fixed else np.zeros((0, 2))

    def are_fixed(self, points: Floats) -> Flags:
        """Whether each point is the place of a fixed turbine."""
        if not self.fixed:
            return np.zeros(len(points), bool)
        return np.isin(np.arange(len(points)), close_pairs(points, self.fixed.xy, _SAME_PLACE_M)[0])

    @property
    def neighbour_xy(self) -> Floats:
        """[neighbour, xy]"""
        return self.neighbours.points if self.neighbours else np.zeros((0, 2))

    @property
    def noise_limits(self) -> Noise | None:
        """The `noise`, if designs must keep it."""
        return self.noise if self.noise and self.noise.is_enforced else None

    def receptor_levels(self, turbines: Floats) -> tuple[ReceptorLevel, ...]:
        """What each home hears of these turbines and the neighbours."""
        return self.noise.levels(np.vstack([turbines, self.neighbour_xy])) if self.noise else ()

    @cached_property
    def site_climates(self) -> Floats:
        """The wind's `climates_at` the candidate sites."""
        return self.wind.climates_at(self.sites)

    @property
    def standing_substations(self) -> list[int]:
        """The indices of those that every design has."""
        return [index for index, substation in enumerate(self.substations) if substation.cost is None]

    @property
    def has_optional_substations(self) -> bool:
        """Whether any has a cost."""
        return len(self.standing_substations) < len(self.substations)

    @property
    def structures(self) -> Floats:
        """[structure, xy]: what stands in every design."""
        return self.structures_with(self.standing_substations)

    def structures_with(self, substations: Iterable[int]) -> Floats:
        """[structure, xy]: these substations, and then the neighbours."""
        return np.vstack([self.substation_xy[list(substations)], self.neighbour_xy])

    @cached_property
    def choices(self) -> Choices:
        """The sets of substations that a design may build. None is built under a turbine that must be."""
        is_full = not self.free_area and self.layout.min_turbines >= len(self.sites)
        taken = close_pairs(self.substation_xy, self.sites if is_full else self.fixed_xy, TOUCH_M)[0]
        standing, limits = self.standing_substations if self.cables else [0], self.feeder_limits
        optional = [i for i, limit in enumerate(limits) if limit and i not in standing and i not in taken]
        most_built = self.layout.max_substations or len(limits)
        return Choices(
            costs=[substation.cost or 0.0 for substation in self.substations] or [0.0],
            feeder_limits=limits,
            most_built=most_built,
            least_feeders=math.ceil(self.fewest_turbines / max(self.max_load, 1)),
            everything=Shortlist(tuple(standing), tuple(optional) if most_built > len(standing) else ()),
        )

    def capacity_of(self, cable: CableType) -> int:
        """How many turbines the cable carries."""
        return math.floor(min(cable.capacity_kw / self.turbine.rated_kw, 1e15) + 1e-9)

    @property
    def fewest_turbines(self) -> int:
        """The fewest that a design can have."""
        return max(self.layout.min_turbines, len(self.fixed_xy))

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
        most = min(self.most_turbines, self.max_load * self.choices.most_feeders(self.choices.everything))
        return range(self.fewest_turbines, most + 1)

    @property
    def most_layouts(self) -> int:
        """How many layouts there are of the count that has most, with the spacing ignored."""
        fixed = len(self.fixed_xy)
        open_sites, fewest, most = len(self.sites) - fixed, self.counts[0] - fixed, self.counts[-1] - fixed
        return math.comb(open_sites, min(max(open_sites // 2, fewest), most))

    def cheapest_cable(self, load: int) -> CableType:
        """The type that carries this many turbines for the least, losses included."""
        fitting = (cable for cable in self.cables if self.capacity_of(cable) >= load)
        return min(fitting, key=lambda cable: cable.cost_per_m + self.loss_cost_per_m(cable, load))

    def lost_kw_per_m(self, cable: CableType, load: int) -> float:
        """The mean heat that a metre of the cable gives off."""
        if not cable.resistance_ohm_per_km or not self.routing.voltage_kv:
            return 0.0
        return (
            load**2 * self._mean_squared_kw / self.routing.voltage_kv**2 * cable.resistance_ohm_per_km / 1e6
        )

    def loss_cost_per_m(self, cable: CableType, load: int) -> float:
        """The present value of that heat."""
        return self.lost_kw_per_m(cable, load) * self.economics.cost_per_lost_kw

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
        """The case in which exactly these turbines are built, so that only their network is open."""
        return replace(
            self.for_the_highest_npv(),
            sites=turbines,
            free_area=None,
            fixed=None,
            pattern=None,
            noise=self.noise and replace(self.noise, is_enforced=False),
            layout=LayoutRules(len(turbines), len(turbines), 0.0, self.layout.max_substations),
        )

    @property
    def minimizes_lcoe(self) -> bool:
        """Whether the objective is the LCOE, and not the NPV."""
        return self.economics.objective == "lcoe"

    def for_the_highest_npv(self) -> "Case":
        """The same case with the NPV as its objective."""
        return replace(self, economics=replace(self.economics, objective="npv"))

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
