"""Names on a map, each where it covers no other name and no marker."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from hpcwind.base.arrays import Floats
from hpcwind.report.style import shortened

_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_LINE_HEIGHT = 1.2
_PADDING_PT = 1.0
_LONGEST_NAME = 14


def place_labels(axes: Axes, places: Floats, names: Sequence[str], marker_pt: Floats, size_pt: float) -> None:
    """Writes the names beside their places.

    Earlier names go first, and one with no room is left out. The axes' limits must be final.

    Args:
        axes: to draw on.
        places: [marker, xy]. No name covers any of them.
        names: for the first of the places.
        marker_pt: [marker]: its width.
        size_pt: of the font.
    """
    axes.autoscale_view()
    axes.apply_aspect()
    to_points = 72 / axes.figure.dpi
    centres = axes.transData.transform(places) * to_points
    frame = axes.bbox.get_points() * to_points
    low = centres - marker_pt[:, None] / 2
    high = centres + marker_pt[:, None] / 2
    measure = TextToPath()
    font = FontProperties(size=size_pt)
    for place, centre, marker, name in zip(places, centres, marker_pt, names, strict=False):
        name = shortened(name, _LONGEST_NAME)
        width = 1.05 * measure.get_text_width_height_descent(name, font, ismath=False)[0]
        half = np.array([width, _LINE_HEIGHT * size_pt]) / 2 + _PADDING_PT / 2
        for offset in _SIDES * (half + marker / 2 + 0.01):
            corner = centre + offset - half
            far = centre + offset + half
            is_inside = (corner >= frame[0]).all() and (far <= frame[1]).all()
            if is_inside and not ((corner < high) & (far > low)).all(axis=1).any():
                style = {"ha": "center", "va": "center", "size": size_pt, "zorder": 6, "parse_math": False}
                axes.annotate(name, place, offset, textcoords="offset points", **style)
                low = np.vstack([low, corner])
                high = np.vstack([high, far])
                break
