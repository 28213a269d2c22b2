"""TurbOPark (Nygaard et al. 2022): a wake that its own turbulence widens, with its image below the sea."""

import math
from typing import Any

from hpcwind.wake.models.bell import BellWake, initial_width


class TurbOPark(BellWake):
    """A bell that is averaged over the waked rotor."""

    is_rotor_averaged = True
    highest_profile = math.sqrt(2)  # the image is never stronger than the wake

    @property
    def parameters(self) -> dict[str, float]:
        return {
            "rotor_radius_m": self.turbine.rotor_radius_m,
            "turbulence_intensity": self.wake.turbulence_intensity or 0.0,
            "thrust": self._ct,
            "hub_height_m": self.turbine.hub_height_m or 0.0,
            "image": 1.0,  # keeps its key apart from that of a Gaussian with the same four numbers
        }

    def width(self, xp: Any, ct: float, behind: Any) -> Any:
        turbulence = self.wake.turbulence_intensity or 0.0
        alpha = 1.5 * turbulence
        beta = 0.8 * turbulence / math.sqrt(max(ct, 1e-12))
        grown = alpha + beta * behind
        root = xp.sqrt(grown * grown + 1)
        first_root = math.hypot(alpha, 1)
        growth = root - first_root - xp.log((root + 1) / grown * (alpha / (first_root + 1)))
        return 0.04 * turbulence / beta * growth + initial_width(ct, 0.25, 0.96)

    def profile(self, xp: Any, width: Any, aside: Any, source_diameter_m: float) -> Any:
        """The bell's mean over the rotor is P(M > N) / a, for Poisson M and N with the means a and b."""
        scale = 0.5 / (width * width)
        a = (self.turbine.rotor_radius_m / source_diameter_m) ** 2 * scale
        near = aside * aside * scale
        offsets = near, near + (2 * (self.turbine.hub_height_m or 0.0) / source_diameter_m) ** 2 * scale
        largest = float(a.max()) if len(a) else 0.0
        weight = xp.exp(-a)  # P(M = n) / a
        chances = [xp.exp(-b) for b in offsets]  # P(N = n − 1)
        below = [chance + 0 for chance in chances]
        means = [weight * chance for chance in chances]
        for n in range(2, int(largest + 7 * math.sqrt(largest)) + 8):
            weight = weight * (a / n)
            for chance, total, mean, b in zip(chances, below, means, offsets, strict=True):
                chance *= b / (n - 1)
                total += chance
                mean += weight * total
        return xp.hypot(*means)
