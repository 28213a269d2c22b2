"""The headers and units that users' tables may have, and the tables that need nothing more."""

import re
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.tables import Column, MissingHeaderError, read_table
from hpcwind.io.text import read_text

_LENGTH = {"m": 1.0, "utm": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048}
_SPEED = {
    "ms": 1.0,
    "mps": 1.0,
    "ms1": 1.0,
    "kmh": 1 / 3.6,
    "kn": 1852 / 3600,
    "knots": 1852 / 3600,
    "mph": 0.44704,
}
_POINTS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")


def _headers(words: str) -> tuple[str, ...]:
    return tuple(words.split())


X = Column(
    "x", _headers("x easting eastings east utmx utme utmeasting xcoord xcoordinate xpos posx e"), _LENGTH
)
Y = Column(
    "y", _headers("y northing northings north utmy utmn utmnorthing ycoord ycoordinate ypos posy n"), _LENGTH
)
SPEED = Column("speed_ms", _headers("speed windspeed ws wspd spd velocity windvelocity wind u v"), _SPEED)
POWER = Column(
    "power_kw",
    _headers("power electricalpower activepower poweroutput output p kw"),
    {"kw": 1.0, "w": 1e-3, "mw": 1e3},
)
THRUST = Column("ct", _headers("ct thrustcoefficient thrustcoeff thrustcoef thrustcoefficientct thrust"))
DIRECTION = Column(
    "direction_deg",
    _headers(
        "direction winddirection wd wdir winddir dir sectorcentre sectorcenter bearing angle theta sector"
    ),
    {"deg": 1.0, "degree": 1.0, "degrees": 1.0},
    {point: 22.5 * index for index, point in enumerate(_POINTS)},
)
FREQUENCY = Column(
    "frequency",
    _headers(
        "frequency freq probability prob sectorprobability sectorfrequency occurrence share percent f p"
    ),
    {"percent": 1.0, "pct": 1.0},
)
WEIBULL_SCALE = Column(
    "weibull_scale_ms", _headers("weibullscale weibulla weibullc scale a c lambda"), _SPEED
)
WEIBULL_SHAPE = Column("weibull_shape", _headers("weibullshape weibullk shape k"))


def read_points(path: Path) -> Floats:
    try:
        table = read_table(path, (X, Y), bare=True)
    except MissingHeaderError:
        if re.search(r"\blat(itude)?(\b|_)", read_text(path)[:2000], re.IGNORECASE):
            raise InputError(
                f"{path}: holds latitude and longitude. Project them to metres, for example UTM, "
                "and name the columns x and y."
            ) from None
        raise
    return np.column_stack([table.columns["x"], table.columns["y"]])
