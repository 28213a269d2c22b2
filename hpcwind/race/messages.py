"""What passes between the coordinator on rank 0, the supervisors, and their child processes."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the first child is started before NumPy has loaded
    from hpcwind.problem.design import Design

TENSOR_WORKER = "hpcwind.race.tensor.worker:compute"


@dataclass(frozen=True)
class Launch:
    """Start a child that imports `target`, waits for a payload, and calls `target(payload, link)`."""

    job: int
    target: str
    log: Path | None


@dataclass(frozen=True)
class Deliver:
    """Pass this message on to a job's child."""

    job: int
    message: object


@dataclass(frozen=True)
class Halt:
    """Kill a job's child."""

    job: int


@dataclass(frozen=True)
class Errand:
    """Asks a running racer's process to call `target` beside its own work, with the same assignment.

    That process has the kernels and the wake tensor loaded already, which a new one would need seconds for.
    """

    target: str
    seconds: float  # takes the place of the assignment's time


@dataclass(frozen=True)
class ErrandDone:
    """The function of an `Errand` has returned."""


@dataclass(frozen=True)
class Dismiss:
    """The command is over, and every rank exits with this status."""

    exit_status: int


@dataclass(frozen=True)
class Event:
    """Something that a job said, or its end."""

    job: int
    message: object


@dataclass(frozen=True)
class Submitted:
    """A racer offers a design."""

    design: "Design"


@dataclass(frozen=True)
class Proved:
    """A racer states that no design has a higher NPV."""

    bound: float


@dataclass(frozen=True)
class Notice:
    """A child has something to tell the user."""

    text: str


@dataclass(frozen=True)
class Compiling:
    """A racer begins to compile a kernel, or is done with it. Meanwhile it does not search."""

    is_compiling: bool


@dataclass(frozen=True)
class Ended:
    """A child's last message."""

    outcome: str  # finished, unavailable or failed
    detail: str = ""
    exit_status: int = 0


@dataclass(frozen=True)
class Signalled:
    """A rank has got a signal to stop."""

    name: str


@dataclass(frozen=True)
class RankFailed:
    """A rank's supervisor has met an error."""

    text: str
