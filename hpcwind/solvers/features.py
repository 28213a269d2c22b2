"""What each solver can do. It steps aside for a case that uses any other feature.

Each list is spelt out, and shares nothing with another. So a new feature reaches a solver only through
whoever has taught it that. `tests/solvers/test_features.py` puts every entry against brute force.

No solver sees the LCOE, because the race turns it into rounds of the NPV.
"""

from hpcwind.problem.identity.features import Feature

OF_THE_DECOMPOSITION = frozenset(
    [
        Feature.BELL_SHAPED_WAKES,
        Feature.CABLE_LOSSES,
        Feature.CABLE_RULES,
        Feature.DETOURS,
        Feature.ELLIPSE,
        Feature.ENERGY_LOSSES,
        Feature.EXPORT_LIMIT,
        Feature.FIXED_COST,
        Feature.FIXED_TURBINES,
        Feature.FOUNDATIONS,
        Feature.LCOE,
        Feature.LINEAR_WAKES,
        Feature.MODES,
        Feature.NAMEPLATE_POWER,
        Feature.NEIGHBOURS,
        Feature.PRICE_FACTORS,
        Feature.RESOURCES,
        Feature.RINGS,
        Feature.SIMPLIFIED_WAKES,
        Feature.STRENGTH_FACTORS,
        Feature.SUBSTATION_CHOICE,
        Feature.TURBULENCE,
        Feature.VARYING_WIND,
    ]
)

OF_THE_RELAXATION = frozenset(
    [
        Feature.BELL_SHAPED_WAKES,
        Feature.CABLE_LOSSES,
        Feature.CABLE_RULES,
        Feature.DETOURS,
        Feature.ELLIPSE,
        Feature.ENERGY_LOSSES,
        Feature.EXPORT_LIMIT,
        Feature.FIXED_COST,
        Feature.FIXED_TURBINES,
        Feature.FOUNDATIONS,
        Feature.LCOE,
        Feature.LINEAR_WAKES,
        Feature.MODES,
        Feature.NAMEPLATE_POWER,
        Feature.NEIGHBOURS,
        Feature.PRICE_FACTORS,
        Feature.RESOURCES,
        Feature.RINGS,
        Feature.SIMPLIFIED_WAKES,
        Feature.STRENGTH_FACTORS,
        Feature.SUBSTATION_CHOICE,
        Feature.TURBULENCE,
        Feature.VARYING_WIND,
    ]
)

OF_THE_ANNEALER = frozenset(
    [
        Feature.BELL_SHAPED_WAKES,
        Feature.CABLE_LOSSES,
        Feature.CABLE_RULES,
        Feature.DETOURS,
        Feature.ELLIPSE,
        Feature.ENERGY_LOSSES,
        Feature.EXPORT_LIMIT,
        Feature.FIXED_COST,
        Feature.FIXED_TURBINES,
        Feature.FOUNDATIONS,
        Feature.FREE_PLACEMENT,
        Feature.LCOE,
        Feature.LINEAR_WAKES,
        Feature.MODES,
        Feature.NAMEPLATE_POWER,
        Feature.NEIGHBOURS,
        Feature.PATTERN,
        Feature.PRICE_FACTORS,
        Feature.RESOURCES,
        Feature.RINGS,
        Feature.SIMPLIFIED_WAKES,
        Feature.STRENGTH_FACTORS,
        Feature.SUBSTATION_CHOICE,
        Feature.TURBULENCE,
        Feature.VARYING_WIND,
    ]
)

# The MIQCP and the MINLP, on whichever outside solver.
OF_THE_FORMULATIONS = frozenset(
    [
        Feature.BELL_SHAPED_WAKES,
        Feature.CABLE_LOSSES,
        Feature.CABLE_RULES,
        Feature.ELLIPSE,
        Feature.ENERGY_LOSSES,
        Feature.EXPORT_LIMIT,
        Feature.FIXED_COST,
        Feature.FIXED_TURBINES,
        Feature.FOUNDATIONS,
        Feature.LCOE,
        Feature.LINEAR_WAKES,
        Feature.MODES,
        Feature.NAMEPLATE_POWER,
        Feature.NEIGHBOURS,
        Feature.PRICE_FACTORS,
        Feature.RESOURCES,
        Feature.RINGS,
        Feature.STRENGTH_FACTORS,
        Feature.SUBSTATION_CHOICE,
        Feature.VARYING_WIND,
    ]
)

OF_THE_ROUTER = frozenset(
    [
        Feature.BELL_SHAPED_WAKES,
        Feature.CABLE_LOSSES,
        Feature.CABLE_RULES,
        Feature.DETOURS,
        Feature.ELLIPSE,
        Feature.ENERGY_LOSSES,
        Feature.EXPORT_LIMIT,
        Feature.FIXED_COST,
        Feature.FIXED_TURBINES,
        Feature.FOUNDATIONS,
        Feature.LCOE,
        Feature.LINEAR_WAKES,
        Feature.MODES,
        Feature.NAMEPLATE_POWER,
        Feature.NEIGHBOURS,
        Feature.PRICE_FACTORS,
        Feature.RESOURCES,
        Feature.RINGS,
        Feature.SIMPLIFIED_WAKES,
        Feature.STRENGTH_FACTORS,
        Feature.SUBSTATION_CHOICE,
        Feature.TURBULENCE,
        Feature.VARYING_WIND,
    ]
)

OF_THE_START_LAYOUT = frozenset(
    [
        Feature.BELL_SHAPED_WAKES,
        Feature.CABLE_LOSSES,
        Feature.CABLE_RULES,
        Feature.DETOURS,
        Feature.ELLIPSE,
        Feature.ENERGY_LOSSES,
        Feature.EXPORT_LIMIT,
        Feature.FIXED_COST,
        Feature.FIXED_TURBINES,
        Feature.FOUNDATIONS,
        Feature.FREE_PLACEMENT,
        Feature.LCOE,
        Feature.LINEAR_WAKES,
        Feature.MODES,
        Feature.NAMEPLATE_POWER,
        Feature.NEIGHBOURS,
        Feature.PATTERN,
        Feature.PRICE_FACTORS,
        Feature.RESOURCES,
        Feature.RINGS,
        Feature.SIMPLIFIED_WAKES,
        Feature.STRENGTH_FACTORS,
        Feature.SUBSTATION_CHOICE,
        Feature.TURBULENCE,
        Feature.VARYING_WIND,
    ]
)
