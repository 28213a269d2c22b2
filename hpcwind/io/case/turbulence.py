"""The `turbulence` section of a case file."""

import numpy as np

from hpcwind.base.errors import BadValueError
from hpcwind.io.case import schema
from hpcwind.problem.checks import check_increasing, check_same_length
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.sites.turbulence import REFERENCE_INTENSITIES, Turbulence

_LOWEST_SHARE_OF_RATED = 0.6


def read_turbulence(spec: schema.Turbulence, turbine: Turbine) -> Turbulence:
    """Reads the section. Raises `BadValueError`."""
    if isinstance(spec.ambient, schema.AmbientBySpeed):
        check_same_length("turbulence.ambient", **spec.ambient.model_dump())
        ambient = np.array(spec.ambient.intensity)
        ambient_speed_ms = np.array(spec.ambient.speed_ms)
        check_increasing("turbulence.ambient.speed_ms", ambient_speed_ms)
    else:
        ambient = np.array([spec.ambient])
        ambient_speed_ms = None
    # Rounded, so that 0.6 × 10 is 6 in the case's hash and in messages.
    usual_speeds_ms = (round(_LOWEST_SHARE_OF_RATED * turbine.rated_ms, 9), float(turbine.knots_ms[-1]))
    return Turbulence(
        ambient=ambient,
        ambient_speed_ms=ambient_speed_ms,
        reference_intensity=_reference_intensity(spec),
        woehler_exponent=spec.woehler_exponent,
        speeds_ms=spec.speeds_ms or usual_speeds_ms,
    )


def _reference_intensity(spec: schema.Turbulence) -> float:
    if (spec.turbine_class is None) == (spec.reference_intensity is None):
        raise BadValueError("turbulence", "needs exactly one of class and reference_intensity.")
    if spec.reference_intensity is not None:
        return spec.reference_intensity
    # A data sheet gives the wind class too, as in IIA, which has no bearing on the turbulence.
    name = "".join((spec.turbine_class or "").upper().split()).removeprefix("IEC").lstrip("I123")
    if name not in REFERENCE_INTENSITIES:
        raise BadValueError(
            "turbulence.class",
            f"there is no class '{spec.turbine_class:.20}'. Choose from {', '.join(REFERENCE_INTENSITIES)}, "
            "or give a reference_intensity.",
        )
    return REFERENCE_INTENSITIES[name]
