"""The layout that a design is measured against, with its own cables or the cheapest found for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hpcwind.jobs.run.given import LaidCables
from hpcwind.jobs.run.side_race import QuietObserver
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.layout import Layout
from hpcwind.problem.outcome.valuation import Audit, Baseline, Valuation
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.problem.sites.siting import onto_the_ground
from hpcwind.race import coordinator
from hpcwind.race.cluster.team import Team
from hpcwind.race.lineup import plan_lineup
from hpcwind.race.options import Options
from hpcwind.solvers.protocol import Clock
from hpcwind.verifier.modes import modes_for
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import InfeasibleDesignError, value_as_given, verify

_SHARE_OF_THE_TIME = 0.12
_SECONDS = (5.0, 60.0)  # at least and at most


@dataclass(frozen=True, eq=False)
class CabledLayout:
    """The user's layout once it has cables."""

    valuation: Valuation
    cables: LaidCables | None  # None if the user gave them

    def against(self, case: Case, own_audit: Audit, design: Valuation, audited: Audit) -> Baseline:
        """What the design gains over it, audit to audit, and in which parts.

        Args:
            case: the problem.
            own_audit: of this layout.
            design: the run's design.
            audited: the audit of that.
        """
        old = self.valuation
        money = case.economics
        parts = {
            "energy": money.npv(audited.sales.paid_kwh - own_audit.sales.paid_kwh, 0, 0),
            "cables": old.cable_cost + old.cable_loss_cost - design.cable_cost - design.cable_loss_cost,
            "foundations": old.foundation_cost - design.foundation_cost,
            "turbines": (len(old.design) - len(design.design)) * case.fixed_cost_per_turbine,
        }
        if case.network.has_optional_substations:
            parts["substations"] = old.substation_cost - design.substation_cost
        gap = self.cables.gap if self.cables else None
        return Baseline(
            valuation=old,
            audit=own_audit,
            cable_gap=gap,
            gain=audited.npv - own_audit.npv,
            gain_parts=parts,
            cables_given=not self.cables,
        )


class BaselineJob:
    """Lays the baseline's cables, in a short race of which it passes on only what concerns the user."""

    def __init__(
        self,
        team: Team,
        case: Case,
        layout: Layout,
        notify: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        """Prepares the cabling of a baseline.

        Args:
            team: the ranks that do the work.
            case: the problem.
            layout: the baseline, with any cables of its own.
            notify: tells the user of a step of the work.
            warn: tells the user of something to look into.
        """
        self._team = team
        self._layout = replace(layout, modes=modes_for(case, layout.xy, layout.modes))
        self._notify = notify
        self.warning = warn
        places = layout.xy if layout.cables else onto_the_ground(case, layout.xy)
        named_sites = Layout(places, layout.names) if layout.names else None
        self._case = replace(case.with_fixed_layout(places, self._layout.modes), named_sites=named_sites)

    def run(
        self, options: Options, clock: Clock, scratch: Path, known: LaidCables | None
    ) -> CabledLayout | None:
        """Lays the cables, unless the layout has its own.

        Args:
            options: those of the run.
            clock: that of the run, of which this takes a share.
            scratch: a folder for its own files.
            known: the cables of an earlier run, which are used if they are for this layout.

        Returns:
            The cabled layout; or None, after a warning, if it cannot be valued.
        """
        if self._layout.cables:
            valuation = value_as_given(self._case, self._layout)  # its breaches were told when it was read
            if math.isfinite(valuation.npv):
                return CabledLayout(valuation, None)
            self.warning("no gain is reported, since a foundation of the baseline has no price at its depth")
            return None
        cause = why_infeasible(self._case)
        design, gap = (None, None) if cause else self._recall(known) or self._route(options, clock, scratch)
        try:
            if design:
                valuation = verify(self._case, replace(design, names=self._layout.names))
                return CabledLayout(valuation, LaidCables.of(self._case.fingerprint, design, gap))
        except InfeasibleDesignError as error:
            cause = str(error).splitlines()[0]
        if cause:
            self.warning(f"no gain is reported, since the baseline cannot be built: {cause}")
        else:
            self.warning(
                "no gain is reported: no cables were found for the baseline in time; --resume goes on"
            )
        return None

    def _recall(self, known: LaidCables | None) -> tuple[Design, float | None] | None:
        if not self._case.cables:
            return Design(self._case.sites, (), ()), None
        if known and known.case_hash == self._case.fingerprint:
            design = known.design(self._case.sites)
            return None if broken_rules(self._case, design) else (design, known.gap)
        return None

    def _route(self, options: Options, clock: Clock, scratch: Path) -> tuple[Design | None, float | None]:
        self._notify("laying the baseline's cables")
        options = Options(
            threads=options.threads, seed=options.seed, memory_share=options.memory_share, fixed_layout=True
        )
        race_files = coordinator.RaceFiles(scratch, scratch / "unused", scratch)
        observer = QuietObserver(self._notify, self.warning)
        # The second try is for a first run, whose kernels must be compiled.
        for seconds in (float(np.clip(_SHARE_OF_THE_TIME * clock.left, *_SECONDS)), _SECONDS[1]):
            lineup = plan_lineup(self._case, options, self._team.cores(options.threads))
            race = coordinator.Race(
                self._team,
                self._case,
                options,
                lineup,
                race_files,
                Clock(min(seconds, clock.left / 2)),
                observer,
            )
            reason = race.run()
            best = race.board.best
            if best:
                return best.design, (race.board.bound - best.npv) / max(best.cabling_cost, 1.0)
            if reason != coordinator.TIME_LIMIT or seconds >= clock.left:
                break
        return None, None
