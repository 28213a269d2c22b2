"""The look that all the figures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

INK = "#1c2733"
MUTED = "#66727f"
FAINT = "#c5ccd3"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_DPI = 140
_STYLE = {
    "text.parse_math": False,  # users' names may hold dollar signs
    "text.usetex": False,
    "text.hinting": "none",
    "axes.titley": 1.0,  # which spares a search for its place
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Figures that are made within it have the look."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def png(figure: Figure) -> bytes:
    """The figure as PNG."""
    figure.set_dpi(_DPI)
    (canvas := FigureCanvasAgg(figure)).draw()
    # Without the transparency that `savefig` keeps, packing takes half the time.
    return packed(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), dpi=(_DPI, _DPI))


def packed(image: Image.Image, **options: object) -> bytes:
    """The image as PNG, packed for speed."""
    image.save(file := io.BytesIO(), "png", compress_level=1, **options)
    return file.getvalue()


def shortened(text: str, length: int) -> str:
    """The text on one line of at most this length."""
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 1] + "…"
