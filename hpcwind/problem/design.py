"""A design: where the turbines stand, and where each one's cable leads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import ModeNames, plan_of
from hpcwind.problem.network.substations import substation_id
from hpcwind.problem.sites.patterns import Pattern

Ends = tuple[int, int]  # the two nodes of a cable


@dataclass(frozen=True, eq=False)
class Design:
    """Nodes are numbered turbines first, then the case's substations. Only the verifier judges a design.

    Its cables are numbered too: first the one that leaves each turbine, and then the links.
    """

    turbines: Floats  # [turbine, xy]
    parents: tuple[int, ...]  # the node at each cable's far end; empty in a case with no cables
    cable_types: tuple[str, ...]
    names: tuple[str, ...] = ()  # the user's own, for all the turbines or for none
    pattern: Pattern | None = None  # that the turbines stand on, if the case asks for one
    modes: ModeNames = ()  # [turbine][period]. If the case has modes and these are empty, the best are taken.
    links: tuple[Ends, ...] = ()  # the cables that close rings, and carry no load
    link_types: tuple[str, ...] = ()
    paths: tuple[Floats, ...] = ()  # [cable]: its points, if the case allows detours. If empty, the shortest.

    def __post_init__(self) -> None:
        turbines = np.array(self.turbines, dtype=np.float64).reshape(-1, 2)
        turbines.flags.writeable = False
        object.__setattr__(self, "turbines", turbines)
        object.__setattr__(
            self, "paths", tuple(np.array(path, np.float64).reshape(-1, 2) for path in self.paths)
        )
        if len(self.parents) not in (0, len(turbines)) or len(self.parents) != len(self.cable_types):
            raise ValueError("a design needs one parent and one cable type for each turbine")
        if len(self.modes) not in (0, len(turbines)):
            raise ValueError("a design needs modes for each turbine, or for none")
        if len(self.links) != len(self.link_types):
            raise ValueError("a design needs one cable type for each link")
        if len(self.paths) not in (0, len(self.cable_ends)):
            raise ValueError("a design needs a path for each cable and link, or for none")

    def __len__(self) -> int:
        return len(self.turbines)

    @property
    def cable_ends(self) -> list[Ends]:
        """[cable]: the nodes that it joins."""
        return [*enumerate(self.parents), *self.links]

    @property
    def cable_loads(self) -> list[int]:
        """[cable]: how many turbines it carries."""
        return loads_of(self.parents) + [0] * len(self.links)

    @property
    def all_cable_types(self) -> tuple[str, ...]:
        """[cable]: its type."""
        return (*self.cable_types, *self.link_types)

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
        return self._renumbered(order)

    def _renumbered(self, order: Sequence[int]) -> "Design":
        """With its turbines in this order, and its links by their lower ends."""
        numbers = {node: number for number, node in enumerate(order)}
        links = [(numbers.get(first, first), numbers.get(second, second)) for first, second in self.links]
        link_order = sorted(range(len(links)), key=lambda link: min(links[link]))
        paths = []
        if self.paths:
            paths = [self.paths[node] for node in order]
            for link in link_order:
                path = self.paths[len(self) + link]
                paths.append(path if links[link][0] < links[link][1] else path[::-1])
        return Design(
            turbines=self.turbines[list(order)],
            parents=tuple(numbers.get(self.parents[node], self.parents[node]) for node in order),
            cable_types=tuple(self.cable_types[node] for node in order),
            pattern=self.pattern,
            modes=self._modes_of(order),
            links=tuple((min(links[link]), max(links[link])) for link in link_order),
            link_types=tuple(self.link_types[link] for link in link_order),
            paths=tuple(paths),
        )

    def _modes_of(self, turbines: Sequence[int]) -> ModeNames:
        return tuple(self.modes[turbine] for turbine in turbines if self.modes)

    def plan(self, case: Case) -> Ints | None:
        """[period, turbine]: the index of each of its modes among the case's; None if it has none."""
        return plan_of(case.modes, self.modes) if self.modes else None

    def built_substations(self, case: Case) -> list[int]:
        """The indices of the standing ones, and of those at which a cable ends."""
        used = {end - len(self) for _, end in self.cable_ends if end >= len(self)}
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


def with_cheapest_cables(
    case: Case,
    turbines: Floats,
    parents: Sequence[int] | Ints,
    links: Sequence[Ends] | Ints = (),
    paths: Sequence[Floats] = (),
) -> Design:
    """The design in which each cable is of the cheapest type for its load.

    Args:
        case: the problem.
        turbines, parents, links, paths: as in a `Design`.
    """
    if not case.cables:
        return Design(turbines, (), ())
    tree = tuple(int(parent) for parent in parents)
    types = (case.network.cheapest_cable(min(load, case.network.max_load)).name for load in loads_of(tree))
    return Design(
        turbines=turbines,
        parents=tree,
        cable_types=tuple(types),
        links=tuple((int(first), int(second)) for first, second in links),
        link_types=(case.network.cheapest_cable(0).name,) * len(links),
        paths=tuple(paths),
    )


def retyped(case: Case, design: Design) -> Design:
    """The design with the cable types that are cheapest in this case, and nothing else changed."""
    cheapest = with_cheapest_cables(case, design.turbines, design.parents, design.links)
    return replace(design, cable_types=cheapest.cable_types, link_types=cheapest.link_types)
