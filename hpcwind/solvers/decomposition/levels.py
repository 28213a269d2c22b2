"""How far each round of the search lowers the bound.

A round at NPV level v visits every layout that might beat v. Its work grows about exponentially as v
falls, so rounds that each cost several times the last give a valid bound all along for little extra.
"""

import math
from dataclasses import dataclass

# These choose only which rounds are run. Whatever level they give, a finished round proves it.
_GROWTH = 8.0  # a round's work over the last one's; all the earlier rounds then cost a seventh of it
_FINAL_GROWTH = 80.0  # the same for a round that ends the proof, since it saves the rounds between
_TRIVIAL_NODES = 100_000  # the work of a smaller round is mostly overhead, and tells nothing of the growth
_RATE_DECLINE = 0.92  # the least share of its growth rate that one round passes to the next


@dataclass
class CountProof:
    """What is known about the designs with one number of turbines."""

    ceiling: float  # none has a higher NPV
    step: float  # by how much the last round lowered the ceiling
    nodes: float = 0.0  # the last round's work
    growth_rate: float = 0.0  # of the work's logarithm, per unit of money

    def next_level(self, target: float, affordable_nodes: float, surveyed_nodes: float = 0.0) -> float:
        """The workers can search `affordable_nodes` in the time left. The survey's estimate of the final
        round, if there is one, is rough but has none of the bias of an extrapolation."""
        if 0 < surveyed_nodes <= min(_FINAL_GROWTH * self.nodes, affordable_nodes / 3):
            return target
        if self.nodes < _TRIVIAL_NODES or self.growth_rate <= 0:
            return max(self.ceiling - self.step * (1.0 if self.nodes else 0.5), target)
        affordable = affordable_nodes / self.nodes
        if self.growth_rate * (self.ceiling - target) <= math.log(max(min(_FINAL_GROWTH, affordable), 1)):
            return target
        # The last round before the time limit is cut to fit, because only a finished round moves the bound.
        growth = affordable if 1.5 < affordable < 2 * _GROWTH else _GROWTH
        return max(self.ceiling - min(math.log(growth) / self.growth_rate, 3 * self.step), target)

    def record(self, ceiling: float, nodes: float) -> None:
        lowered_by = self.ceiling - ceiling
        if 0 < lowered_by < math.inf:
            grown = math.log(nodes / self.nodes) if min(nodes, self.nodes) > 0 else 0.0
            # The true rate falls slowly. A sudden fall only shows that the dolls improved between the two
            # rounds, and trusting it would start a round that never ends.
            least_rate = _RATE_DECLINE * self.growth_rate if self.nodes >= _TRIVIAL_NODES / 10 else 0.0
            self.growth_rate = max(grown / lowered_by, least_rate)
            self.step = max(lowered_by, self.step / 4) * (2.0 if grown < 0.7 else 1.0)
        self.ceiling, self.nodes = min(self.ceiling, ceiling), max(nodes, 1)
