"""The headers and units that users' tables may have."""

import math

from hpcwind.io.tables import angles
from hpcwind.io.tables.headers import Column


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _ranks(*ranks: str) -> tuple[tuple[str, ...], ...]:
    return tuple(map(_words, ranks))


def _units(*spellings: tuple[str, float]) -> dict[str, float]:
    return {unit: factor for units, factor in spellings for unit in units.split()}


# With one of these, a header is about something else: `Wind speed std` is no candidate for the speed.
OTHER_QUANTITIES = frozenset(
    _words(
        "std stdev stddev sd sigma deviation variance min max minimum maximum gust range flag quality "
        "status error uncertainty rotor tip vertical turbulence ti density cumulative id no nr number index"
    )
)
LENGTH_UNITS = _units(
    ("m metre metres meter meters", 1.0),
    ("km kilometre kilometres kilometer kilometers", 1000.0),
    ("ft feet foot", 0.3048),
    ("usft ftus ussurveyfoot ussurveyfeet footus", 1200 / 3937),
)
_SPEED_UNITS = _units(
    ("m/s mps ms-1 m/sec m/second mpers metrespersecond meterspersecond metres/second meters/second", 1.0),
    ("km/h kph kmph km/hr kmh-1", 1 / 3.6),
    ("knots knot kn kt kts", 1852 / 3600),
    ("mph mi/h milesperhour", 0.44704),
    ("ft/s fps", 0.3048),
    ("cm/s", 0.01),
)
_PURE = ("1 dimensionless none unitless", 1.0)
_PERCENT = ("% pct", 0.01)
_MEASURED = (
    *_words("wind mean avg ave average val value hub hubheight height agl asl msl amsl measured smp wvc"),
    r"(10|30|60) min(utes?)?|(ch|channel) \d+",
)
_PROJECTED = (
    *_words(
        "utm coord coords coordinate coordinates pos position point turbine wt wtg site loc location "
        "local map grid proj projected val value osgb bng rd gk itm ref"
    ),
    r"(utm( ?zone)?|zone) \d\d?( [nstuv])?|\d\d [ns]|epsg \d+|(etrs|wgs|nad|gda|osgb|ed|sweref|euref) \d+",
)

X = Column("x", "x", _ranks("x", "easting eastings east utme rechtswert", "e"), LENGTH_UNITS, _PROJECTED)
Y = Column("y", "y", _ranks("y", "northing northings north utmn hochwert", "n"), LENGTH_UNITS, _PROJECTED)
_ANGLE = _units(("° degree degrees dd", 1.0))
_GEOGRAPHIC = (
    *_words("decimal dec dms ddm coord coordinate position turbine wt wtg site point"),
    "(wgs|etrs) 8[49]|epsg 4326",
)
LONGITUDE = Column(
    "longitude",
    "longitude",
    _ranks("longitude lon long lng längengrad", "x"),
    _ANGLE,
    (*_GEOGRAPHIC, "east", "e", "west", "w"),
    angles.longitude_deg,
)
LATITUDE = Column(
    "latitude",
    "latitude",
    _ranks("latitude lat breitengrad", "y"),
    _ANGLE,
    (*_GEOGRAPHIC, "north", "n", "south", "s"),
    angles.latitude_deg,
)
DEPTH = Column(
    "depth",
    "depth",
    _ranks("depth depths bathymetry tiefe", "elevation", "z"),
    LENGTH_UNITS | _units(("fathoms fathom", 1.8288)),
    _words("water wasser sea seabed below lat msl mllw mean val value point"),
)
SPEED = Column(
    "speed_ms",
    "wind speed",
    _ranks("speed speeds ws wspd wsp spd velocity vel sfcwind windgeschwindigkeit", "wind u v"),
    _SPEED_UNITS,
    (*_MEASURED, *_words("horizontal horiz hor bin centre center mid free stream inflow anem anemometer")),
    has_height=True,
    named_by_unit=("m/s", "km/h", "knots", "mph"),
)
_PART_OF_THE_WIND = (*_MEASURED, *_words("component comp speed velocity"))
EASTWARD = Column(
    "u",
    "wind to the east (u)",
    _ranks("eastward zonal ugrd uas ua uwnd u"),
    _SPEED_UNITS,
    _PART_OF_THE_WIND,
    has_height=True,
)
NORTHWARD = Column(
    "v",
    "wind to the north (v)",
    _ranks("northward meridional vgrd vas va vwnd v"),
    _SPEED_UNITS,
    _PART_OF_THE_WIND,
    has_height=True,
)
HEIGHT = Column(
    "height_m",
    "height",
    _ranks("height höhe messhöhe"),
    LENGTH_UNITS,
    _words("agl asl amsl above ground sea level hub measurement measuring sensor wind"),
)
POWER = Column(
    "power_kw",
    "power",
    _ranks("power pwr leistung", "output", "p"),
    _units(("kW kilowatt kilowatts", 1.0), ("W watt watts", 1e-3), ("MW megawatt megawatts", 1e3)),
    (
        *_words("electrical electric elec el active net gross turbine curve val value mean avg rho"),
        r"air density|[01][.,]\d+( kg( m 3)?)?",
    ),
    named_by_unit=("kW", "MW"),
)
THRUST = Column(
    "ct",
    "thrust coefficient (Ct)",
    _ranks("ct thrustcoefficient thrustcoeff thrustcoef schubbeiwert", "thrust"),
    _units(_PURE, _PERCENT),
    _words("curve val value rotor turbine coefficient coeff"),
)
DIRECTION = Column(
    "direction_deg",
    "wind direction",
    _ranks("direction directions wd wdir dir windrichtung", "bearing angle theta azimuth", "sector"),
    _units(("° degree degrees degs degn degt", 1.0), ("rad radian radians", 180 / math.pi)),
    (
        *_MEASURED,
        *_words("from toward towards true north n clockwise cw centre center mid bin vane met"),
        "0 360",
    ),
    angles.direction_deg,
    has_height=True,
)
FREQUENCY = Column(
    "frequency",
    "frequency",
    _ranks(
        "frequency frequencies freq",
        "probability probabilities prob",
        "occurrence occurrences weight weights häufigkeit",
        "share fraction count counts hours f p",
    ),
    _units(_PURE, _PERCENT, ("‰ promille", 0.001), ("h h/a h/yr h/year hrs", 1 / 8760)),
    _words("wind sector joint relative rel val value time per year"),
    named_by_unit=("%", "pct"),
)
WEIBULL_SCALE = Column(
    "weibull_scale_ms",
    "Weibull scale (A)",
    _ranks("weibulla weibullc scale", "a", "c lambda λ"),
    _SPEED_UNITS,
    _words("weibull parameter param factor val value"),
    has_height=True,
)
WEIBULL_SHAPE = Column(
    "weibull_shape",
    "Weibull shape (k)",
    _ranks("weibullk shape", "k"),
    _units(_PURE),
    _words("weibull parameter param factor val value"),
    has_height=True,
)
