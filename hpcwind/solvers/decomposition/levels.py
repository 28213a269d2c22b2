"""How much work each sweep of the search gets.

A sweep visits every layout that might beat an NPV level. Its work grows about exponentially as the level
falls, so sweeps that each cost several times the last give a valid bound all along for little extra. Nothing
here bears on validity: whatever level a sweep has, finishing it proves that level.
"""

import math
from dataclasses import dataclass

_FIRST_NODES = 1e7
_GROWTH = 4.0  # a sweep's work over the last one's; all the earlier ones then cost a third of it
_FINAL_GROWTH = 40.0  # the same for a sweep that ends the proof, since it saves those between
_SHORT_SECONDS = 15.0  # a proof this short needs no bound on the way
_FILL = 0.7  # of the time left; the rest allows for an estimate that is too low
_OVERRUN, _NEGLIGIBLE_NODES = 4.0, 3e7


@dataclass(frozen=True)
class Budget:
    """In nodes."""

    step: float  # for a sweep that only lowers the bound
    final: float  # for one that ends the proof


def next_budget(last_nodes: float, nodes_per_second: float, seconds_left: float) -> Budget:
    affordable, step = nodes_per_second * seconds_left, max(_GROWTH * last_nodes, _FIRST_NODES)
    final = min(max(_FINAL_GROWTH * last_nodes, _SHORT_SECONDS * nodes_per_second), _FILL * affordable)
    # Only a finished sweep moves the bound, so the last two are cut to fit the time.
    if 1.8 * last_nodes < affordable < 3 * step:
        step = _FILL * affordable
    elif 3 * step <= affordable < 2 * _GROWTH * step:
        step = _FILL * affordable / (1 + _GROWTH)
    return Budget(step, max(final, step))


@dataclass
class Sweep:
    level: float
    counts: list[int]  # of turbines, that still need their round
    planned_nodes: float
    top: float  # the bound when it began
    most_nodes: float
    least_seconds_left: float  # negative for one that only a resumed run can finish
    nodes: float = 0.0

    @classmethod
    def opened(
        cls, level: float, ceilings: dict[int, float], nodes: float, last_nodes: float, spare_seconds: float
    ) -> "Sweep":
        counts = sorted((count for count in ceilings if ceilings[count] > level), key=ceilings.__getitem__)
        most_nodes = _OVERRUN * max(nodes, last_nodes) + _NEGLIGIBLE_NODES
        return cls(level, counts, nodes, max(ceilings.values()), most_nodes, spare_seconds)

    def ease_if_overrun(self, seconds_left: float) -> None:
        """Raises the level. What was searched at the lower one stays searched, so no work is lost."""
        if self.nodes > self.most_nodes:
            self.most_nodes *= 1.15
        elif 0 < self.least_seconds_left > seconds_left:
            self.least_seconds_left *= 0.75
        else:
            return
        if math.isfinite(self.level):
            self.level += (self.top - self.level) / 5
