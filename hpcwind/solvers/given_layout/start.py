"""The racer that turns a user's start layout into a first design."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.routing.anneal import anneal_cables
from hpcwind.solvers.protocol import Assignment, Link

_MOVES_PER_TURBINE = 50_000


def race(assignment: Assignment, link: Link) -> None:
    """Moves the layout to where turbines may stand, lays its cables, and submits it or says why it cannot."""
    assert assignment.start_layout is not None
    model = assignment.model
    layout = assignment.start_layout - model.origin
    places = np.vstack([model.free_area.nearest_to(layout), model.sites]) if model.is_free else model.sites
    chosen = snap(model, places, layout)
    if len(chosen) < model.counts[0]:
        link.notify(
            f"the start layout is not used: only {len(chosen)} of its turbines find a well-spaced site"
        )
        return
    if (moved := distances(places[chosen], layout).min(axis=1).max()) > SPACING_TOLERANCE_M:
        whereto = "into the area" if model.is_free else "to candidate sites"
        link.notify(f"the start layout's turbines were moved {whereto}, by up to {moved:,.0f} m")
    moves = _MOVES_PER_TURBINE * len(chosen) if model.has_cables else 0
    _, parents = anneal_cables(model.network, model.nodes(places[chosen]), new_rng(*assignment.seed), moves)
    if parents is None:
        link.notify("the start layout is not used: no cables were found that keep the rules")
    elif model.is_free:
        link.submit(model.design(places[chosen], parents))
    else:
        link.submit(model.design_on_sites(chosen, parents))


def snap(model: Model, places: Floats, layout: Floats) -> Ints:
    """Gives each turbine the nearest place that keeps the spacing. Those that are nearest to one go first."""
    to_places = distances(layout, places)
    return model.strict_spacing.choose(places, to_places[np.argsort(to_places.min(axis=1), kind="stable")])
