"""The race for the lowest LCOE: rounds of the ordinary race, each for the highest NPV at a trial price.

`problem/money/break_even.py` says why that works. A round's price is the best LCOE so far. Its bounds hold
whatever the price, but are only sharp near the best LCOE. So a round ends early if its designs leave its
price behind.
"""

import math
from dataclasses import replace
from typing import Any

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, retyped
from hpcwind.problem.money.break_even import at_price, lcoe_bound, least_lifetime_cost
from hpcwind.problem.money.finance import lcoe_per_kwh
from hpcwind.problem.outcome.progress import FinishedRun, RacerReport, finite
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.race.board import Board, LcoeBoard
from hpcwind.race.cluster.team import Team
from hpcwind.race.coordinator import ALL_ENDED, GAP_CLOSED, TIME_LIMIT, Observer, Race, RaceFiles
from hpcwind.race.field import Runner
from hpcwind.race.lineup import Lineup
from hpcwind.race.options import Options
from hpcwind.race.storage.checkpoint_format import Checkpoint
from hpcwind.solvers.protocol import Clock
from hpcwind.verifier.energy import unwaked_energy_kwh

_NEW_PRICE = "a new price is due"
_MOST_RETYPINGS = 5
_GAP_SHARE = 0.7  # of the gap, for a round's proof; the rest allows for a price that is a little off
_USUAL_MARKUP = 1.2  # of the LCOE, by wakes and cables
_FAR_OFF = 0.005  # a price that is so far from the best LCOE may mislead the search for designs
_FIRST_WAIT_SECONDS = 0.5  # for better designs before a new price; it doubles with each round
# After a round this short, another is held even within the gap, to reach the optimum itself.
_SHORT_ROUND_SECONDS = 20.0


class LcoeRace:
    """It has the methods of a `Race`, and a board on which designs are compared by their LCOE."""

    def __init__(
        self,
        team: Team,
        case: Case,
        options: Options,
        lineup: Lineup,
        files: RaceFiles,
        clock: Clock,
        observer: Observer,
        given: dict[str, Any] | None = None,
    ) -> None:
        """Prepares the rounds, each of which is a `Race` with these arguments.

        Args:
            team: the ranks that do the work.
            case: the problem.
            options: how to run it.
            lineup: which racers run where.
            files: where the race keeps its files.
            clock: the race's time limit.
            observer: is told what happens.
            given: the user's layouts, which every checkpoint keeps as they are.
        """
        self.team = team
        self.case = case
        self.options = options
        self.lineup = lineup
        self.files = files
        self.clock = clock
        self.observer = observer
        self.given = given
        self.board = LcoeBoard(case, observer.warning)
        self.least_cost = least_lifetime_cost(case)
        self.runs: tuple[FinishedRun, ...] = ()  # those of a round are in its own terms, and are not kept
        self.earlier_seconds = 0.0
        self.rounds = 0
        self.is_making_sure = False  # the last round was exact and quick, so this one may be so too
        self._checkpoint: Checkpoint | None = None
        self._table: tuple[RacerReport, ...] = ()
        self._settled: tuple[list[int], list[int]] = [], []
        self._searched = 0.0
        self._compiled = 0.0

    def resume(self, checkpoint: Checkpoint) -> None:
        """Takes up a checkpoint's design and bounds. The first round takes up its price and its proofs."""
        self.earlier_seconds = checkpoint.seconds
        self.board.history = checkpoint.history
        if checkpoint.design:
            self.board.submit(checkpoint.design, checkpoint.found_by or "")
        if checkpoint.lcoe:
            self._checkpoint = checkpoint
            for prover, bound in checkpoint.lcoe["claims"].items():
                self.board.claim(bound, prover)

    def run(self) -> str:
        """Holds rounds until the gap is closed or the time is up, and returns why it stopped."""
        self.team.staying_loaded()  # or each round's racers would load their libraries anew
        if self.board.best:
            self.offer(self.board.best.design, self.board.found_by or "")
        saved = self._checkpoint
        price = self.board.lcoe or self._likely_lcoe()
        if saved and saved.lcoe:
            price = saved.lcoe["price"]
        while True:
            race = _Round(self, price, saved)
            reason = race.run()
            saved = None
            self.rounds = self.rounds + 1
            self._take_stock(race)
            is_due = reason in (_NEW_PRICE, GAP_CLOSED, ALL_ENDED) and race.is_outdated
            self.is_making_sure = is_due and race.is_short and race.board.within(0) and self.clock.left > 0
            if self.board.within(self.options.gap) and not self.is_making_sure:
                return GAP_CLOSED
            if not is_due:
                return ALL_ENDED if reason == GAP_CLOSED else reason
            if self.clock.left <= 0:
                return TIME_LIMIT
            price = self.board.lcoe or price

    def offer(self, design: Design, finder: str) -> None:
        """Submits a design, and again with the cable types that are best at its own LCOE."""
        for _ in range(_MOST_RETYPINGS):
            if not (lcoe := self.board.submit(design, finder).lcoe_per_kwh):
                break
            cheaper = retyped(at_price(self.case, lcoe), design)
            if cheaper.cable_types == design.cable_types:
                break
            design = cheaper

    def table(self) -> tuple[RacerReport, ...]:
        """A row for each racer of the last round that had any."""
        return self._table

    def settled_sites(self) -> tuple[list[int], list[int]]:
        """The sites that every better design is proved to build, and those that none builds."""
        return self._settled

    def time_spent(self) -> tuple[float, float]:
        """The seconds that the racers had for searching, and spent compiling."""
        return self._searched, self._compiled

    def _likely_lcoe(self) -> float:
        money = self.case.economics
        count = self.case.counts[-1]
        cost = (
            self.least_cost + (count - self.case.placement.fewest_turbines) * self.case.fixed_cost_per_turbine
        )
        return _USUAL_MARKUP * cost / money.annuity / money.net_kwh(count * unwaked_energy_kwh(self.case))

    def _take_stock(self, race: "_Round") -> None:
        table = race.table()
        searched, compiled = race.time_spent()
        if not self._table or any(row.seconds for row in table):
            self._table = table
        self._settled = race.settled_sites()
        self._searched = self._searched + searched
        self._compiled = self._compiled + compiled


class _Round(Race):
    """The race at one price. It passes its designs and bounds on to the whole, in terms of the LCOE."""

    def __init__(self, whole: LcoeRace, price: float, saved: Checkpoint | None) -> None:
        self._whole = whole
        self._price = price
        self._began = whole.clock.elapsed
        self._outdated_since: float | None = None
        start = None if whole.rounds else whole.options.start_layout
        options = replace(whole.options, gap=_GAP_SHARE * whole.options.gap, start_layout=start)
        super().__init__(
            team=whole.team,
            case=at_price(whole.case, price),
            options=options,
            lineup=whole.lineup,
            files=whole.files,
            clock=whole.clock,
            observer=_Relay(whole),
            given=whole.given,
        )
        if saved:
            self.resume(replace(saved, history=[]))
        self._earlier_seconds = whole.earlier_seconds
        if whole.board.best:
            self.board.submit(whole.board.best.design, whole.board.found_by or "")

    @property
    def is_outdated(self) -> bool:
        """Whether the best LCOE is no longer its price."""
        return abs((self._whole.board.lcoe or self._price) / self._price - 1) > 1e-11

    @property
    def is_short(self) -> bool:
        return self._clock.elapsed - self._began < _SHORT_ROUND_SECONDS

    def table(self) -> tuple[RacerReport, ...]:
        rows = []
        for row in super().table():
            bound = None if row.bound is None else finite(self._as_lcoe(row.bound))
            rows.append(replace(row, npv=None, bound=None, lcoe_bound=bound))
        return tuple(rows)

    def _as_lcoe(self, raised_bound: float) -> float:
        return lcoe_bound(self._whole.least_cost, self._price, raised_bound)

    def _credit(self, runner: Runner, valuation: Valuation) -> None:
        whole = self._whole
        design = valuation.design
        capex = valuation.capex + whole.least_cost
        lcoe = lcoe_per_kwh(
            whole.case, len(design), valuation.sales.exported_kwh, capex, valuation.cable_loss_kwh
        )
        if lcoe and lcoe < (runner.report.lcoe_per_kwh or math.inf):
            runner.report.lcoe_per_kwh = lcoe
        best = whole.board.best
        is_an_alternative = any(valuation is other for other in self.board.alternatives())
        if not best or is_an_alternative or (lcoe and lcoe < (best.lcoe_per_kwh or math.inf)):
            whole.offer(design, runner.label)
        if whole.board.best is not best:
            whole.observer.design_found(whole.board)

    def _pass_on_the_bounds(self) -> None:
        board = self._whole.board
        for prover in self.board.discredited:
            board.claims.pop(prover, None)
            board.discredited.add(prover)
        for prover, bound in self.board.claims.items():
            board.claim(-self._as_lcoe(bound), prover)
        board.record(self._earlier_seconds + self._clock.elapsed)

    def _reason_to_stop(self) -> str | None:
        self._pass_on_the_bounds()
        if reason := super()._reason_to_stop():
            return reason
        goes_on_to_the_optimum = self._whole.is_making_sure and self.is_short
        if self._whole.board.within(self._whole.options.gap) and not goes_on_to_the_optimum:
            return GAP_CLOSED
        return _NEW_PRICE if self._is_a_new_price_due() else None

    def _is_a_new_price_due(self) -> bool:
        """A new round loses this one's proof. So the price must matter, and enough time must be left."""
        whole = self._whole
        lcoe = self._whole.board.lcoe
        npv = self.board.npv
        now = self._clock.elapsed
        if lcoe is None or npv is None or not self.is_outdated:
            return False
        # The gap that would be left if this round's were closed.
        left_over = 1 - self._as_lcoe(npv) / lcoe
        open_gap = self.board.bound / max(npv, whole.least_cost) - 1
        matters = left_over > max((1 - _GAP_SHARE) * whole.options.gap, open_gap / 10)
        is_far_off = abs(lcoe / self._price - 1) > _FAR_OFF
        if not matters and not is_far_off:
            return False
        self._outdated_since = self._outdated_since or now
        has_waited = now > self._outdated_since + _FIRST_WAIT_SECONDS * 2**whole.rounds
        return has_waited and self._clock.left > (0.2 if is_far_off else 2) * (now - self._began)

    def _npv_of_any_better_design(self) -> float | None:
        """At a price above its LCOE, a design's NPV is least if its cost is."""
        lcoe = self._whole.board.lcoe
        return self._whole.least_cost * self._price / lcoe if lcoe and lcoe <= self._price else None

    def _checkpoint(self) -> Checkpoint:
        self._pass_on_the_bounds()
        case = self._whole.case
        board = self._whole.board
        return replace(
            super()._checkpoint(),
            case_hash=case.fingerprint,
            exact_case_hash=case.exact_fingerprint,
            design=board.best.design if board.best else None,
            found_by=board.found_by,
            history=board.history,
            lcoe={"price": self._price, "claims": board.claims},
        )


class _Relay:
    """A round's `Observer`, which shows the board of the whole in the place of the round's."""

    def __init__(self, whole: LcoeRace) -> None:
        self._whole = whole

    def notice(self, text: str) -> None:
        self._whole.observer.notice(text)

    def warning(self, text: str) -> None:
        self._whole.observer.warning(text)

    def search_begins(self) -> None:
        self._whole.observer.search_begins()

    def progress(self, seconds: float, board: Board) -> None:
        self._whole.observer.progress(seconds, self._whole.board)

    def design_found(self, board: Board) -> None:
        """The round tells of those that have a better LCOE."""
