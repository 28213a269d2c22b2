"""Compiling every kernel ahead of the first job, by using each on a tiny case."""

import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcwind.base.compiled import watch_compilation
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.paths.around import path_around
from hpcwind.problem.case import Case
from hpcwind.problem.network.ground import CableRules
from hpcwind.problem.sites.patterns import PatternRules
from hpcwind.problem.sites.turbulence import Turbulence
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.cableways import Cableways
from hpcwind.solvers.bounds.convex import convex_bound
from hpcwind.solvers.bounds.land.cliques import Cliques
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.levels import Budget
from hpcwind.solvers.decomposition.orders import site_order
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search, Survey
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement
from hpcwind.solvers.heuristic.patterns.starts import Starts
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Incumbent
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.work import Task
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs


def _with_and_without_paths(case: Case) -> tuple[Case, Case]:
    rock = case.origin + [[1, 1], [2, 1], [1, 2]]
    return replace(case, routing=CableRules(obstacles=(rock,))), case


def exit_unless_compiled(example: Case) -> None:
    """Uses every kernel, and ends the process with status 1 as soon as one is missing from the cache."""
    with tempfile.TemporaryDirectory(prefix="hpcwind-") as scratch:
        watch_compilation(lambda _: sys.exit(1))
        compile_free_kernels(example)
        compile_site_kernels(example, Path(scratch))


def compile_free_kernels(example: Case) -> None:
    """Uses the kernels of free placement, grids and rows once, on a variant of the example."""
    around = example.origin + 9e3 * np.array([[-1, -1], [1, -1], [0, 1]])
    for variant in _with_and_without_paths(replace(example, free_area=((around,), ()))):
        Annealing(FreePlacement(Model.of(variant)), new_rng(0))
        placement = PatternPlacement(Model.of(replace(variant, pattern=PatternRules("grid"))))
        starts = Starts(placement, new_rng(0))
        starts.full(placement, 1)
        Annealing(placement, new_rng(0), start=starts.fine(placement)).advance(1, 0.0)


def _compile_rings_and_detours(case: Case) -> None:
    model = Model.of(replace(case, routing=CableRules(clearance_m=1.0, rings=True, detours=True)))
    anneal_cables(model.cables.network, model.cables.nodes(model.sites.xy[:2]), new_rng(0), 100)
    path_around(model.cables.network.paths, model.sites.xy[:2], model.sites.xy[2:], [])


def _compile_land_kernels(case: Case) -> None:
    turbulence = Turbulence(
        ambient=np.zeros(1), reference_intensity=0.1, woehler_exponent=10, speeds_ms=(0, 99)
    )
    model = Model.of(replace(case, turbulence=turbulence))
    model.sites.too_turbulent_with([0])
    Cliques(model.sites.relaxed_spacing, model.sites.xy, np.zeros(len(model.sites))).violated(
        np.ones(len(model.sites))
    )


def compile_site_kernels(example: Case, scratch: Path) -> None:
    """Uses all the other kernels once. `scratch` is a folder for a tiny wake file."""
    case = replace(example, sites=example.sites[:12])
    build = WakeBuild(WakeInputs.of(case), scratch / "wake.h5")
    build.publish(print)
    for variant in _with_and_without_paths(case):
        model = Model.of(variant, build.path)
        annealing = Annealing(SitePlacement(model), new_rng(0))
        for stage in range(10):
            annealing.advance(1000, stage / 9)
        best = Incumbent(annealing.best_design(), annealing.best_npv)
        anneal_cables(model.cables.network, model.cables.nodes(model.sites.xy), new_rng(0), 100)
    Cableways(model.cables.network.paths, case.sites).line(0, 1)
    _compile_rings_and_detours(case)
    convex_bound(model)
    _compile_land_kernels(case)
    list(Bounder(model, lambda: None, lambda _: None).answers(Task(Node(len(best.design)), math.inf)))
    searcher = Searcher(Bounds(model, best, (0,)), lambda _: None)
    order = site_order(model, 0)
    everything = Subtree.everything(len(case.sites))
    searcher.answer(
        Survey(
            order=order,
            ceilings=plain_ceilings(model),
            target=best.npv - 1e4,
            budget=Budget(math.inf, math.inf),
            effort=0,
        )
    )
    searcher.answer(
        Search(
            order=order,
            count=len(best.design),
            level=best.npv - 1e4,
            subtree=everything,
            seconds=math.inf,
            annealing_share=0,
        )
    )
