"""The settings of a windIO plant that an imported case does not follow."""

from collections.abc import Iterator
from typing import Any

# Beside each key: the values at which hpcwind's models do just that; `...` if it is applied or changes
# nothing.
_ANALYSIS: dict[str, Any] = {
    "wind_deficit_model.name": ("jensen", "bastankhah2014", "turbopark"),
    "wind_deficit_model.wake_expansion_coefficient": ...,
    "wind_deficit_model.use_effective_ws": ("false",),
    "axial_induction_model": ("1d",),
    "superposition_model.ws_superposition": ("squared",),
    "superposition_model.ti_superposition": ...,
    "rotor_averaging.background_averaging": ("center",),
    **dict.fromkeys(("deflection_model.name", "turbulence_model.name", "blockage_model.name"), ("none",)),
    **dict.fromkeys(("HPC_config", "mesh", "run_type"), ...),
}
_BY_MODEL: dict[str, dict[str, Any]] = {
    "gaussian": {"wind_deficit_model.ceps": ("0.2",), "rotor_averaging.wake_averaging": ("center",)},
    "turbopark": {"wind_deficit_model.ceps": ("0.25",)},
}


def unapplied_settings(plant: Any, model: str) -> list[str]:
    """Those settings, each as `key: value`. `model` is the case's wake model."""
    attributes = plant.get("attributes") or {}
    analysis = dict(attributes.get("analysis") or attributes.get("analyses") or {})
    if "wake_model" in analysis:  # its name in windIO 1
        analysis["wind_deficit_model"] = analysis.pop("wake_model")
    constraints = (plant.get("optimisation") or {}).get("constraints") or {}
    return [
        *_differing(analysis, "", _ANALYSIS | _BY_MODEL.get(model, {})),
        *(f"optimisation.constraints.{key}" for key in constraints if key != "minimum_spacing"),
    ]


def _differing(section: dict[str, Any], prefix: str, followed: dict[str, Any]) -> Iterator[str]:
    for name, value in section.items():
        ours = followed.get(key := f"{prefix}{name}", ())
        if ours is not ... and isinstance(value, dict):
            yield from _differing(value, f"{key}.", followed)
        elif ours is not ... and str(value).lower() not in ours:
            yield f"{key}: {value!s:.40}"
