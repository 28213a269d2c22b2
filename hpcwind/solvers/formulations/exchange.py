"""What every solver's driver shares with the race while it runs."""

import math
import time
from typing import Any

from hpcwind.solvers.formulations.cables import Values
from hpcwind.solvers.formulations.formulation import Formulation
from hpcwind.solvers.protocol import Incumbent, Link

_BOUND_SECONDS = 0.2


class Exchange:
    """Turns a solver's solutions into the race's designs, and back."""

    def __init__(self, formulation: Formulation, link: Link) -> None:
        self._formulation = formulation
        self._link = link
        self._taken: Incumbent | None = None
        self._bound = math.inf
        self._bound_at = -math.inf

    def offer(self, value: Values) -> list[tuple[Any, Any]]:
        """Submits a solution, or returns its crossings."""
        crossings = self._formulation.cables.crossings(value)
        if not crossings:
            self._link.submit(self._formulation.cables.design(value))
        return crossings

    def publish_bound(self, bound: float, final: bool = False) -> None:
        """Tells the race of a better bound, a few times a second unless it is `final`.

        Rows not yet added only make the model a relaxation, so its bound holds for the problem.
        """
        if bound < self._bound and (final or time.monotonic() > self._bound_at + _BOUND_SECONDS):
            self._bound = bound
            self._bound_at = time.monotonic()
            self._link.prove(bound)

    def take_better_design(self, own_npv: float = -math.inf) -> bool:
        """If the race has a new design that beats the solver's, sets the variables to it."""
        best = self._link.incumbent
        if not best or best is self._taken or best.npv <= own_npv + 1e-6 * abs(best.npv):
            return False
        self._taken = best
        self._formulation.assign(best.design)
        return True
