"""The racer that turns a user's start layout into a first design."""

from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.problem.sites.siting import ROUNDING_M
from hpcwind.solvers.heuristic.annealer import snap
from hpcwind.solvers.protocol import Assignment, Link
from hpcwind.solvers.substation_search import cablings, likely_choices

_MOVES_PER_TURBINE = 50_000
_CHOICES_CABLED = 6


def race(assignment: Assignment, link: Link) -> None:
    """Moves the layout to where turbines may stand, lays its cables, and submits it or says why it cannot."""
    assert assignment.start_layout is not None
    model = assignment.model
    rng = new_rng(*assignment.seed)
    pattern = None
    layout = assignment.start_layout - model.origin
    if model.sites.pattern:
        if not (snapped := _onto_its_pattern(model, layout, rng)):
            link.notify(
                f"the start layout is not used: it stands on no {model.sites.pattern.kind} that the case "
                "allows"
            )
            return
        turbines = snapped.turbines - model.origin
        pattern = snapped.pattern
    else:
        places = (
            np.vstack([model.sites.free_area.nearest_to(layout), model.sites.xy])
            if model.sites.is_free
            else model.sites.xy
        )
        turbines = places[snap(model, places, layout)]
    if len(turbines) < model.counts[0]:
        link.notify(
            f"the start layout is not used: only {len(turbines)} of its turbines find a well-spaced site"
        )
        return
    if excess := model.sites.excess_text(turbines):
        link.notify(f"the start layout is not used: it {excess}")
        return
    if (moved := distances(turbines, layout).min(axis=1).max()) > SPACING_TOLERANCE_M:
        whereto = "into the area" if model.sites.is_free else "to candidate sites"
        whereto = f"onto its {model.sites.pattern.kind}" if model.sites.pattern else whereto
        link.notify(f"the start layout's turbines were moved {whereto}, by up to {moved:,.0f} m")
    choices = likely_choices(model, turbines, rng)[:_CHOICES_CABLED]
    moves = _MOVES_PER_TURBINE * len(turbines) // len(choices) if model.cables.are_real else 0
    found = cablings(model, turbines, choices, rng, moves)
    if model.cables.may_detour:
        found += cablings(model, turbines, choices, rng, moves, may_detour=True)
    for _, chosen, wiring in sorted(found, key=lambda cabling: cabling.cost):
        if wiring:
            link.submit(replace(chosen.design(turbines, wiring), pattern=pattern))
            return
    link.notify("the start layout is not used: no cables were found that keep the rules")


def _onto_its_pattern(model: Model, layout: Floats, rng: Ints) -> Design | None:
    from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement  # other starts load none of it
    from hpcwind.solvers.heuristic.patterns.starts import Starts

    placement = PatternPlacement(model)
    starts = Starts(placement, rng)
    lattice = starts.through(layout, ROUNDING_M)
    return None if lattice is None else starts.snap(placement, lattice, layout)
