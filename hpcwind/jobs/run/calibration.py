"""A run's first step with `wake.calibrate`: a short search for a good design, to which the model is fitted.

Nothing that this search proves is kept, since it is of the model before the fit.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hpcwind.jobs.run.side_race import QuietObserver
from hpcwind.jobs.yields.calibrating import factors_for
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.race import coordinator
from hpcwind.race.cluster.team import Team
from hpcwind.race.lineup import plan_lineup
from hpcwind.race.options import Options
from hpcwind.solvers.protocol import Clock
from hpcwind.solvers.registry import HEURISTIC

_SHARE_OF_THE_TIME = 0.08
_SECONDS = (6.0, 20.0)  # at least and at most
_SHARE_FOR_THE_YIELD_MODEL = 0.5  # of the time that is left, at most


@dataclass(frozen=True, eq=False)
class Calibration:
    """The factors, and the design that they were fitted to."""

    factors: FactorsBySpeed
    design: Design | None  # None for a fixed layout


class CalibrationJob:
    """Finds a run's strength factors."""

    def __init__(self, team: Team, case: Case, options: Options, observer: coordinator.Observer) -> None:
        """Prepares the search.

        Args:
            team: the ranks that do the work.
            case: the problem, with no factors yet.
            options: those of the run.
            observer: is told of the steps, and of any warning.
        """
        self._team = team
        self._case = case
        self._options = options
        self._observer = observer

    def run(self, clock: Clock, wake_file: Path, scratch: Path) -> Calibration | None:
        """The calibration; None if no design was found. It takes a share of the run's `clock`."""
        design = None
        turbines = self._case.sites
        if not self._options.fixed_layout:
            self._observer.notice("looking for a first design, to calibrate the wake model")
            if not (design := self._first_design(clock, wake_file, scratch)):
                return None
            turbines = design.turbines
        factors = factors_for(
            case=self._case,
            turbines=turbines,
            yield_model=self._options.yield_model,
            warn=self._observer.warning,
            seconds=max(_SHARE_FOR_THE_YIELD_MODEL * clock.left, _SECONDS[0]),
            must_stop=lambda: self._team.stop.reason,
        )
        self._observer.notice(
            f"calibrated: the factors are {factors.factor.min():.2f} to {factors.factor.max():.2f}"
        )
        return Calibration(factors, design)

    def _first_design(self, clock: Clock, wake_file: Path, scratch: Path) -> Design | None:
        case = self._case.for_the_highest_npv()
        given = self._options
        options = Options(
            portfolio=HEURISTIC.name,
            threads=given.threads,
            seed=given.seed,
            memory_share=given.memory_share,
            start_layout=given.start_layout,
        )
        # The second try is for a first run, whose kernels must be compiled, and for a large tensor.
        for seconds in (float(np.clip(_SHARE_OF_THE_TIME * clock.left, *_SECONDS)), clock.left):
            race = coordinator.Race(
                team=self._team,
                case=case,
                options=options if seconds < clock.left / 2 else replace(options, gap=1.0),
                lineup=plan_lineup(case, options, self._team.cores(options.threads)),
                files=coordinator.RaceFiles(scratch, wake_file, scratch),
                clock=Clock(min(seconds, clock.left / 2)),
                observer=QuietObserver(self._observer.notice, self._observer.warning),
            )
            reason = race.run()
            if race.board.best or reason != coordinator.TIME_LIMIT:
                break
        return race.board.best.design if race.board.best else None
