"""A map of the wind speed behind the turbines, for the wind that brings the most energy."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.report.style import INK, MUTED, png, styled
from hpcwind.verifier.energy import speeds_at

_PAIRS = 6e6  # of a pixel and a turbine
_PIXELS = 20_000, 80_000  # at least and at most


@dataclass(frozen=True)
class WindMap:
    direction_deg: float
    speed_ms: float
    png: bytes


def wind_map(case: Case, turbines: Floats) -> WindMap:
    direction, speed = _telling_wind(case)
    margin = 7 * case.turbine.rotor_diameter_m + 0.04 * np.ptp(turbines, axis=0).max()
    low, high = turbines.min(axis=0) - margin, turbines.max(axis=0) + margin
    pixels = np.clip(_PAIRS / (len(turbines) + len(case.posts)), *_PIXELS)
    counts = np.ceil((high - low) / np.sqrt(np.prod(high - low) / pixels)).astype(int)
    east, north = np.meshgrid(
        *(a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip(low, high, counts, strict=True))
    )
    field = speeds_at(case, turbines, np.column_stack([east.ravel(), north.ravel()]), direction, speed)
    with styled():
        height = float(np.clip(7.2 * (high - low)[1] / (high - low)[0], 2.5, 6.2))
        figure = Figure(figsize=(9.5, height + 0.8))
        axes = figure.add_axes((0.11, 0.6 / (height + 0.8), 0.76, height / (height + 0.8)))
        extent, slowest = (low[0], high[0], low[1], high[1]), max(field.min(), 0.55 * speed)
        image = axes.imshow(
            field.reshape(east.shape),
            "Blues_r",
            origin="lower",
            extent=extent,
            vmin=min(slowest, 0.99 * speed),
            vmax=speed,
            interpolation="bilinear",
        )
        size = float(np.clip(1200 / len(turbines), 6, 30))
        axes.scatter(*turbines.T, s=size, color=INK, edgecolors="white", linewidths=0.5)
        if case.neighbours:
            axes.scatter(*case.neighbours.points.T, s=size, facecolors="white", edgecolors=MUTED)
        axes.set(xlim=extent[:2], ylim=extent[2:], xlabel="East (m)", ylabel="North (m)")
        axes.locator_params(nbins=4)
        scale = axes.inset_axes((1.03, 0, 0.025, 1))
        figure.colorbar(
            image, scale, label="Wind speed (m/s)", extend="min" if field.min() < slowest else "neither"
        )
        return WindMap(direction, speed, png(figure, dpi=100))


def _telling_wind(case: Case) -> tuple[float, float]:
    """The sector with the most energy, and the speed with the most below rated power, where wakes cost."""
    wind, power = case.wind, case.turbine.power_kw_at(case.wind.speed_ms)
    energy = wind.sector_probability * power
    sector = int(energy.sum(axis=1).argmax())
    below_rated = energy[sector] * (power < 0.8 * case.turbine.peak_kw)
    speed = wind.speed_ms[(below_rated if below_rated.any() else energy[sector]).argmax()]
    return float(wind.sector_deg[sector]), float(speed) or 1.0
