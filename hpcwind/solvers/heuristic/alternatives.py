"""Annealing the designs next to the best one: a turbine more or fewer, or other substations."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import distances
from hpcwind.problem.network.substations import Choice
from hpcwind.routing.wedges import wedge_tree
from hpcwind.routing.wiring import Wiring
from hpcwind.solvers.heuristic.annealer import Annealing, Placement
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement
from hpcwind.solvers.heuristic.patterns.starts import Starts
from hpcwind.solvers.heuristic.restarts import SharedBest
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.substation_search import cablings, likely_choices

_MOST_CHOICES = 8
_CABLE_MOVES_PER_TURBINE = 1500
# The temperatures of the two runs for each alternative; see `Annealing.cool_between`. The cold one keeps the
# fine order of a large farm, and the warm one lets a small farm rearrange itself.
_HEATS = ((0.005, 0.001), (0.1, 0.005))
_STAGES = 40
_LEAST_SHARE_OF_A_FIRST_RUN = 0.3
_MOST_OVERTIME = 3.0  # for a run that has not had its least number of moves, as a multiple of its time
_SHORTEST_CUT_OFF_SECONDS = 0.5


def search(assignment: Assignment, link: Link) -> None:
    """Submits a design for each alternative to the race's best one, as far as it finds any."""
    assert link.incumbent
    model = assignment.model.with_priced_export(link.incumbent.design)
    rng = new_rng(*assignment.seed)
    placement = _placement_for(model)
    starts = list(_starts(placement, link.incumbent.design, rng))
    for restricted, start in starts:
        seconds = assignment.seconds / len(starts) / len(_HEATS)
        runs = [_anneal(restricted, start, heats, seconds, rng) for heats in _HEATS]
        best = max(runs, key=lambda run: run.best_npv)
        if best.best_npv > -math.inf:
            SharedBest(link).offer(best)


def _placement_for(model: Model) -> Placement:
    if model.sites.pattern:
        return PatternPlacement(model)
    return FreePlacement(model) if model.sites.is_free else SitePlacement(model)


def _anneal(
    placement: Placement, start: Design, heats: tuple[float, float], seconds: float, rng: Ints
) -> Annealing:
    """A run that fills its time, and takes longer if it would otherwise have too few moves."""
    annealing = Annealing(placement, rng, start=start)
    annealing.cool_between(*heats)
    clock = Clock(seconds)
    least_moves = _LEAST_SHARE_OF_A_FIRST_RUN * placement.tuning.first_moves
    stage_moves = math.ceil(least_moves / _STAGES)
    cut_off_seconds = max(_MOST_OVERTIME * seconds, _SHORTEST_CUT_OFF_SECONDS)
    moves = 0
    progress = 0.0
    while progress < 1:
        moves += stage_moves
        filled = min(moves / least_moves, clock.elapsed / max(seconds, 1e-9))
        progress = min(max(filled, clock.elapsed / cut_off_seconds), 1.0)
        annealing.advance(stage_moves, progress)
    return annealing


def _starts(placement: Placement, best: Design, rng: Ints) -> Iterator[tuple[Placement, Design]]:
    """For each alternative: the placement that keeps a run to it, and a design to start from."""
    model = placement.model
    own = placement.with_substations(model.cables.choice_of(best))
    for start in (_with_one_more(own, best, rng), _with_one_fewer(own.model, best)):
        if start:
            yield own.with_count(len(start)), start
    places = best.turbines - model.origin
    for choice in _other_choices(model, places, model.cables.choice_of(best), rng):
        other = placement.with_substations(choice)
        if len(best) in other.model.counts and (start := _recabled(other, best, rng)):
            yield other.with_count(len(best)), start


def _with_one_fewer(model: Model, best: Design) -> Design | None:
    """Without a turbine that ends a string. Annealing then moves the gap to where it costs least."""
    is_fixed = model.sites.are_fixed(best.turbines - model.origin)
    movable = np.flatnonzero(~is_fixed).tolist()
    if len(best) - 1 not in model.counts or not movable:
        return None
    removed = min(movable, key=best.parents.count)
    parents = model.cables.wiring_of(best).parents
    node = len(model.cables.substations) + removed
    parents[parents == node] = parents[removed]
    parents = np.delete(parents - (parents > node), removed)
    places = np.delete(best.turbines, removed, axis=0) - model.origin
    return replace(model.design(places, Wiring(parents)), pattern=best.pattern)


def _with_one_more(placement: Placement, best: Design, rng: Ints) -> Design | None:
    """With a further turbine where there is most room, cabled to the nearest node."""
    model = placement.model
    if len(best) + 1 not in model.counts:
        return None
    places = best.turbines - model.origin
    layout = np.vstack([places, _roomiest_place(placement, places)])
    if isinstance(placement, PatternPlacement):
        snapped = Starts(placement, rng).snap(placement, placement.lattice_of(best.pattern), layout)
        return snapped if snapped and len(snapped) == len(layout) else None
    nearest = distances(layout[-1:], model.cables.nodes(places)).argmin()
    wiring = model.cables.wiring_of(best)
    return model.design(layout, replace(wiring, parents=np.append(wiring.parents, nearest)))


def _roomiest_place(placement: Placement, turbines: Floats) -> Floats:
    """The place farthest from these turbines, and if possible one that keeps the spacing."""
    model = placement.model
    places = placement.places[~model.cables.are_taken(placement.places)]
    is_crowded = model.sites.strict_spacing.conflicts(places, turbines).any(axis=1)
    room_m = distances(places, turbines).min(axis=1)
    return places[np.lexsort((-room_m, is_crowded))[0]]


def _other_choices(model: Model, places: Floats, own: Choice, rng: Ints) -> list[Choice]:
    """For each optional substation, the likeliest choice that decides otherwise about it."""
    if not model.cables.has_choice:
        return []
    ranked = likely_choices(model, places, rng)
    wanted = {
        next((choice for choice in ranked if (substation in choice) != (substation in own)), None)
        for substation in model.cables.choices.everything.undecided
    }
    return [choice for choice in ranked if choice in wanted][:_MOST_CHOICES]


def _recabled(placement: Placement, best: Design, rng: Ints) -> Design | None:
    """The same layout with cables to the placement's substations. A turbine that stands on one is moved."""
    model = placement.model
    places = best.turbines - model.origin
    for turbine in np.flatnonzero(model.cables.are_taken(places)):
        if model.sites.pattern:
            return None
        places[turbine] = _roomiest_place(placement, places)
    (cabling,) = cablings(
        model, places, [model.cables.substation_ids], rng, _CABLE_MOVES_PER_TURBINE * len(places)
    )
    wiring = cabling.wiring or wedge_tree(model.cables.network, model.cables.nodes(places))
    return replace(model.design(places, wiring), pattern=best.pattern)
