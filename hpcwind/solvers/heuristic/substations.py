"""The substations of each annealing run. A run keeps to one choice, and the best layout ranks them."""

from dataclasses import replace

from hpcwind.base.arrays import Ints
from hpcwind.base.rng import draw_seed
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.problem.substations import Choice
from hpcwind.solvers.substation_search import cablings, likely_choices

_CHOICES_CABLED, _MOVES_PER_TURBINE, _MOST_MOVES = 6, 1500, 150_000


class ChoiceRanking:
    """One thread's view of which choices are good."""

    def __init__(self, model: Model, rng: Ints) -> None:
        self._model, self._rng = model, rng
        spread = model.sites[:: len(model.sites) // model.counts[-1] + 1]
        self._ranked, self._draws = likely_choices(model, spread, rng), 0

    def draw(self) -> Choice:
        """The best every other time, and otherwise one that is seldom far down the list."""
        self._draws += 1
        if self._draws % 2 or len(self._ranked) == 1:
            return self._ranked[0]
        share = draw_seed(self._rng) / 2**64
        return self._ranked[min(int(len(self._ranked) ** share**2 + share), len(self._ranked) - 1)]

    def learn_from(self, design: Design) -> Design | None:
        """Ranks the choices anew for this layout. Returns it recabled, if another choice seems cheaper."""
        model = self._model
        if not model.has_choice:
            return None
        places, own = design.turbines - model.origin, model.choice_of(design)
        likely = likely_choices(model, places, self._rng)
        tried = list(dict.fromkeys([own, *likely[:_CHOICES_CABLED]]))
        found = cablings(model, places, tried, self._rng, min(_MOVES_PER_TURBINE * len(places), _MOST_MOVES))
        self._ranked = list(dict.fromkeys([*(each.model.substation_ids for each in found), *likely]))
        if found[0].parent_nodes is None or self._ranked[0] == own:
            return None
        return replace(found[0].model.design(places, found[0].parent_nodes), pattern=design.pattern)
