"""A first cable tree. It is seldom good and may break rules; annealing does the rest."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.geometry import distances
from hpcwind.routing.network import Network
from hpcwind.routing.wiring import Wiring


def wedge_tree(network: Network, points: Floats) -> Wiring:
    """Feeders are wedges around the substations, which keeps them apart. It has no links."""
    substations = len(network.feeder_limits)
    max_load = len(network.rate) - 1
    apart = distances(points, points)
    home = _share_out(apart[substations:, :substations], network.feeder_limits * max_load)
    parents = np.zeros(len(points), np.int64)
    for substation in np.unique(home):
        members = substations + np.flatnonzero(home == substation)
        angles = np.arctan2(*(points[members] - points[substation]).T)
        order = np.argsort(angles)
        widest_gap = np.diff(angles[order], prepend=angles.max() - 2 * np.pi).argmax()
        feeders = network.topology.least_feeders(len(members), max_load)
        for wedge in np.array_split(members[np.roll(order, -widest_gap)], feeders):
            wedge = wedge[np.argsort(apart[substation, wedge])]
            for rank, node in enumerate(wedge):
                choices = wedge[0 if network.topology.branches else max(rank - 1, 0) : rank]
                parents[node] = choices[apart[node, choices].argmin()] if rank else substation
    return Wiring(parents[substations:])


def _share_out(to_substations: Floats, room: Ints) -> Ints:
    """The nearest substation that has room, nearest turbines first."""
    home = np.zeros(len(to_substations), np.int64)
    for turbine in np.argsort(to_substations.min(axis=1)):
        home[turbine] = np.where(room > 0, to_substations[turbine], np.inf).argmin()
        room[home[turbine]] -= 1
    return home
