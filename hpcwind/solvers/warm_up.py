"""Compiling every kernel ahead of the first job, by using each on a tiny case."""

import math
from dataclasses import replace
from pathlib import Path

from hpcwind.base.dice import new_dice
from hpcwind.problem.case import Case
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.network import node_points
from hpcwind.solvers.convex_bound import convex_bound
from hpcwind.solvers.decomposition.searcher import Bounds, Searcher
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search
from hpcwind.solvers.heuristic.annealer import Annealing, Landscape
from hpcwind.solvers.protocol import Incumbent
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.pairs import load_pairs
from hpcwind.wake.tensor import WakeInputs


def compile_kernels(example: Case, scratch: Path) -> None:
    case = replace(example, sites=example.sites[:12])
    build = WakeBuild(WakeInputs.of(case), scratch / "wake.h5")
    build.publish(print)
    landscape = Landscape(case, load_pairs(case, build.path))
    annealing = Annealing(landscape, new_dice(0))
    for stage in range(10):
        annealing.advance(1000, stage / 9)
    best = Incumbent(annealing.best_design(), annealing.best_npv)
    anneal_cables(landscape.network, node_points(case, best.design.turbines), new_dice(0), 100)
    convex_bound(case, build.path)
    bounds = Bounds(landscape, best, (0,))
    order, everything = bounds.survey(0, best).order, Subtree.everything(len(case.sites))
    Searcher(bounds, lambda _: None).search(
        Search(order, len(best.design), best.npv - 1e4, everything, math.inf, 0)
    )
