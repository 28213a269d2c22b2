"""A layout's cables, as the searches hand them to each other."""

from dataclasses import dataclass, field

import numpy as np

from hpcwind.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Wiring:
    """Which nodes the cables join. As in a design, the turbines' own come first, and then the links."""

    parents: Ints  # [turbine]: the node at which its cable ends
    links: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # [link, end]: a node
    paths: tuple[Floats, ...] = ()  # [cable]: its points. If empty, each takes its shortest path.

    def ends(self, substations: int) -> Ints:
        """[cable, end]: a node."""
        turbines = substations + np.arange(len(self.parents))
        return np.vstack([np.column_stack([turbines, self.parents]), self.links])

    def loads(self, substations: int) -> Ints:
        """[cable]: how many turbines it carries."""
        loads = np.zeros(len(self.parents) + len(self.links), np.int64)
        turbines: Ints = np.arange(len(self.parents))
        while len(turbines):
            np.add.at(loads, turbines, 1)
            turbines = self.parents[turbines] - substations
            turbines = turbines[turbines >= 0]
        return loads
