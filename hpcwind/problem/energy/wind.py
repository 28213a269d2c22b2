"""The wind climate as a table of sectors by speeds, and the wake model's parameters."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError, suggest
from hpcwind.problem.checks import check_range, frozen_array
from hpcwind.problem.energy.resource import Resource
from hpcwind.problem.energy.turbine import MAX_SPEED_MS
from hpcwind.problem.money.market import FactorsBySpeed

MAX_DIRECTIONS = 3600
MAX_SPEEDS = 2000
WAKE_START_M = 1e-6
MOST_STRENGTH = 10.0  # of a factor on a(u)
CUT_OFF_WIDTHS = 6  # a bell-shaped wake ends where it has fallen to 2e-8 of its centre
REFERENCE_DISTANCE = 7.0  # in diameters: where such a wake's dependence on the thrust is taken
# Each model's keys, with values that are usual offshore.
USUAL_WAKES = {
    "park": {"expansion": 0.04},
    "park2": {"expansion": 0.06},
    "gaussian": {"expansion": 0.0324555},
    "turbopark": {"turbulence_intensity": 0.07},
}


def parts_for_step(sector_count: int, step_deg: float) -> int:
    """Into how many parts a sector must be split for steps of at most `step_deg`."""
    return math.ceil(360 / sector_count / step_deg - 1e-9)


@dataclass(frozen=True, eq=False)
class Wind:
    """Sectors are equally wide, and name where the wind comes from, clockwise from north.

    With a `resource`, each place has its own climate. The probabilities and the mean speed here are then
    means over the candidate sites.
    """

    sector_deg: Floats
    speed_ms: Floats
    sector_probability: Floats  # [sector, speed]
    subdivisions: int
    mean_speed_ms: float = field(compare=False)  # of the climate as given, with the wind outside the bins
    resource: Resource | None = None
    price_factors: Floats | None = None  # [sector, speed], from a series with prices

    def __post_init__(self) -> None:
        object.__setattr__(self, "sector_deg", frozen_array("wind", self.sector_deg, 0, 360))
        object.__setattr__(self, "speed_ms", frozen_array("wind", self.speed_ms, 0, MAX_SPEED_MS))
        object.__setattr__(self, "sector_probability", frozen_array("wind", self.sector_probability, 0))
        if self.sector_probability.shape != (len(self.sector_deg), len(self.speed_ms)):
            raise BadValueError("wind", "needs one probability for each direction and speed.")
        if not self.sector_probability.sum() > 0:
            raise BadValueError("wind", "no wind falls into the speed bins. Check the speeds, in m/s.")
        most = max(1, MAX_DIRECTIONS // len(self.sector_deg))
        check_range("wind.subdivisions", self.subdivisions, 1, most)

    @property
    def direction_deg(self) -> Floats:
        """The middles of all the sectors' parts."""
        width = 360 / len(self.sector_deg)
        offsets = ((np.arange(self.subdivisions) + 0.5) / self.subdivisions - 0.5) * width
        return (self.sector_deg[:, None] + offsets).ravel() % 360

    @property
    def probability(self) -> Floats:
        """[direction, speed]"""
        return np.repeat(self.sector_probability / self.subdivisions, self.subdivisions, axis=0)

    @property
    def sector_of_direction(self) -> Ints:
        """[direction]"""
        return np.repeat(np.arange(len(self.sector_deg)), self.subdivisions)

    def climates_at(self, points: Floats) -> Floats:
        """[point, sector, speed]: the probability of one of the sector's directions.

        If the wind does not vary, one climate stands for all the points.
        """
        by_sector = self.resource.probability_at(points) if self.resource else self.sector_probability[None]
        return by_sector / self.subdivisions

    def mean_speeds_at(self, points: Floats) -> Floats:
        """[point]"""
        if not self.resource:
            return np.full(len(points), self.mean_speed_ms)
        return self.resource.mean_speeds_at(points, self.speed_ms)

    def averaged_over(self, points: Floats) -> "Wind":
        """The same wind, with its means taken over these points."""
        if not self.resource or not len(points):
            return self
        probability = self.resource.probability_at(points)
        speeds = self.mean_speeds_at(points)
        return replace(self, sector_probability=probability.mean(axis=0), mean_speed_ms=float(speeds.mean()))

    def turned(self, by_deg: float) -> "Wind":
        """The same wind, from so much farther clockwise."""
        sectors = (self.sector_deg + by_deg) % 360
        order = np.argsort(sectors)
        resource = self.resource and replace(self.resource, values=self.resource.values[:, order])
        return replace(
            self,
            sector_deg=sectors[order],
            sector_probability=self.sector_probability[order],
            resource=resource,
            price_factors=None if self.price_factors is None else self.price_factors[order],
        )

    @property
    def main_direction_deg(self) -> float:
        """That of the most frequent sector."""
        return float(self.sector_deg[self.sector_probability.sum(axis=1).argmax()])

    def for_audit(self) -> "Wind":
        """The same climate, with directions at most 1° apart."""
        return replace(self, subdivisions=max(self.subdivisions, parts_for_step(len(self.sector_deg), 1)))


@dataclass(frozen=True)
class Wake:
    """The name of a wake model, and its parameters."""

    expansion: float | None
    model: str = "park"
    initial_width: float | None = None
    turbulence_intensity: float | None = None
    # No case file has this; `compare` sets it for the paper's two simpler models.
    simplified: Literal["none", "linear"] | None = None
    strength_factors: FactorsBySpeed | None = None  # on a(u), in the optimized model alone
    calibrates: bool = False  # whether a run is to fit such factors
    # Those that it has fitted. They belong to the run, which stores them, and so are not in the case's hash.
    fitted_factors: FactorsBySpeed | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.model not in USUAL_WAKES:
            raise BadValueError(
                "wake.model", f"there is no model '{self.model}'. {suggest(self.model, USUAL_WAKES)}"
            )
        if self.calibrates and self.strength_factors:
            raise BadValueError("wake.calibrate", "cannot stand beside strength_factors. Remove one of them.")
        for key, low, high, hint in (
            (
                "expansion",
                0,
                1,
                "Offshore it is usually 0.04 for park, 0.06 for park2 and 0.03 for gaussian.",
            ),
            ("initial_width", 0.01, 2, "Give it in rotor diameters."),
            ("turbulence_intensity", 0.001, 1, "Write 7 % as 0.07."),
        ):
            value = getattr(self, key)
            is_needed = key in USUAL_WAKES[self.model]
            if value is None and is_needed:
                raise BadValueError(f"wake.{key}", f"is missing. The {self.model} model needs it.")
            if value is not None and not is_needed and (self.model, key) != ("gaussian", "initial_width"):
                raise BadValueError(
                    f"wake.{key}", f"is not used by the {self.model} model. Remove it, or set wake.model."
                )
            if value is not None:
                check_range(f"wake.{key}", value, low, high, hint)

    @classmethod
    def usual(cls, model: str) -> "Wake":
        """The model with the values that are usual offshore."""
        values = USUAL_WAKES[model]
        return cls(
            expansion=values.get("expansion"),
            model=model,
            initial_width=None,
            turbulence_intensity=values.get("turbulence_intensity"),
        )

    @property
    def is_physical(self) -> bool:
        """Whether wakes slow the wind."""
        return self.simplified is None

    @property
    def is_a_top_hat(self) -> bool:
        """Whether a wake has Park's shape, and not a bell's."""
        return self.model in ("park", "park2")

    @property
    def adds_linearly(self) -> bool:
        """Whether wakes add as they are, and not as a root sum of squares."""
        return self.model == "park2"

    @property
    def factors(self) -> FactorsBySpeed | None:
        """The strength factors that were given or fitted."""
        return self.fitted_factors or self.strength_factors

    def strengths_at(self, speed_ms: Floats) -> Floats:
        """What the optimized model multiplies a(u) by."""
        return self.factors.at(speed_ms) if self.factors else np.ones(len(speed_ms))

    def __str__(self) -> str:
        values = {"k": self.expansion, "initial width": self.initial_width, "I": self.turbulence_intensity}
        return ", ".join(
            [self.model, *(f"{name} = {value:g}" for name, value in values.items() if value is not None)]
        )
