"""The messages between the ledger and the workers."""

from dataclasses import dataclass, field

from hpcwind.solvers.decomposition.levels import Budget
from hpcwind.solvers.decomposition.subtree import Forecast, Subtree


@dataclass(frozen=True)
class Ready:
    threads: int


@dataclass(frozen=True)
class Survey:
    """Estimate how far the bound can be lowered toward `target` in this order of the sites."""

    order: tuple[int, ...]
    ceilings: dict[int, float]
    target: float
    budget: Budget
    effort: float  # take the care that a search of this many nodes deserves


@dataclass(frozen=True)
class Surveyed:
    order: tuple[int, ...]
    level: float
    nodes: float  # of a sweep at that level
    ceilings: dict[int, float]  # for each count, a bound on the NPV
    forecasts: dict[int, Forecast] = field(default_factory=dict)  # of the counts that take the most


@dataclass(frozen=True)
class Search:
    """Look for designs above `level`, for about `seconds`."""

    order: tuple[int, ...]
    count: int
    level: float
    subtree: Subtree
    seconds: float
    annealing_share: float
    scouts_for: float = 0.0  # if not 0, only look for designs, to shorten a search of this many nodes
    nodes_ahead: float = 0.0  # one thread's part of the sweep


@dataclass(frozen=True)
class Searched:
    """Outside `rest`, the subtree holds no design above `ceiling`."""

    ceiling: float
    rest: Subtree | None
    nodes: int
    seconds: float


@dataclass(frozen=True)
class Ticket:
    """A task or its answer, with the number that pairs them."""

    number: int
    content: Survey | Search | Surveyed | Searched
