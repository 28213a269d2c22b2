"""The messages between the ledger and the workers."""

from dataclasses import dataclass, field

from hpcwind.problem.network.substations import Choice
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.levels import Budget
from hpcwind.solvers.decomposition.subtree import Forecast, Subtree


@dataclass(frozen=True)
class Survey:
    """Estimate how far the bound can be lowered toward `target` in this order of the sites."""

    order: tuple[int, ...]
    ceilings: dict[int, float]
    target: float
    budget: Budget
    effort: float  # take the care that a search of this many nodes deserves
    is_trial: bool = False  # the order may not be chosen
    may_halve: bool = False


@dataclass(frozen=True)
class Surveyed:
    """The plan for an iteration: the level that it can reach, and the work that this will take."""

    order: tuple[int, ...]
    level: float
    nodes: float  # of an iteration at that level
    ceilings: dict[int, float]  # for each count, a bound on the NPV
    forecasts: dict[tuple[int, bool], Forecast] = field(default_factory=dict)  # by count and `is_reversed`
    halves: dict[int, Halves] = field(default_factory=dict)  # for the counts to be searched from both ends


@dataclass(frozen=True)
class BeamSearch:
    """Look for designs above `level`, to shorten a search of about `nodes`. It proves nothing."""

    order: tuple[int, ...]
    count: int
    level: float
    nodes: float


@dataclass(frozen=True)
class Search:
    """Look for designs above `level`, for about `seconds`."""

    order: tuple[int, ...]
    count: int
    level: float
    subtree: Subtree
    seconds: float
    annealing_share: float
    nodes_ahead: float = 0.0  # one thread's part of the iteration, from this end
    halves: Halves | None = None


@dataclass(frozen=True)
class Searched:
    """Outside `rest`, the subtree holds no design above `ceiling`, except those that are the other end's."""

    ceiling: float
    rest: Subtree | None
    nodes: int
    seconds: float


@dataclass(frozen=True, eq=False)
class ForChoice:
    """A task in the model of one choice of substations."""

    choice: Choice
    task: Survey | BeamSearch | Search
