"""How much work each iteration of the search gets.

An iteration visits every layout that might beat an NPV level. Its work grows about exponentially as the level
falls. So if each iteration costs several times the last, a valid bound is at hand all along, for little extra
work. Nothing here bears on validity: whatever level an iteration has, finishing it proves that level.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from hpcwind.solvers.decomposition.subtree import MARKS

_FIRST_NODES = 1e7
_GROWTH = 4.0  # an iteration's work over the last one's; all the earlier ones then cost a third of it
_FINAL_GROWTH = 40.0  # the same for an iteration that ends the proof, since it saves those between
_SHORT_SECONDS = 15.0  # a proof this short needs no bound on the way
_FILL = 0.75  # of the time left; the rest allows for an estimate that is too low
_EASED_FILL = 0.85
_OVERRUN = 4.0
_NEGLIGIBLE_NODES = 3e7


@dataclass(frozen=True)
class Budget:
    """In nodes."""

    step: float  # for an iteration that only lowers the bound
    final: float  # for one that ends the proof


def next_budget(last_nodes: float, nodes_per_second: float, seconds_left: float) -> Budget:
    """How many nodes the next iteration may take, after one that took `last_nodes`."""
    affordable = nodes_per_second * seconds_left
    step = max(_GROWTH * last_nodes, _FIRST_NODES)
    final = min(max(_FINAL_GROWTH * last_nodes, _SHORT_SECONDS * nodes_per_second), _FILL * affordable)
    # Only a finished iteration moves the bound, so the last two are cut to fit the time.
    if 1.8 * last_nodes < affordable < 3 * step:
        step = _FILL * affordable
    elif 3 * step <= affordable < 2 * _GROWTH * step:
        step = _FILL * affordable / (1 + _GROWTH)
    return Budget(step, max(final, step))


def counts_above(level: float, ceilings: Mapping[int, float]) -> list[int]:
    """The numbers of turbines that might beat the level. The one with the highest ceiling comes last."""
    return sorted((count for count in ceilings if ceilings[count] > level), key=ceilings.__getitem__)


@dataclass
class Iteration:
    """One pass over the layouts, to one level.

    Its level may be raised on the way. What was searched at a lower one stays searched.
    """

    level: float
    counts: list[int]  # of turbines, that still need their round
    planned_nodes: float
    top: float  # the bound when it began
    most_nodes: float
    nodes: float = 0.0

    @classmethod
    def opened(
        cls, level: float, ceilings: Mapping[int, float], nodes: float, last_nodes: float
    ) -> "Iteration":
        """A new iteration.

        Args:
            level: it visits every layout that might have a higher NPV.
            ceilings: for each number of turbines, the upper bound on the NPV so far.
            nodes: its forecast work.
            last_nodes: the work of the iteration before it.
        """
        most_nodes = _OVERRUN * max(nodes, last_nodes) + _NEGLIGIBLE_NODES
        return cls(
            level=level,
            counts=counts_above(level, ceilings),
            planned_nodes=nodes,
            top=max(ceilings.values()),
            most_nodes=most_nodes,
        )

    def ease_if_overrun(self) -> None:
        """Raises the level a little if the work is far beyond the forecast."""
        if self.nodes > self.most_nodes:
            self.most_nodes *= 1.15
            self.ease(0.2)

    def ease(self, share: float) -> None:
        """Raises the level, giving up that share of what the iteration would take off the bound."""
        if math.isfinite(self.level):
            self.level += share * (self.top - self.level)


class Pace:
    """Keeps an iteration within the time limit, by how fast it gets through its forecast.

    Easing helps only while much is left, so waiting until time is short would not do.
    """

    def __init__(self, iteration: Iteration, last_nodes: float, seconds_left: float) -> None:
        self._iteration = iteration
        # The logarithm of the factor by which the work grows, as the level falls from `top` to `level`.
        self._growth = math.log(max(iteration.planned_nodes / max(last_nodes, 1), 1.5))
        self._since = iteration.planned_nodes, seconds_left
        self._next_look = 0.92 * seconds_left

    def is_due(self, seconds_left: float) -> bool:
        """Whether it is time to check the pace again."""
        return 0 < seconds_left < self._next_look

    def keep(self, nodes_left: float, seconds_left: float) -> None:
        """Eases the iteration if, at its pace so far, the forecast `nodes_left` would not fit the time."""
        nodes, seconds = self._since
        grain = self._iteration.planned_nodes / MARKS + 1
        # This is the time that the rest will take at the pace so far, as a share of the time that is left.
        lateness = (nodes_left + grain) / (nodes - nodes_left + grain) * (seconds / seconds_left - 1)
        self._next_look = 0.92 * seconds_left
        if lateness > 1:
            share = min(math.log(lateness / _EASED_FILL) / self._growth, 0.6)
            self._iteration.ease(share)
            self._growth = (1 - share) * self._growth
            self._since = (nodes_left, seconds_left)
