"""The layout that a design is measured against, with the cheapest cables found for it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import HpcwindError
from hpcwind.io.stored_result import read_result
from hpcwind.problem.case import Case, Layout
from hpcwind.problem.design import Design
from hpcwind.problem.infeasibility import why_infeasible
from hpcwind.problem.result import Audit, Baseline, Valuation
from hpcwind.race import coordinator
from hpcwind.race.board import Board
from hpcwind.race.child import COMPILING
from hpcwind.race.lineup import plan_lineup
from hpcwind.race.options import Options
from hpcwind.race.team import Team
from hpcwind.solvers.protocol import Clock
from hpcwind.verifier.valuation import InfeasibleDesignError, audit, verify

_SHARE_OF_THE_TIME, _SECONDS = 0.12, (5.0, 60.0)  # at least and at most
_ROUNDING_M = 0.05  # a file's turbines on the boundary lie this far to either side of it


@dataclass(frozen=True, eq=False)
class CabledLayout:
    valuation: Valuation
    audit: Audit
    cable_gap: float | None

    def against(self, case: Case, design: Valuation, audited: Audit) -> Baseline:
        old, money = self.valuation, case.economics
        parts = {
            "energy": money.npv(audited.aep_kwh - self.audit.aep_kwh, 0, 0),
            "cables": old.cabling_cost - design.cabling_cost,
            "foundations": old.foundation_cost - design.foundation_cost,
            "turbines": (len(old.design) - len(design.design)) * case.fixed_cost_per_turbine,
        }
        return Baseline(old, self.audit, self.cable_gap, audited.npv - self.audit.npv, parts)


class BaselineJob:
    """Also the observer of its own short race, which passes on only what concerns the user."""

    def __init__(
        self,
        team: Team,
        case: Case,
        layout: Layout,
        notify: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._team, self._names, self._notify, self.warning = team, layout.names, notify, warn
        self._case = case.with_fixed_layout(_onto_the_ground(case, layout.xy))

    def run(
        self, options: Options, clock: Clock, scratch: Path, earlier_result: Path | None
    ) -> CabledLayout | None:
        cause = why_infeasible(self._case)
        design, gap = (
            (None, None) if cause else self._recall(earlier_result) or self._route(options, clock, scratch)
        )
        try:
            if design:
                valuation = verify(self._case, replace(design, names=self._names))
                return CabledLayout(valuation, audit(self._case, valuation), gap)
        except InfeasibleDesignError as error:
            cause = str(error).splitlines()[0]
        self.warning(
            "no gain is reported, since the baseline cannot be built: "
            f"{cause or 'no cables were found for it in time'}"
        )
        return None

    def notice(self, text: str) -> None:
        if text == COMPILING:
            self._notify(text)

    def progress(self, seconds: float, board: Board) -> None:
        """Its NPV would be taken for the design's."""

    def design_found(self, board: Board) -> None:
        """Only the last one counts."""

    def _recall(self, result: Path | None) -> tuple[Design, float | None] | None:
        """A resumed run need not lay the same cables again."""
        if not self._case.cables:
            return Design(self._case.sites, (), ()), None
        with suppress(HpcwindError):
            stored = read_result(result).baseline if result else None
            if (
                stored
                and stored.case_hash == self._case.fingerprint
                and not any(stored.structure_faults(self._case))
            ):
                return verify(self._case, stored.design(self._case)).design, stored.cable_gap
        return None

    def _route(self, options: Options, clock: Clock, scratch: Path) -> tuple[Design | None, float | None]:
        self._notify("laying the baseline's cables")
        options = Options(
            threads=options.threads, seed=options.seed, memory_share=options.memory_share, fixed_layout=True
        )
        paths = coordinator.Paths(scratch, scratch / "unused", scratch)
        # The second try is for a first run, whose kernels must be compiled.
        for seconds in (float(np.clip(_SHARE_OF_THE_TIME * clock.left, *_SECONDS)), _SECONDS[1]):
            lineup = plan_lineup(self._case, options, self._team.cores(options.threads))
            race = coordinator.Race(
                self._team, self._case, options, lineup, paths, Clock(min(seconds, clock.left / 2)), self
            )
            reason, best = race.run(), race.board.best
            if best:
                return best.design, (race.board.bound - best.npv) / max(best.cabling_cost, 1.0)
            if reason != coordinator.TIME_LIMIT or seconds >= clock.left:
                break
        return None, None


def _onto_the_ground(case: Case, turbines: Floats) -> Floats:
    if not (ground := case.ground):
        return turbines
    is_just_off = ~ground.holds(turbines) & (ground.distances_m(turbines) < _ROUNDING_M)
    ways = shapely.shortest_line(ground.shape, shapely.points(turbines[is_just_off] - case.origin))
    moved = turbines.copy()
    moved[is_just_off] = shapely.get_coordinates(ways)[::2] + case.origin
    return moved
