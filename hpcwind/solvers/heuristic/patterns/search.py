"""A tournament of lattices: many short annealing runs, and ever longer ones from the best of those.

A run can only bend its lattice a little, so much depends on where it starts.
"""

import math
import time
from collections.abc import Iterator

from hpcwind.base.rng import new_rng
from hpcwind.problem.design import Design
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement
from hpcwind.solvers.heuristic.patterns.starts import Starts
from hpcwind.solvers.heuristic.restarts import SharedBest
from hpcwind.solvers.heuristic.substations import ChoiceRanking
from hpcwind.solvers.protocol import Clock, Incumbent

# Each tournament takes `_GROWTH` times as long as the last, within these limits.
_FIRST_SECONDS = 1.0
_GROWTH = 8
_LONGEST_SECONDS = 300.0
_MARGIN_SECONDS = 0.8  # for the verifier to judge the last design
_FIRST_VISITS_PER_TURBINE = 40
_SCREENINGS = 4
_SCREENING_TRIES = 400  # for one start
_FIRST_SHARE = 0.45  # of a tournament's time, for new starts
# Each later round: its entrants, its share of the time, and its heat; see `Annealing.cool_between`.
_ROUNDS = ((16, 0.25, 0.05), (4, 0.15, 0.04), (1, 0.15, 0.03))
_FIRST_HEAT = 0.06
_COLD = 0.008
_STAGE_VISITS = 100
_FRUITLESS_TOURNAMENTS = 3  # after so many that find nothing better, more are unlikely to


class Tournaments:
    """One thread's search."""

    def __init__(
        self, placement: PatternPlacement, best: SharedBest, seed: tuple[int, ...], clock: Clock
    ) -> None:
        """Prepares one thread's search.

        Args:
            placement: the moves and the rules of the search.
            best: the best design, which the threads share.
            seed: of this thread's random numbers.
            clock: its time limit.
        """
        self._placement = placement
        self._best = best
        self._clock = clock
        self._rng = new_rng(*seed)
        self._starts = Starts(placement, self._rng)
        self._ranking = ChoiceRanking(placement.model, self._rng)

    def run(self) -> None:
        """Holds ever longer tournaments, of which the last fills the time."""
        seconds = _FIRST_SECONDS
        fruitless = 0
        while fruitless < _FRUITLESS_TOURNAMENTS:
            before = self._best.incumbent
            left = 0.98 * self._clock.left - _MARGIN_SECONDS
            if 3 * seconds > left:
                self._hold(max(left, _FIRST_SECONDS))
                continue
            self._hold(seconds)
            after = self._best.incumbent
            seconds = min(_GROWTH * seconds, _LONGEST_SECONDS)
            is_fruitless = before and after and after.npv <= before.npv + 1e-5 * abs(before.npv)
            fruitless = fruitless + 1 if is_fruitless else 0

    def hold_a_short_one(self) -> None:
        """For a first design."""
        self._hold(_FIRST_SECONDS)

    def _hold(self, seconds: float) -> None:
        best = self._best.incumbent
        if best and self._placement.model.energy.has_export_limit:
            self._placement = self._placement.suited_to(best.design)
            self._starts = Starts(self._placement, self._rng)
        entrants: list[Incumbent] = []
        deadline = time.monotonic() + _FIRST_SHARE * seconds
        for start in self._new_starts(entrants, deadline):
            entrants += self._anneal(start, _FIRST_HEAT, None)
        for count, share, heat in _ROUNDS:
            entrants = sorted(entrants, key=lambda entrant: -entrant.npv)[:count]
            designs = [entrant.design for entrant in entrants]
            if (best := self._best.incumbent) and count > 1:
                designs.append(self._ranking.learn_from(best.design) or best.design)
            each_seconds = share * seconds / max(len(designs), 1)
            entrants = [found for design in designs for found in self._anneal(design, heat, each_seconds)]

    def _new_starts(self, entrants: list[Incumbent], deadline: float) -> Iterator[Design]:
        """By turns: a nearly full lattice, a fine one, and two near the best entrants."""
        turn = 0
        while time.monotonic() < deadline:
            placement = self._placement.with_substations(self._ranking.draw())
            turn = turn + 1
            leaders = sorted(entrants, key=lambda entrant: -entrant.npv)[:5]
            if turn % 4 == 1:
                screened = filter(
                    None, (self._starts.full(placement, _SCREENING_TRIES) for _ in range(_SCREENINGS))
                )
                start = max(screened, key=lambda found: found[0], default=(0, None))[1]
            elif turn % 4 == 2 or len(entrants) < 20:
                start = self._starts.fine(placement)
            else:
                start = self._starts.near(placement, leaders[turn % 5].design)
            if start:
                yield start

    def _anneal(self, start: Design, heat: float, seconds: float | None) -> list[Incumbent]:
        """A run for this long, or else a short one. It gives its best design, if it met any."""
        placement = self._placement.with_substations(self._placement.model.cables.choice_of(start))
        # The many short runs do without detours, which take long to lay.
        annealing = Annealing(placement, self._rng, start=start, may_detour=seconds is not None)
        clock = Clock(seconds or math.inf)
        annealing.cool_between(heat, _COLD)
        visits = _FIRST_VISITS_PER_TURBINE * max(len(start), 25)
        done = 0
        progress = 0.0
        while progress < 1:
            done += _STAGE_VISITS
            progress = min(clock.elapsed / seconds if seconds else done / visits, 1.0)
            annealing.advance(_STAGE_VISITS, progress)
        if annealing.best_npv == -math.inf:
            return []
        self._best.offer(annealing)
        return [Incumbent(annealing.best_design(), annealing.best_npv)]
