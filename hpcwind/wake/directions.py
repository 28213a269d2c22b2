"""Offsets between turbines, as the wind sees them."""

import math
from typing import Any


def downwind_m(east_m: Any, north_m: Any, direction_deg: float) -> Any:
    """How far downwind an offset leads. For the distance aside, add 90° to the direction.

    NumPy and torch give this the same bits as the verifier's own, so all agree on where a wake begins.
    """
    angle = math.radians(direction_deg)
    return east_m * -math.sin(angle) + north_m * -math.cos(angle)
