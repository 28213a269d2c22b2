"""A map of the wind speed behind the turbines, for the wind that brings the most energy."""

from dataclasses import dataclass

import matplotlib
import numpy as np
from PIL import Image

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.report.scale import Scale
from hpcwind.report.style import packed
from hpcwind.verifier.energy import speeds_at

_PAIRS = 6e6  # of a pixel and a turbine
_PIXELS = 20_000, 80_000  # at least and at most
_FRAME = 690, 560  # the map fits into this many pixels of the page


@dataclass(frozen=True)
class WindMap:
    """The picture, and what the page's template draws over it, in pixels."""

    direction_deg: float
    speed_ms: float
    png: bytes
    x: Scale
    y: Scale
    turbines: list[list[float]]  # in pixels, like the next two
    neighbours: list[list[float]]
    radius: float
    key_png: bytes
    speeds: Scale
    is_cut_off: bool  # whether some wind is slower than the key shows


def wind_map(case: Case, turbines: Floats) -> WindMap:
    """Computes the map for these turbines."""
    direction, speed = _telling_wind(case)
    margin = 7 * case.turbine.rotor_diameter_m + 0.04 * np.ptp(turbines, axis=0).max()
    low = turbines.min(axis=0) - margin
    high = turbines.max(axis=0) + margin
    pixels = np.clip(_PAIRS / (len(turbines) + len(case.structures)), *_PIXELS)
    counts = np.ceil((high - low) / np.sqrt(np.prod(high - low) / pixels)).astype(int)
    east, north = np.meshgrid(
        *(a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip(low, high, counts, strict=True))
    )
    field = speeds_at(case, turbines, np.column_stack([east.ravel(), north.ravel()]), direction, speed)
    slowest = min(max(field.min(), 0.55 * speed), 0.99 * speed)
    width, height = np.round((high - low) * np.min(_FRAME / (high - low))).clip(min=1)
    top = 10 + max(220 - height, 0) / 2  # a flat map leaves room for the titles beside it
    x = Scale(low=low[0], high=high[0], start=440 - width / 2, end=440 + width / 2)
    y = Scale(low=low[1], high=high[1], start=top + height, end=top)

    def on_the_map(places: Floats) -> list[list[float]]:
        east, north = places[((low <= places) & (places <= high)).all(axis=1)].T
        return [list(pixel) for pixel in zip(x.at(east).tolist(), y.at(north).tolist(), strict=True)]

    return WindMap(
        direction_deg=direction,
        speed_ms=speed,
        png=_in_blues((field.reshape(east.shape) - slowest) / (speed - slowest)),
        x=x,
        y=y,
        turbines=on_the_map(turbines),
        neighbours=on_the_map(case.neighbours.points) if case.neighbours else [],
        radius=round(float(np.clip(26 / np.sqrt(len(turbines)), 1.8, 4)), 1),
        key_png=_in_blues(np.linspace(0, 1, 256)[:, None]),
        speeds=Scale(low=slowest, high=speed, start=y.start, end=y.end),
        is_cut_off=bool(field.min() < slowest),
    )


def _in_blues(shares: Floats) -> bytes:
    """The first row is drawn lowest, and 0 darkest."""
    image = Image.fromarray((255 * shares[::-1].clip(0, 1)).round().astype(np.uint8))
    image.putpalette(matplotlib.colormaps["Blues_r"](np.arange(256), bytes=True)[:, :3].tobytes())
    return packed(image)


def _telling_wind(case: Case) -> tuple[float, float]:
    """The sector with the most energy, and the speed with the most below rated power, where wakes cost."""
    wind = case.wind
    power = case.turbine.power_kw_at(case.wind.speed_ms)
    energy = wind.sector_probability * power
    sector = int(energy.sum(axis=1).argmax())
    below_rated = energy[sector] * (power < 0.8 * case.turbine.peak_kw)
    speed = wind.speed_ms[(below_rated if below_rated.any() else energy[sector]).argmax()]
    return float(wind.sector_deg[sector]), float(speed) or 1.0
