"""What a racer is given, and how it talks to the race.

A racer is a function of an `Assignment` and a `Link`. It may be killed at any moment, so it reports as it
goes.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import HpcwindError
from hpcwind.base.machine import memory_limit
from hpcwind.model.model import Model
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design

NO_DESIGN_EXISTS = -math.inf  # as a bound on the NPV


class UnavailableError(HpcwindError):
    """The racer cannot run here, or not at this size. The message says why."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """All that a racer is given. It should read `model`, and end by itself within `gap` or `seconds`."""

    case: Case
    wake_file: Path
    scratch: Path  # for the racer's own files; removed after the race
    threads: int
    seed: tuple[int, ...]
    gap: float
    seconds: float
    first_of_its_kind: bool = True  # work that needs doing only once falls to this racer
    memory_share: float = 1.0  # of what the node has
    start_layout: Floats | None = None

    @cached_property
    def model(self) -> Model:
        """The problem, as the racer should read it."""
        return Model.of(self.case, self.wake_file)

    def with_seconds(self, seconds: float) -> "Assignment":
        """The same assignment with another time limit. It shares the model, and so its tables."""
        other = replace(self, seconds=seconds)
        vars(other)["model"] = self.model
        return other

    @property
    def memory_bytes(self) -> float:
        """The limit for an outside solver. The rest of the racer's share is for Python and the model."""
        return 0.8 * self.memory_share * memory_limit()


@dataclass(frozen=True, eq=False)
class Incumbent:
    """The best verified design of the race."""

    design: Design
    npv: float


class Link(Protocol):
    """A racer's line to the race. Any thread may use it."""

    @property
    def incumbent(self) -> Incumbent | None:
        """The best design that the race has told of so far."""

    def submit(self, design: Design) -> None:
        """Offers a design to the verifier."""

    def prove(self, bound: float) -> None:
        """States that no design has a higher NPV."""

    def notify(self, text: str) -> None:
        """Tells the user something."""

    def send(self, message: object) -> None:
        """For anything else: a finished run, or the answer to work that the race handed out."""

    def receive(self) -> object:
        """Waits for the next piece of such work."""


class Clock:
    """A time limit of `seconds`, of which `spent` are gone already."""

    def __init__(self, seconds: float, spent: float = 0.0) -> None:
        self._start = time.monotonic() - spent
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        """The seconds that are gone."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """The seconds that remain; negative once the limit has passed."""
        return self._seconds - self.elapsed
