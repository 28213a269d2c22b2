"""Verifying the racers' designs beside rank 0's loop, which meanwhile goes on handing out work."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from hpcwind.problem.design import Design
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.race.field import Runner

# A verdict gives the design's valuation, or raises `InfeasibleDesignError`.
Verdict = Callable[[], Valuation]


class Judge:
    """One thread that verifies designs in the order of their arrival."""

    def __init__(self, verify: Callable[[Design], Valuation]) -> None:
        self._verify = verify
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._cases: deque[tuple[Runner, Future[Valuation]]] = deque()

    @property
    def is_busy(self) -> bool:
        """Whether any verdict is still to be collected."""
        return bool(self._cases)

    def submit(self, runner: Runner, design: Design) -> None:
        """Returns at once."""
        self._cases.append((runner, self._thread.submit(self._verify, design)))

    def verdicts(self, wait: bool) -> Iterator[tuple[Runner, Verdict]]:
        """Yields those that are ready, each with the design's finder. With `wait` it yields them all."""
        while self._cases and (wait or self._cases[0][1].done()):
            runner, future = self._cases.popleft()
            yield runner, future.result

    def close(self) -> None:
        """Drops the designs that are still waiting."""
        self._thread.shutdown(cancel_futures=True)
        self._cases.clear()
