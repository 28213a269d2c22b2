"""The optional parts of the problem.

A case lists those that it uses, and a racer those that it supports. A racer steps aside for any other, so a
new rule cannot be ignored by a solver that has not been taught it.
"""

from enum import StrEnum


class Feature(StrEnum):
    """`case_form.py` says which values of a case use each. The texts are shown to users."""

    FREE_PLACEMENT = "free placement"
    CABLE_RULES = "cable rules"
    CABLE_LOSSES = "electrical losses"
    FOUNDATIONS = "foundations"
    NEIGHBOURS = "neighbours"
    NAMEPLATE_POWER = "a nameplate power"
    BELL_SHAPED_WAKES = "the parameters of bell-shaped wakes"
    SIMPLIFIED_WAKES = "the simplified wake models"
    FIXED_TURBINES = "fixed turbines"
    SUBSTATION_CHOICE = "substations to choose from"
    ENERGY_LOSSES = "energy losses"
    FIXED_COST = "a fixed cost"
    LCOE = "the LCOE as the objective"
    PATTERN = "placement on a grid or in rows"
    VARYING_WIND = "wind that varies over the site"
    RESOURCES = "limits that the turbines share, such as those on noise"
    ELLIPSE = "elliptical spacing"
    MODES = "modes and periods"
    TURBULENCE = "the limit on turbulence"
    EXPORT_LIMIT = "an export limit"
    PRICE_FACTORS = "a price that depends on the wind"
    LINEAR_WAKES = "wakes that add linearly"
    STRENGTH_FACTORS = "a calibrated wake model"
    RINGS = "cables in rings"
    DETOURS = "cables that make detours"
