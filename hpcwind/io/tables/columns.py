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

X = Column(
    name="x",
    title="x",
    headers=_ranks("x", "easting eastings east utme rechtswert", "e"),
    units=LENGTH_UNITS,
    remarks=_PROJECTED,
)
Y = Column(
    name="y",
    title="y",
    headers=_ranks("y", "northing northings north utmn hochwert", "n"),
    units=LENGTH_UNITS,
    remarks=_PROJECTED,
)
_ANGLE = _units(("° degree degrees dd", 1.0))
_GEOGRAPHIC = (
    *_words("decimal dec dms ddm coord coordinate position turbine wt wtg site point"),
    "(wgs|etrs) 8[49]|epsg 4326",
)
LONGITUDE = Column(
    name="longitude",
    title="longitude",
    headers=_ranks("longitude lon long lng längengrad", "x"),
    units=_ANGLE,
    remarks=(*_GEOGRAPHIC, "east", "e", "west", "w"),
    spelled=angles.longitude_deg,
)
LATITUDE = Column(
    name="latitude",
    title="latitude",
    headers=_ranks("latitude lat breitengrad", "y"),
    units=_ANGLE,
    remarks=(*_GEOGRAPHIC, "north", "n", "south", "s"),
    spelled=angles.latitude_deg,
)
DEPTH = Column(
    name="depth",
    title="depth",
    headers=_ranks("depth depths bathymetry tiefe", "elevation", "z"),
    units=LENGTH_UNITS | _units(("fathoms fathom", 1.8288)),
    remarks=_words("water wasser sea seabed below lat msl mllw mean val value point"),
)
SPEED = Column(
    name="speed_ms",
    title="wind speed",
    headers=_ranks("speed speeds ws wspd wsp spd velocity vel sfcwind windgeschwindigkeit", "wind u v"),
    units=_SPEED_UNITS,
    remarks=(
        *_MEASURED,
        *_words("horizontal horiz hor bin centre center mid free stream inflow anem anemometer"),
    ),
    has_height=True,
    named_by_unit=("m/s", "km/h", "knots", "mph"),
)
_PART_OF_THE_WIND = (*_MEASURED, *_words("component comp speed velocity"))
EASTWARD = Column(
    name="u",
    title="wind to the east (u)",
    headers=_ranks("eastward zonal ugrd uas ua uwnd u"),
    units=_SPEED_UNITS,
    remarks=_PART_OF_THE_WIND,
    has_height=True,
)
NORTHWARD = Column(
    name="v",
    title="wind to the north (v)",
    headers=_ranks("northward meridional vgrd vas va vwnd v"),
    units=_SPEED_UNITS,
    remarks=_PART_OF_THE_WIND,
    has_height=True,
)
HEIGHT = Column(
    name="height_m",
    title="height",
    headers=_ranks("height höhe messhöhe"),
    units=LENGTH_UNITS,
    remarks=_words("agl asl amsl above ground sea level hub measurement measuring sensor wind"),
)
POWER = Column(
    name="power_kw",
    title="power",
    headers=_ranks("power pwr leistung", "output", "p"),
    units=_units(("kW kilowatt kilowatts", 1.0), ("W watt watts", 1e-3), ("MW megawatt megawatts", 1e3)),
    remarks=(
        *_words("electrical electric elec el active net gross turbine curve val value mean avg rho"),
        r"air density|[01][.,]\d+( kg( m 3)?)?",
    ),
    named_by_unit=("kW", "MW"),
)
THRUST = Column(
    name="ct",
    title="thrust coefficient (Ct)",
    headers=_ranks("ct thrustcoefficient thrustcoeff thrustcoef schubbeiwert", "thrust"),
    units=_units(_PURE, _PERCENT),
    remarks=_words("curve val value rotor turbine coefficient coeff"),
)
DIRECTION = Column(
    name="direction_deg",
    title="wind direction",
    headers=_ranks("direction directions wd wdir dir windrichtung", "bearing angle theta azimuth", "sector"),
    units=_units(("° degree degrees degs degn degt", 1.0), ("rad radian radians", 180 / math.pi)),
    remarks=(
        *_MEASURED,
        *_words("from toward towards true north n clockwise cw centre center mid bin vane met"),
        "0 360",
    ),
    spelled=angles.direction_deg,
    has_height=True,
)
FREQUENCY = Column(
    name="frequency",
    title="frequency",
    headers=_ranks(
        "frequency frequencies freq",
        "probability probabilities prob",
        "occurrence occurrences weight weights häufigkeit",
        "share fraction count counts hours f p",
    ),
    units=_units(_PURE, _PERCENT, ("‰ promille", 0.001), ("h h/a h/yr h/year hrs", 1 / 8760)),
    remarks=_words("wind sector joint relative rel val value time per year"),
    named_by_unit=("%", "pct"),
)
WEIBULL_SCALE = Column(
    name="weibull_scale_ms",
    title="Weibull scale (A)",
    headers=_ranks("weibulla weibullc scale", "a", "c lambda λ"),
    units=_SPEED_UNITS,
    remarks=_words("weibull parameter param factor val value"),
    has_height=True,
)
WEIBULL_SHAPE = Column(
    name="weibull_shape",
    title="Weibull shape (k)",
    headers=_ranks("weibullk shape", "k"),
    units=_units(_PURE),
    remarks=_words("weibull parameter param factor val value"),
    has_height=True,
)
