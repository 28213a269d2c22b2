"""A sequence of annealing runs, from quick ones to one that fills the time left."""

import math
import threading
import time

from hpcwind.base.rng import new_rng
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.progress import FinishedRun
from hpcwind.solvers.heuristic.annealer import Annealing, Placement
from hpcwind.solvers.heuristic.schedule import Window
from hpcwind.solvers.heuristic.substations import ChoiceRanking
from hpcwind.solvers.protocol import Clock, Incumbent, Link
from hpcwind.verifier.valuation import InfeasibleDesignError

_MIN_STAGES = 100
_STAGE_SECONDS = 0.02
_REPORT_SECONDS = 2.0
_NODES_FOR_MODES = 300
_DOUBT_BY_EXPORT = 0.02  # of an estimate, as a share of the revenue at the export limit
_MOST_TIME_REFITTING = 0.1
_LAST_RUN_MARGIN_SECONDS = 0.8  # with 2 % of the run, for the verifier to judge every thread's design


class SharedBest:
    """The best design that one process knows of, from its own threads or from the race."""

    def __init__(self, link: Link, only_records: bool = False) -> None:
        """With `only_records`, each design after the first is submitted only if it beats the race's best."""
        self._link = link
        self._only_records = only_records
        self._lock = threading.Lock()
        self._own: Incumbent | None = None
        # With modes or an export limit: by how much the last design that was verified beat its run's
        # estimate.
        self._understatement = 0.0

    @property
    def incumbent(self) -> Incumbent | None:
        """The best of all those."""
        known = [best for best in (self._link.incumbent, self._own) if best]
        return max(known, key=lambda best: best.npv, default=None)

    def likely_npv(self, annealing: Annealing) -> float:
        """That of the run's best design, as well as it is known without the verifier."""
        return annealing.best_npv + self._understatement

    def offer(self, annealing: Annealing) -> float:
        """Submits the run's best design, if it beats this process's earlier ones. Returns its likely NPV."""
        npv = self.likely_npv(annealing)
        energy = annealing.model.energy
        doubt = 0.1 * abs(self._understatement) + _DOUBT_BY_EXPORT * energy.credit
        if not npv + doubt > self._npv_to_beat:
            return npv
        if not (design := annealing.mended_design()):
            return -math.inf
        found = Incumbent(design, npv)
        is_estimate = annealing.model.cables.may_detour or energy.mode_count > 1 or energy.has_export_limit
        if is_estimate or annealing.model.sites.has_turbulence:
            found = self._verified(annealing, found.design)
        with self._lock:
            if found.npv > self._npv_to_beat:
                self._own = found
                self._link.submit(found.design)
        return found.npv

    @property
    def _npv_to_beat(self) -> float:
        rival = self.incumbent if self._own and self._only_records else self._own
        return rival.npv + 0.01 if rival else -math.inf

    def _verified(self, annealing: Annealing, design: Design) -> Incumbent:
        """The search knows only roughly what modes, detours and an export limit cost, and the turbulence."""
        model = annealing.model
        if model.energy.mode_count > 1:
            design = model.with_better_modes(design, _NODES_FOR_MODES)
        try:
            npv = model.verify(design).npv
        except InfeasibleDesignError:
            return Incumbent(design, -math.inf)
        self._understatement = npv - annealing.best_npv
        if model.cables.may_detour:  # one design's dear detours say nothing of the next one's
            self._understatement = max(self._understatement, 0.0)
        return Incumbent(design, npv)

    def tell_of_run(self, npv: float, seconds: float) -> None:
        """Tells the race how a run from a random layout ended, for the report."""
        if npv > -math.inf:
            self._link.send(FinishedRun(npv, seconds))


class Restarts:
    """One thread's runs. Every fourth starts from the best design, and the others from a random layout."""

    def __init__(
        self, placement: Placement, best: SharedBest, seed: tuple[int, ...], clock: Clock | None = None
    ) -> None:
        """Prepares one thread's runs.

        Args:
            placement: the moves and the rules of the search.
            best: the best design, which the threads share.
            seed: of this thread's random numbers.
            clock: their time limit. Without one the runs grow slowly: if the end is unknown, many short runs
                beat a long one.
        """
        self.placement = placement
        self._best = best
        self._clock = clock or Clock(math.inf)
        tuning = placement.tuning
        self._growth = tuning.growth if clock else max(tuning.long_moves / tuning.first_moves, 1) ** (1 / 16)
        self._rng = new_rng(*seed)
        self._moves = tuning.first_moves
        self._moves_per_second = 2e4
        self._reported = -math.inf
        self.finished_runs = 0
        self.runs_that_agree = 0
        self.window: Window | None = None
        self._given = best.incumbent
        self._ranking = ChoiceRanking(placement.model, self._rng)
        self._ranked_at_npv = -math.inf
        self._suited_to: Incumbent | None = None
        self._refitting_seconds = 0.0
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
        elif (
            self._clock.elapsed > self._reported * 1.1 + _REPORT_SECONDS
            and self._annealing.best_npv > -math.inf
        ):
            self._reported = self._clock.elapsed
            # With hundreds of ranks, the verifier could not keep up with every one's progress.
            if not (best := self._best.incumbent) or self._best.likely_npv(self._annealing) > best.npv:
                self._best.offer(self._annealing)
        return seconds

    def finish_the_first_run(self) -> None:
        """Goes on until that has ended, which is soon."""
        while not self.finished_runs:
            self.advance()

    @property
    def _progress(self) -> float:
        """By moves, or by the clock when the run must end on time."""
        seconds = 0.98 * self._seconds_at_start - _LAST_RUN_MARGIN_SECONDS
        by_clock = (
            (self._seconds_at_start - self._clock.left) / max(seconds, 0.01) if seconds < math.inf else 0.0
        )
        return min(1.0, by_clock if self._is_last else max(by_clock, self._done / self._moves))

    def _start(self, design: Design | None, seconds: float | None) -> None:
        self._follow_the_best_design()
        choice = self.placement.model.cables.choice_of(design) if design else self._ranking.draw()
        self._annealing = Annealing(
            placement=self.placement.with_substations(choice),
            rng=self._rng,
            window=self.window,
            start=design,
            # The detours that a run counts on may prove dear or impossible, so some runs do without.
            may_detour=design is not None or self.finished_runs % 3 != 0,
        )
        self._started = time.monotonic()
        self._best_at_start = self._best.incumbent
        self._done = 0
        self._seconds_at_start = self._clock.left
        self._is_last = seconds is not None and 2 * seconds > self._clock.left

    def _follow_the_best_design(self) -> None:
        """Prices an export limit anew, unless that has taken too much of the time."""
        best = self._best.incumbent
        has_time = self._refitting_seconds <= _MOST_TIME_REFITTING * self._clock.elapsed
        if best and best is not self._suited_to and has_time:
            started = time.monotonic()
            self.placement = self.placement.suited_to(best.design)
            self._suited_to = best
            self._refitting_seconds += time.monotonic() - started

    def _finish(self) -> None:
        before = self._best_at_start
        seconds = time.monotonic() - self._started
        npv = self._best.offer(self._annealing)
        if not self._annealing.is_warm:
            self._best.tell_of_run(npv, seconds)
        self.finished_runs += 1
        self.window = self._annealing.window_for_next_run()
        if before:
            margin = 1e-5 * max(abs(before.npv), self.placement.model.energy.turbine_cost)
            if npv > before.npv + margin:
                self.runs_that_agree = 0
            elif npv > before.npv - margin and not self._annealing.is_warm:
                self.runs_that_agree += 1
        long_moves = self.placement.tuning.long_moves
        self._moves = int(
            min(self._moves * self._growth, 3 * long_moves) if self._moves < long_moves else 1.1 * self._moves
        )
        best = self._best.incumbent
        # A design from a user or a checkpoint may be better than quick runs reach, and is then built on.
        warm = self.finished_runs % 4 == 0 or (self.finished_runs == 1 and self._given is not None)
        start = best.design if best and warm else None
        if best and best.npv > self._ranked_at_npv:
            start = self._ranking.learn_from(best.design) or start
            self._ranked_at_npv = best.npv
        self._start(start, self._moves / self._moves_per_second)
