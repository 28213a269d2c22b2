import itertools

import numpy as np
import pytest

from hpcwind.problem.network.substations import Choices, Shortlist


@pytest.mark.parametrize("seed", range(20))
def test_shortlists_hold_each_choice_once_and_bound_them(seed):
    rng = np.random.default_rng(seed)
    standing = int(rng.integers(2))
    everything = Shortlist(tuple(range(standing)), tuple(range(standing, 6)))
    choices = Choices(rng.random(6), rng.integers(1, 4, 6), *rng.integers(1, 5, 2).tolist(), everything)

    def leaves(shortlist):
        if not shortlist.undecided:
            return [shortlist.chosen]
        parts = choices.split(shortlist, int(rng.choice(shortlist.undecided)))
        found = [choice for part in parts for choice in leaves(part)]
        assert sorted(found) == sorted(choices.each(shortlist)) and len(found) <= choices.count_at_most(
            shortlist
        )
        assert all(choices.least_cost(shortlist) <= choices.cost_of(choice) + 1e-12 for choice in found)
        return found

    subsets = (subset for size in range(7) for subset in itertools.combinations(range(6), size))
    assert sorted(leaves(everything)) == sorted(filter(choices.allows, subsets))
