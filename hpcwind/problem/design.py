"""A design: where the turbines stand, and where each one's cable leads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import ModeNames, plan_of
from hpcwind.problem.network.substations import substation_id
from hpcwind.problem.sites.patterns import Pattern


@dataclass(frozen=True, eq=False)
class Design:
    """Nodes are numbered turbines first, then the case's substations. Only the verifier judges a design."""

    turbines: Floats  # [turbine, xy]
    parents: tuple[int, ...]  # the node at each cable's far end; empty in a case with no cables
    cable_types: tuple[str, ...]
    names: tuple[str, ...] = ()  # the user's own, for all the turbines or for none
    pattern: Pattern | None = None  # that the turbines stand on, if the case asks for one
    modes: ModeNames = ()  # [turbine][period]. If the case has modes and these are empty, the best are taken.

    def __post_init__(self) -> None:
        turbines = np.array(self.turbines, dtype=np.float64).reshape(-1, 2)
        turbines.flags.writeable = False
        object.__setattr__(self, "turbines", turbines)
        if len(self.parents) not in (0, len(turbines)) or len(self.parents) != len(self.cable_types):
            raise ValueError("a design needs one parent and one cable type for each turbine")
        if len(self.modes) not in (0, len(turbines)):
            raise ValueError("a design needs modes for each turbine, or for none")

    def __len__(self) -> int:
        return len(self.turbines)

    def nodes(self, case: Case) -> Floats:
        """[node, xy]: the turbines, and then the case's substations."""
        return np.vstack([self.turbines, case.substation_xy])

    def node_name(self, node: int) -> str:
        """A node's id in results: the user's name for a turbine or else T1, T2, …; and S1, S2, …."""
        if node >= len(self):
            return substation_id(node - len(self))
        return self.names[node] if self.names else f"T{node + 1}"

    def label(self, case: Case, node: int) -> str:
        """What messages, tables and maps call a node: its id, unless it is a substation that has a name."""
        return case.network.substation_name(node - len(self)) if node >= len(self) else self.node_name(node)

    def in_feeder_order(self) -> "Design":
        """The same design, numbered outward along each feeder in turn. Doing it again changes nothing."""
        if not self.parents:
            by_place = np.lexsort(self.turbines.T).tolist()
            return replace(self, turbines=self.turbines[by_place], names=(), modes=self._modes_of(by_place))
        order: list[int] = []
        pending = list(range(max(self.parents), len(self) - 1, -1))
        while pending:
            node = pending.pop()
            if node < len(self):
                order.append(node)
            pending += [child for child, parent in enumerate(self.parents) if parent == node][::-1]
        numbers = {node: number for number, node in enumerate(order)}
        parents = tuple(numbers.get(self.parents[node], self.parents[node]) for node in order)
        types = tuple(self.cable_types[node] for node in order)
        return Design(self.turbines[order], parents, types, pattern=self.pattern, modes=self._modes_of(order))

    def _modes_of(self, turbines: Sequence[int]) -> ModeNames:
        return tuple(self.modes[turbine] for turbine in turbines if self.modes)

    def plan(self, case: Case) -> Ints | None:
        """[period, turbine]: the index of each of its modes among the case's; None if it has none."""
        return plan_of(case.modes, self.modes) if self.modes else None

    def built_substations(self, case: Case) -> list[int]:
        """The indices of the standing ones, and of those at which a cable ends."""
        used = {parent - len(self) for parent in self.parents if parent >= len(self)}
        return sorted(used.union(case.network.standing_substations))

    def site_indices(self, case: Case) -> Ints:
        """The candidate site nearest to each turbine."""
        return np.array([np.linalg.norm(case.sites - xy, axis=1).argmin() for xy in self.turbines], np.int64)


def loads_of(parents: Sequence[int]) -> list[int]:
    """How many turbines each cable carries. A walk ends after one step per turbine, even in a loop."""
    loads = [0] * len(parents)
    for node in range(len(parents)):
        for _ in parents:
            loads[node] += 1
            node = parents[node]
            if node >= len(parents):
                break
    return loads


def with_cheapest_cables(case: Case, turbines: Floats, parents: Sequence[int] | Ints) -> Design:
    """The design with these places and `parents`, each cable of the cheapest type for its load."""
    if not case.cables:
        return Design(turbines, (), ())
    tree = tuple(int(parent) for parent in parents)
    types = (case.network.cheapest_cable(min(load, case.network.max_load)).name for load in loads_of(tree))
    return Design(turbines, tree, tuple(types))
