"""The race's best verified design, and the bounds that racers have claimed."""

import math
from collections.abc import Callable
from dataclasses import replace

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.money.objective import LCOE, LCOE_GAP_TOLERANCE
from hpcwind.problem.outcome.progress import Milestone, finite
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.verifier.cables import connection_breaches
from hpcwind.verifier.valuation import verify

# Solvers work to tolerances. A bound this little below a design, as a share of its CAPEX, is rounding.
_BOUND_TOLERANCE = 1e-6
_GAP_TOLERANCE = 1e-9
_MAX_MILESTONES = 400


class Board:
    """What the race knows so far. A *claim* is the bound that one prover has stated.

    Designs are compared by their *merit*, and claims are upper bounds on it. Here that is the NPV.
    """

    def __init__(self, case: Case, on_fault: Callable[[str], None], cables_only: bool = False) -> None:
        self._case = case
        self._on_fault = on_fault
        self._cables_only = cables_only
        self.best: Valuation | None = None
        self.found_by: str | None = None
        # The best design for each number of turbines and set of built substations.
        self._best_of_its_kind: dict[tuple[int, tuple[int, ...]], Valuation] = {}
        self.claims: dict[str, float] = {}
        self.discredited: set[str] = set()
        self.history: list[Milestone] = []

    @property
    def npv(self) -> float | None:
        """That of the best design."""
        return self.best.npv if self.best else None

    @property
    def proved_by(self) -> str | None:
        """The prover with the lowest claim."""
        return min(self.claims, key=self.claims.__getitem__, default=None)

    @property
    def bound(self) -> float:
        """The lowest claim, but never below the best design; minus infinity if no design exists."""
        return max(
            min(self.claims.values(), default=math.inf), self._merit(self.best) if self.best else -math.inf
        )

    @property
    def milestone(self) -> Milestone:
        """The design's figure and the bound as they are now, without the time."""
        return Milestone(0.0, self.npv, finite(self.bound))

    def _merit(self, valuation: Valuation) -> float:
        return valuation.npv

    def _size(self, valuation: Valuation) -> float:
        """Of the terms of its merit, by which rounding is judged."""
        return abs(valuation.capex) + abs(valuation.npv)

    def within(self, gap: float, bound: float | None = None) -> bool:
        """Whether the best design is within this gap of the board's bound, or of the one given."""
        if not self.best:
            return False
        scale = self.best.cabling_cost if self._cables_only else abs(self.best.npv)
        shortfall = (self.bound if bound is None else bound) - self.best.npv
        return shortfall <= gap * max(scale, 1.0) + _GAP_TOLERANCE * self._size(self.best)

    def submit(self, design: Design, finder: str) -> Valuation:
        """Verifies a design, and keeps it if it is the best. Raises `InfeasibleDesignError`."""
        valuation = self.verify(design)
        self.book(valuation, finder)
        return valuation

    def verify(self, design: Design) -> Valuation:
        """The first half of `submit`. It changes nothing, so another thread may call it."""
        # A user's own layout keeps its order, and only a tree has feeders to be ordered by.
        keeps_order = self._cables_only or (design.parents and any(connection_breaches(self._case, design)))
        return verify(self._case, design if keeps_order else design.in_feeder_order())

    def book(self, valuation: Valuation, finder: str) -> None:
        """The second half of `submit`, for what `verify` has returned."""
        design = valuation.design
        kind = (len(design), tuple(design.built_substations(self._case)))
        rival = self._best_of_its_kind.get(kind)
        if not rival or self._merit(valuation) > self._merit(rival):
            self._best_of_its_kind[kind] = valuation
        # Equal designs differ in the last digits with the order of their turbines.
        if not self.best or self._merit(valuation) > self._merit(self.best) + 1e-12 * self._size(self.best):
            self.best = valuation
            self.found_by = finder
            self._drop_refuted_claims()

    def alternatives(self) -> list[Valuation]:
        """The best design of each other number of turbines and choice of substations, the best first."""
        if not (best := self.best):
            return []
        own_kind = (len(best.design), tuple(best.design.built_substations(self._case)))
        others = [valuation for kind, valuation in self._best_of_its_kind.items() if kind != own_kind]
        return sorted(others, key=self._merit, reverse=True)

    def claim(self, bound: float, prover: str) -> None:
        """Books a prover's bound. One below a verified design discredits the prover."""
        if prover not in self.discredited and bound < self.claims.get(prover, math.inf):
            self.claims[prover] = bound
            self._drop_refuted_claims()

    def record(self, seconds: float) -> bool:
        """Adds a milestone if the design or the bound has changed, and says whether one has."""
        now = replace(self.milestone, seconds=seconds)
        if self.history and replace(self.history[-1], seconds=seconds) == now:
            return False
        if len(self.history) >= _MAX_MILESTONES:
            del self.history[1::2]
        self.history.append(now)
        return True

    def _drop_refuted_claims(self) -> None:
        if not self.best:
            return
        floor = self._merit(self.best) - _BOUND_TOLERANCE * self._size(self.best)
        for prover, bound in list(self.claims.items()):
            if bound < floor:
                del self.claims[prover]
                self.discredited.add(prover)
                # What the history showed of this prover's bounds is void too.
                self.history = [self._without_a_bound_below(floor, each) for each in self.history]
                claimed = (
                    f"a bound of {self._text(bound)}" if math.isfinite(bound) else "that no design exists"
                )
                self._on_fault(
                    f"{prover} claimed {claimed}, but a verified design is worth "
                    f"{self._text(self._merit(self.best))}; its bounds are dropped"
                )

    def _without_a_bound_below(self, floor: float, milestone: Milestone) -> Milestone:
        return replace(milestone, bound=None) if (milestone.bound or 0.0) < floor else milestone

    def _text(self, merit: float) -> str:
        return f"{merit:,.2f}"


class LcoeBoard(Board):
    """The board of a case whose objective is the LCOE. A design's merit is minus that."""

    @property
    def lcoe(self) -> float | None:
        """That of the best design."""
        return self.best.lcoe_per_kwh if self.best else None

    @property
    def milestone(self) -> Milestone:
        return Milestone(
            seconds=0.0, npv=self.npv, bound=None, lcoe_per_kwh=self.lcoe, lcoe_bound=finite(-self.bound)
        )

    def within(self, gap: float, bound: float | None = None) -> bool:
        least = -(self.bound if bound is None else bound)
        return self.lcoe is not None and LCOE.gap(self.lcoe, least) <= gap + LCOE_GAP_TOLERANCE

    def _merit(self, valuation: Valuation) -> float:
        return -(valuation.lcoe_per_kwh or math.inf)

    def _size(self, valuation: Valuation) -> float:
        return valuation.lcoe_per_kwh or 0.0

    def _without_a_bound_below(self, floor: float, milestone: Milestone) -> Milestone:
        return replace(milestone, lcoe_bound=None) if -(milestone.lcoe_bound or 0.0) < floor else milestone

    def _text(self, merit: float) -> str:
        return f"an LCOE of {-merit:.8g}"
