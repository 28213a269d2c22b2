"""Making the walk build the fixed turbines, and keep off the chosen substations, by prices alone.

Every real layout has all the fixed turbines. So a bonus for each, which is charged back once, leaves its cost
as it is; and so does a penalty on a site that none has. Any such prices are valid. Large ones make the walk
drop the other layouts early, and the verifier refuses those that get through.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.model.model import Model
from hpcwind.problem.geometry import distances


class Steering(NamedTuple):
    """For every real layout, `base_cost` and its `site_costs` add up to the same as the model's."""

    site_costs: Floats
    base_cost: float


def steering(model: Model) -> Steering:
    """It depends on the model alone, since all the workers must have the same tables."""
    is_fixed = model.sites.are_fixed(model.sites.xy)
    is_taken = model.cables.are_taken(model.sites.xy)
    if not is_fixed.any() and not is_taken.any():
        return Steering(model.sites.costs, model.base_cost)
    # The price is more than a turbine is likely to gain by standing elsewhere. Far more would cost precision.
    longest_m = distances(model.sites.xy, model.cables.substations).min(axis=1).max()
    revenue = abs(model.energy.turbine_value + model.energy.turbine_cost)
    price = float(revenue / 2 + np.ptp(model.sites.costs) + model.cables.rates[-1] * longest_m)
    return Steering(
        model.sites.costs + price * is_taken - price * is_fixed, model.base_cost + price * int(is_fixed.sum())
    )
