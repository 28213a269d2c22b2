"""A sequence of annealing runs, from quick ones to one that fills the time left."""

import math
import threading
import time

from hpcwind.base.rng import new_rng
from hpcwind.problem.design import Design
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.schedule import Window
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.protocol import Clock, Incumbent, Link

_LONG_RUN = 600  # moves for each site and turbine
_MIN_STAGES = 100
_STAGE_SECONDS = 0.02
_REPORT_SECONDS = 2.0
_LAST_RUN_MARGIN_SECONDS = 0.5


class SharedBest:
    """The best design that one process knows of, from its own threads or from the race."""

    def __init__(self, link: Link) -> None:
        self._link, self._lock = link, threading.Lock()
        self._own: Incumbent | None = None

    @property
    def incumbent(self) -> Incumbent | None:
        known = [best for best in (self._link.incumbent, self._own) if best]
        return max(known, key=lambda best: best.npv, default=None)

    def offer(self, annealing: Annealing) -> None:
        with self._lock:
            if annealing.best_npv > (self._own.npv + 0.01 if self._own else -math.inf):
                self._own = Incumbent(annealing.best_design(), annealing.best_npv)
                self._link.submit(self._own.design)


class Restarts:
    def __init__(self, space: SearchSpace, best: SharedBest, seed: tuple[int, ...], clock: Clock) -> None:
        self._space, self._best, self._clock = space, best, clock
        self._rng = new_rng(*seed)
        self._size = len(space.case.sites) * space.candidates.max_turbines
        self._moves = min(max(100 * self._size, 2000), 100_000)
        self._moves_per_second = 2e4
        self._reported = -math.inf
        self.finished_runs = 0
        self.runs_that_agree = 0
        self._window: Window | None = None
        self._given = best.incumbent
        self._start(None, None)

    def advance(self) -> float:
        """One short stage. Returns the seconds that it took."""
        start = time.perf_counter()
        moves = int(max(1, min(self._moves / _MIN_STAGES, self._moves_per_second * _STAGE_SECONDS)))
        self._annealing.advance(moves, self._progress)
        seconds = time.perf_counter() - start
        self._moves_per_second += 0.2 * (moves / seconds - self._moves_per_second)
        self._done += moves
        if self._progress >= 1:
            self._finish()
        elif self._clock.elapsed > self._reported + _REPORT_SECONDS and self._annealing.best_npv > -math.inf:
            self._reported = self._clock.elapsed
            # With hundreds of ranks, the verifier could not keep up with every one's progress.
            if not (best := self._best.incumbent) or self._annealing.best_npv > best.npv:
                self._best.offer(self._annealing)
        return seconds

    @property
    def _progress(self) -> float:
        """By moves, or by the clock when the run must end on time."""
        seconds = self._seconds_at_start - _LAST_RUN_MARGIN_SECONDS
        by_clock = (
            (self._seconds_at_start - self._clock.left) / max(seconds, 0.01) if seconds < math.inf else 0.0
        )
        return min(1.0, by_clock if self._is_last else max(by_clock, self._done / self._moves))

    def _start(self, design: Design | None, seconds: float | None) -> None:
        self._annealing = Annealing(self._space, self._rng, self._window, design)
        self._best_at_start = self._best.incumbent
        self._done, self._seconds_at_start = 0, self._clock.left
        self._is_last = seconds is not None and 2 * seconds > self._clock.left

    def _finish(self) -> None:
        before = self._best_at_start
        self._best.offer(self._annealing)
        self.finished_runs += 1
        self._window = self._annealing.window_for_next_run()
        if before:
            margin = 1e-5 * max(abs(before.npv), self._space.case.fixed_cost_per_turbine)
            if self._annealing.best_npv > before.npv + margin:
                self.runs_that_agree = 0
            elif self._annealing.best_npv > before.npv - margin and not self._annealing.is_warm:
                self.runs_that_agree += 1
        # Runs grow quickly until they are long for the case's size; then more runs beat longer ones.
        self._moves = int(self._moves * (6 if self._moves < _LONG_RUN * self._size else 1.1))
        best = self._best.incumbent
        # A design from a user or a checkpoint may be better than quick runs reach, and is then built on.
        warm = self.finished_runs % 4 == 0 or (self.finished_runs == 1 and self._given is not None)
        self._start(best.design if best and warm else None, self._moves / self._moves_per_second)
