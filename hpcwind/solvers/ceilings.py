"""Bounds on the NPV that need no search."""

import math

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.verify.energy import turbine_energy_kwh
from hpcwind.wake.losses import least_losses, turbine_value


def plain_ceilings(case: Case) -> dict[int, float]:
    """For each turbine count: every turbine has the kindest wakes and the shortest cable possible."""
    least_loss = float(least_losses(case).loss.min(axis=1).sum())
    # A cable ends at a substation, or at a turbine, which the spacing keeps away.
    to_substation = distances(case.sites, case.substation_xy).min(axis=1)
    shortest = np.sort(np.minimum(to_substation, max(case.layout.min_spacing_m - SPACING_TOLERANCE_M, 0)))
    cables = np.cumsum(shortest) * case.cheapest_cable(1).cost_per_m
    return {count: count * (turbine_value(case) - least_loss) - float(cables[count - 1]) for count in case.counts}


def npv_without_cables(case: Case) -> float:
    """For a fixed layout, in which every site is built."""
    energy_kwh = float(turbine_energy_kwh(case, case.sites).sum())
    return case.economics.npv(energy_kwh, 0, len(case.sites) * case.fixed_cost_per_turbine)


def npv_floor(case: Case) -> float:
    """No design is worth less: it makes no energy, and all its cables span the whole farm."""
    span = math.hypot(*np.ptp(np.vstack([case.sites, case.substation_xy]), axis=0))
    dearest = max(cable.cost_per_m for cable in case.cables)
    return -case.counts[-1] * (case.fixed_cost_per_turbine + span * dearest) - 1
