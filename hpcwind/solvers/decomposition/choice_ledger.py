"""The proof where substations are chosen: one ordinary proof for each choice, which take turns.

Every design belongs to the choice of the substations that it builds. So the highest of the choices' bounds
is a bound. A proof that waits is kept as its snapshot, just as a checkpoint would keep it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Choice
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.ledger import Ledger, target_level
from hpcwind.solvers.decomposition.work import ForChoice
from hpcwind.solvers.shared_proof import SharedProof, Ticket

_SHORTEST_TURN_SECONDS = 3.0  # a worker needs some of that for its tables
_ROUNDING = 5e-10


def open_ledger(model: Model, gap: float, ceilings: Mapping[int, float]) -> SharedProof:
    """The decomposition's ledger for a model."""
    return (ChoiceLedger if model.cables.has_choice else Ledger)(model, gap, ceilings)


@dataclass(frozen=True)
class _Turn:
    choice: Choice
    ledger: Ledger
    ends_at: float  # with so many seconds of the race left
    numbers: dict[int, int]  # for each ticket that is out: from the workers' number to this ledger's own


class ChoiceLedger(SharedProof):
    """All the workers are on one choice at a time. Its own ledger lends the tasks."""

    def __init__(self, model: Model, gap: float, ceilings: Mapping[int, float]) -> None:
        super().__init__(model, gap, ceilings)
        self._bounds = {
            choice: max(plain_ceilings(model.with_substations(choice)).values())
            for choice in model.cables.choices.each(model.cables.choices.everything)
        }
        self._snapshots: dict[Choice, dict[str, Any]] = {}
        self._forecasts: dict[Choice, float] = {}
        self._had_a_turn: set[Choice] = set()  # in this pass
        self._exhausted: set[Choice] = set()
        self._turn: _Turn | None = None
        self._nodes = 0

    @property
    def bound(self) -> float:
        self._take_stock()
        return max(self._bounds.values())

    def work_done(self) -> str | None:
        nodes = self._nodes + (self._turn.ledger.planner.nodes if self._turn else 0)
        return f"{nodes:,} nodes for {len(self._bounds):,} set(s) of substations" if nodes else None

    def forecast(self, best_npv: float, seconds_left: float) -> float | None:
        self._take_stock()
        return max(self._forecasts.values(), default=None)

    def is_exhausted(self, best_npv: float | None) -> bool:
        return bool(self._exhausted) and not self._unproved(best_npv)

    def _unproved(self, best_npv: float | None) -> list[Choice]:
        """The choices that need work. Those that miss the target only by rounding wait for the others."""
        self._take_stock()
        if self._turn and self._turn.ledger.is_exhausted(best_npv):
            self._exhausted.add(self._turn.choice)
        target = target_level(best_npv, self._gap)
        rounding = 0.0 if best_npv is None else _ROUNDING * abs(best_npv) + 1e-5
        bounds = {choice: bound for choice, bound in self._bounds.items() if choice not in self._exhausted}
        clearly = [choice for choice, bound in bounds.items() if bound > target + rounding]
        return clearly or [choice for choice, bound in bounds.items() if bound > target]

    def join(self, worker: int, threads: int) -> None:
        super().join(worker, threads)
        if self._turn:
            self._turn.ledger.join(worker, threads)

    def leave(self, worker: int) -> None:
        super().leave(worker)
        if self._turn:
            self._turn.ledger.leave(worker)

    def accept(self, worker: int, ticket: Ticket) -> None:
        """An answer from an earlier turn counts for nothing; its task is open in that snapshot."""
        if self._turn and ticket.number in self._turn.numbers:
            self._turn.ledger.accept(worker, Ticket(self._turn.numbers.pop(ticket.number), ticket.content))

    def hand_out(
        self, best_npv: float | None, now: float, seconds_left: float
    ) -> Iterator[tuple[int, Ticket]]:
        if not self._threads:
            return
        unproved = self._unproved(best_npv)
        turn = self._turn
        if not turn or turn.choice not in unproved or seconds_left < turn.ends_at:
            turn = self._next_turn(unproved, seconds_left)
        if not turn:
            return
        for worker, ticket in turn.ledger.hand_out(best_npv, now, seconds_left - turn.ends_at):
            number = next(self._numbers)
            turn.numbers[number] = ticket.number
            yield worker, Ticket(number, ForChoice(turn.choice, ticket.content))

    def _next_turn(self, unproved: list[Choice], seconds_left: float) -> _Turn | None:
        """Goes to the highest bound, with an equal share of the time for each that waits."""
        if self._turn:
            self._snapshots[self._turn.choice] = self._turn.ledger.snapshot()
            self._nodes = self._nodes + self._turn.ledger.planner.nodes
            self._turn = None
        waiting = [choice for choice in unproved if choice not in self._had_a_turn]
        if not waiting:  # all have had their turn, so a new pass begins
            waiting = unproved
            self._had_a_turn = set()
        if not waiting:
            return None
        choice = max(waiting, key=self._bounds.__getitem__)
        model = self._model.with_substations(choice)
        ledger = Ledger(model, self._gap, plain_ceilings(model))
        if choice in self._snapshots:
            ledger.restore(self._snapshots[choice])
        for worker, threads in self._threads.items():
            ledger.join(worker, threads)
        self._had_a_turn.add(choice)
        seconds = max(seconds_left / len(waiting), _SHORTEST_TURN_SECONDS)
        self._turn = _Turn(choice=choice, ledger=ledger, ends_at=max(seconds_left - seconds, 0.0), numbers={})
        return self._turn

    def _take_stock(self) -> None:
        if turn := self._turn:
            self._bounds[turn.choice] = turn.ledger.bound
            if (level := turn.ledger.planner.level_within_reach) is not None:
                self._forecasts[turn.choice] = level

    def snapshot(self) -> dict[str, Any]:
        self._take_stock()
        proofs = self._snapshots | ({self._turn.choice: self._turn.ledger.snapshot()} if self._turn else {})
        return {
            "choices": [
                {"substations": choice, "bound": self._bounds[choice], "proof": proof}
                for choice, proof in proofs.items()
            ]
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for each in saved["choices"]:
            choice = tuple(each["substations"])
            self._bounds[choice] = each["bound"]
            self._snapshots[choice] = each["proof"]
