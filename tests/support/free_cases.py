"""Cases with free placement, and a short search of one."""

import numpy as np
import shapely

from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from tests.support.cases import spec


def square(side, spacing=None):
    return {"boundary": [[0, 0], [side, 0], [side, side], [0, side]], "spacing_m": spacing or side}


def annealed(case, visits=60, start=None):
    annealing = Annealing(FreePlacement(Model.of(case)), new_rng(0), start=start)
    for stage in range(100):
        annealing.advance(visits, stage / 99)
    return annealing


def freed(data):
    """The case with an area around its sites, so that each of its designs is a free one too."""
    sites = np.array(data["sites"]["points"])
    corners = shapely.get_coordinates(shapely.MultiPoint(sites).buffer(1).envelope)[:-1].tolist()
    return spec(data, sites={"area": {"boundary": corners, "spacing_m": 700}}, layout__placement="free")
