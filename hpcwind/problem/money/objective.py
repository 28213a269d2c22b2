"""What a run optimizes: the highest NPV, or the lowest LCOE."""

from abc import ABC, abstractmethod
from typing import Protocol

LCOE_GAP_TOLERANCE = 1e-7  # for rounding


class Standing(Protocol):
    """Whatever has a best design and a bound: a result, one solver, or a moment of a run."""

    @property
    def npv(self) -> float | None:
        """Of the best design."""

    @property
    def bound(self) -> float | None:
        """On the NPV."""

    @property
    def lcoe_per_kwh(self) -> float | None:
        """Of the best design, if the LCOE is the objective."""

    @property
    def lcoe_bound(self) -> float | None:
        """On the LCOE, if that is the objective."""


class Objective(ABC):
    """How designs are compared, and how far a bound lies from one. `report/objectives.py` has the words."""

    name: str  # in case files and results
    depends_on_the_price: bool

    @abstractmethod
    def value_of(self, standing: Standing) -> float | None:
        """The best design's figure under this objective."""

    @abstractmethod
    def bound_of(self, standing: Standing) -> float | None:
        """The figure that no design can beat."""

    @abstractmethod
    def gap(self, value: float, bound: float) -> float:
        """By how much the bound is better than a design's value, as a share of that value."""

    def gap_of(self, standing: Standing) -> float | None:
        """The `gap` between its design and its bound; None while it lacks either."""
        value = self.value_of(standing)
        bound = self.bound_of(standing)
        return None if value is None or bound is None else self.gap(value, bound)


class _HighestNpv(Objective):
    name = "npv"
    depends_on_the_price = True

    def value_of(self, standing: Standing) -> float | None:
        return standing.npv

    def bound_of(self, standing: Standing) -> float | None:
        return standing.bound

    def gap(self, value: float, bound: float) -> float:
        return (bound - value) / max(abs(value), 1.0)


class _LowestLcoe(Objective):
    name = "lcoe"
    depends_on_the_price = False

    def value_of(self, standing: Standing) -> float | None:
        return standing.lcoe_per_kwh or None

    def bound_of(self, standing: Standing) -> float | None:
        return standing.lcoe_bound

    def gap(self, value: float, bound: float) -> float:
        return 1 - bound / value


NPV: Objective = _HighestNpv()
LCOE: Objective = _LowestLcoe()


def objective_named(name: str) -> Objective:
    """The objective with that `name`. Another program's result may have any name, and gets the NPV."""
    return LCOE if name == LCOE.name else NPV


def objective_of(standing: Standing) -> Objective:
    """The objective whose figures a standing has."""
    return LCOE if standing.lcoe_per_kwh or standing.lcoe_bound else NPV
