"""A proof that many workers share, on any number of ranks.

Its *ledger* lives on rank 0. It hands out tasks, takes the answers, gives a bound and is checkpointed. The
race only carries the messages, and knows nothing of what is in them. A worker sends `Ready` once, and then
answers each `Ticket` with one of the same number.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hpcwind.model.model import Model

_TASKS_PER_THREAD = 2  # one running and one waiting, which hides the messages' delay
_OVERDUE_SECONDS = 30.0


@dataclass(frozen=True)
class Ready:
    """A worker's first message: it can take tasks on this many threads."""

    threads: int


@dataclass(frozen=True)
class Ticket:
    """A task or its answer, with the number that pairs them."""

    number: int
    content: Any
    is_progress: bool = False  # the worker goes on, and its answer is still to come


@dataclass(frozen=True)
class _Loan:
    worker: int
    task: Any
    since: float


class SharedProof(ABC):
    """The ledger of a prover, as the race sees it."""

    def __init__(self, model: Model, gap: float, ceilings: Mapping[int, float]) -> None:
        """Opens the proof.

        Args:
            model: the problem.
            gap: how near to the best design the bound must come, as a share of its NPV.
            ceilings: for each number of turbines, an upper bound on the NPV that is known already.
        """
        self._model = model
        self._gap = gap
        self._ceilings = dict(ceilings)
        self._threads: dict[int, int] = {}  # by worker
        self._numbers = itertools.count()  # of the tickets

    @property
    @abstractmethod
    def bound(self) -> float:
        """No design has a higher NPV. This must hold at every moment, with tasks still out."""

    @abstractmethod
    def snapshot(self) -> dict[str, Any]:
        """The state for a checkpoint, as JSON can hold it. Tasks that are out count as open."""

    @abstractmethod
    def restore(self, saved: dict[str, Any]) -> None:
        """Goes on from a `snapshot`. It comes before any worker joins."""

    @abstractmethod
    def work_done(self) -> str | None:
        """How much was searched, in words; None if nothing."""

    def forecast(self, best_npv: float, seconds_left: float) -> float | None:
        """The bound that it expects to reach in that time; None while it cannot tell. It proves nothing."""
        return None

    def is_exhausted(self, best_npv: float | None) -> bool:
        """Whether nothing is left to search. The bound may still allow for detours that no one has found."""
        return False

    def settled_sites(self, best_npv: float) -> tuple[set[int], set[int]]:
        """Sites that every design with a higher NPV is proved to build, and sites that none builds."""
        return set(), set()

    def join(self, worker: int, threads: int) -> None:
        """Counts on a worker that is `Ready`."""
        self._threads[worker] = threads

    def leave(self, worker: int) -> None:
        """Takes back what a worker had. It may be one that never joined."""
        self._threads.pop(worker, None)

    @abstractmethod
    def accept(self, worker: int, ticket: Ticket) -> None:
        """Takes a worker's answer, or its report of progress."""

    @abstractmethod
    def hand_out(
        self, best_npv: float | None, now: float, seconds_left: float
    ) -> Iterator[tuple[int, Ticket]]:
        """Yields workers that have room, each with a task. The idlest come first.

        Args:
            best_npv: that of the best verified design, if there is one.
            now: a clock's reading in seconds, by which tasks become overdue.
            seconds_left: until the race's time limit.
        """


class LendingProof(SharedProof):
    """A ledger that lends tasks. A subclass knows what they mean.

    A task that is lent stays open until its answer is in. If its worker is lost or silent it is taken back,
    and a late answer counts for nothing.
    """

    def __init__(self, model: Model, gap: float, ceilings: Mapping[int, float]) -> None:
        super().__init__(model, gap, ceilings)
        self._loans: dict[int, _Loan] = {}
        self._room: dict[int, int] = {}  # for further tasks, by worker
        self._patience = _OVERDUE_SECONDS
        self._now = 0.0

    @abstractmethod
    def _next_tasks(self, best_npv: float | None, now: float, seconds_left: float) -> Iterator[Any]:
        """Each task that is drawn from this is lent. Drawing stops when no worker has room."""

    @abstractmethod
    def _note(self, task: Any, answer: Any) -> None:
        """Books an answer."""

    def _note_progress(self, task: Any, report: Any) -> None:
        """Books what a worker has found so far."""

    @abstractmethod
    def _reopen(self, task: Any) -> None:
        """Takes back a task that will get no answer."""

    def join(self, worker: int, threads: int) -> None:
        super().join(worker, threads)
        self._room[worker] = threads * _TASKS_PER_THREAD

    def leave(self, worker: int) -> None:
        super().leave(worker)
        self._room.pop(worker, None)
        for number, loan in list(self._loans.items()):
            if loan.worker == worker:
                self._reopen(self._loans.pop(number).task)

    def accept(self, worker: int, ticket: Ticket) -> None:
        if ticket.is_progress:
            if loan := self._loans.get(ticket.number):
                self._loans[ticket.number] = replace(loan, since=self._now)
                self._note_progress(loan.task, ticket.content)
            return
        if worker in self._room:
            self._room[worker] += 1
        if loan := self._loans.pop(ticket.number, None):
            self._note(loan.task, ticket.content)

    def hand_out(
        self, best_npv: float | None, now: float, seconds_left: float
    ) -> Iterator[tuple[int, Ticket]]:
        self._now = now
        # Each free place at a worker is listed once. Those of the workers with the most room come first.
        openings = sorted(
            ((taken - room) / self._threads[worker], worker)
            for worker, room in self._room.items()
            for taken in range(room)
        )
        for (_, worker), task in zip(openings, self._next_tasks(best_npv, now, seconds_left), strict=False):
            number = next(self._numbers)
            self._loans[number] = _Loan(worker, task, now)
            self._room[worker] -= 1
            yield worker, Ticket(number, task)

    @property
    def _idle_threads(self) -> int:
        """Those that have no task, not even a waiting one."""
        waiting_places = _TASKS_PER_THREAD - 1
        return sum(
            max(room - waiting_places * self._threads[worker], 0) for worker, room in self._room.items()
        )

    def _tasks_out(self) -> Iterator[Any]:
        return (loan.task for loan in self._loans.values())

    def _take_back_overdue(self, now: float) -> None:
        """A worker that hangs must not hold up the proof. A slow task is offered again ever more rarely."""
        for number, loan in list(self._loans.items()):
            is_overdue = now - loan.since >= self._patience
            if is_overdue and any(room for worker, room in self._room.items() if worker != loan.worker):
                self._reopen(self._loans.pop(number).task)
                self._patience *= 1.5
