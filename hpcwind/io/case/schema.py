"""The keys of a case file and their types. The problem's own types check the values."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    FiniteFloat,
    NonNegativeFloat,
    PlainValidator,
    PositiveFloat,
    PositiveInt,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from hpcwind.io.files.yaml_file import Section, VersionedFile

Pair = tuple[float, float]


def _as_a_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class MayBeFile(Section):
    """A section that a file may fill."""

    file: str | None = None
    sheet: str | None = None
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    where: dict[str, str] | None = None
    ignore: Annotated[list[str], BeforeValidator(_as_a_list)] | None = None

    @model_validator(mode="after")
    def _choices_need_a_file(self) -> Self:
        given = self.model_fields_set & {"sheet", "columns", "units", "layer", "where", "crs", "ignore"}
        if given and self.file is None:
            raise ValueError(f"has {min(given)}, which belongs beside `file`")
        return self


class MayBeMap(MayBeFile):
    """A section that a GIS file may fill."""

    layer: str | None = None
    crs: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _points_may_name_the_file(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("points"), dict) and "file" in data["points"]:
            return {key: value for key, value in data.items() if key != "points"} | data["points"]
        return data


class MapFile(MayBeMap):
    """A GIS file in the place of a polygon."""

    file: str
    buffer_m: float | None = None  # for an exclusion or an obstacle


def _as_list(value: Any) -> Any:
    """One polygon, word or file may stand without the list around it."""
    first = value[0] if isinstance(value, list) and value else None
    is_corner = isinstance(first, list) and bool(first) and not isinstance(first[0], list)
    return [value] if is_corner or isinstance(value, str | dict) else value


def _file_or_polygon(value: Any, as_polygon: Any) -> Any:
    return MapFile.model_validate(value) if isinstance(value, dict) else as_polygon(value)


def _word_file_or_polygon(value: Any, as_polygon: Any) -> Any:
    return value.lower() if isinstance(value, str) else _file_or_polygon(value, as_polygon)


Polygons = Annotated[list[Annotated[list[Pair], WrapValidator(_file_or_polygon)]], BeforeValidator(_as_list)]
# An entry may also be a word that names polygons of `sites.area`.
Outlines = Annotated[
    list[Annotated[list[Pair], WrapValidator(_word_file_or_polygon)]], BeforeValidator(_as_list)
]
_lower = BeforeValidator(lambda word: str(word).lower())
_one_or_a_list = BeforeValidator(lambda one: [one] if isinstance(one, dict) else one)


class Grid(Section):
    """`sites.grid`"""

    x: Pair
    y: Pair
    nx: PositiveInt
    ny: PositiveInt


class Nodes(Section):
    """`sites.area.grid`"""

    origin: Pair
    steps: tuple[Pair, Pair]


class Area(Section):
    """`sites.area`"""

    boundary: Polygons | None = None
    windio: str | None = None
    spacing_m: PositiveFloat | None = None
    grid: Nodes | None = None
    setback_m: float | None = None
    exclusion_setback_m: float | None = None
    exclusions: Polygons | None = None
    edge_sites: Annotated[Literal["corners", "spaced"], _lower] | None = None


class Sites(MayBeMap):
    """`sites`"""

    grid: Grid | None = None
    points: list[Pair] | None = None
    area: Area | None = None


class Fixed(MayBeMap):
    """`layout.fixed`"""

    points: list[Pair] | None = None


class Lanes(Section):
    """`layout.lanes`"""

    min_width_m: float = 0.0
    direction_deg: Pair | None = None


class Ellipse(Section):
    """`layout.ellipse`"""

    along_m: float
    across_m: float
    direction_deg: float


class Layout(Section):
    """`layout`"""

    min_turbines: int
    max_turbines: int
    min_spacing_m: float
    placement: Annotated[Literal["sites", "free", "grid", "rows"], _lower] = "sites"
    max_substations: int | None = None
    fixed: Fixed | None = None
    lanes: Lanes | None = None
    ellipse: Ellipse | None = None


class Cubic(Section):
    """`turbine.cubic`"""

    cut_in_ms: float
    rated_ms: float
    cut_out_ms: float
    air_density: float
    efficiency: float


class Curve(MayBeFile):
    """`turbine.curve`"""

    speed_ms: list[float] | None = None
    power_kw: list[float] | None = None
    ct: list[float] | None = None

    @classmethod
    def in_the_file_of(cls, section: MayBeFile) -> Self:
        """The curve of a section that names the table itself."""
        return cls(**section.model_dump(include=set(MayBeFile.model_fields)))


_LEVELS = TypeAdapter(list[FiniteFloat])
_LEVELS_BY_KEY = TypeAdapter(dict[str, Annotated[list[FiniteFloat], BeforeValidator(_as_a_list)]])


def _levels_or_levels_by_key(value: Any) -> Any:
    if isinstance(value, dict):
        return _LEVELS_BY_KEY.validate_python(value)
    return _LEVELS.validate_python(_as_a_list(value))


# One figure, a list, or a mapping by frequency or by wind speed; see `sound_power.py`.
SoundPower = Annotated[list[float] | dict[str, list[float]], PlainValidator(_levels_or_levels_by_key)]


class Mode(MayBeFile):
    """An entry of `turbine.modes`: one mode, or a table of several."""

    name: str | None = None
    curve: Curve | None = None
    mode: str | None = None  # the table of a .wtg file, if it is not called `name`
    sound_power_db: SoundPower | None = None


class Turbine(MayBeFile):
    """`turbine`"""

    rotor_diameter_m: float | None = None
    hub_height_m: float | None = None
    rated_kw: float | None = None
    cubic: Cubic | None = None
    curve: Curve | None = None
    air_density: PositiveFloat | None = None
    mode: str | None = None  # a table's name, or its number counted from 1
    modes: Annotated[list[Mode], _one_or_a_list] | None = None
    windio: str | None = None


class Sectors(MayBeFile):
    """`wind.sectors`"""

    direction_deg: list[float] | None = None
    frequency: list[float] | None = None
    weibull_scale_ms: list[float] | None = None
    weibull_shape: list[float] | None = None


class WindTable(MayBeFile):
    """`wind.table`"""

    direction_deg: list[float] | None = None
    speed_ms: list[NonNegativeFloat] | None = None
    probability: list[list[NonNegativeFloat]] | None = None


class Series(MayBeFile):
    """`wind.series`"""

    file: str


class Resource(Section):
    """`wind.resource`"""

    file: str | None = None
    windio: str | None = None
    max_distance_m: float | None = Field(default=None, gt=0, le=1e6)


class Wind(Section):
    """`wind`"""

    sectors: Sectors | None = None
    table: WindTable | None = None
    series: Series | None = None
    resource: Resource | None = None
    windio: str | None = None
    speed_bin_edges_ms: list[float] | None = None
    series_sectors: int = 36
    subdivisions: int | None = None
    normalize: bool = True
    north: Annotated[Literal["true", "grid"], _lower] | None = None
    height_m: float | None = Field(None, gt=0, le=2000)
    roughness_m: NonNegativeFloat | None = None
    shear_exponent: float | None = Field(None, ge=-0.5, le=1)


class FactorsBySpeed(Section):
    """`wake.strength_factors` and `economics.price_factors`"""

    speed_ms: Annotated[list[float], BeforeValidator(_as_a_list)]
    factor: Annotated[list[float], BeforeValidator(_as_a_list)]


class Wake(Section):
    """`wake`"""

    model: str = "park"
    expansion: float | None = None
    initial_width: float | None = None
    turbulence_intensity: float | None = None
    strength_factors: FactorsBySpeed | None = None
    calibrate: bool = False


class Cable(Section):
    """An entry of `cables`."""

    name: str
    capacity_kw: float
    cost_per_m: float
    resistance_ohm_per_km: float | None = None


class Place(MayBeMap):
    """An entry that is one place, or a file of several."""

    x: float | None = None
    y: float | None = None
    longitude: float | None = None
    latitude: float | None = None


class Substation(Place):
    """An entry of `substations`."""

    name: str | None = None
    max_feeders: int | None = None
    cost: float | None = None


class Economics(Section):
    """`economics`"""

    hours_per_year: float = 8760
    price_per_kwh: float
    opex_per_rated_kwh: float
    turbine_cost: float
    lifetime_years: int
    discount_rate: float
    currency: str = Field("", max_length=20)
    energy_losses: float = 0.0
    fixed_cost: float = Field(0.0, ge=0, le=1e15)
    objective: Annotated[Literal["npv", "lcoe"], _lower] = "npv"
    export_limit_kw: float | None = None
    price_factors: FactorsBySpeed | None = None
    uncertainty: float | None = None


class Routing(Section):
    """`routing`"""

    area: Outlines | None = None
    obstacles: Outlines | None = None
    obstacle_setback_m: float | None = None
    clearance_m: float | None = None
    max_cables_per_turbine: int | None = None
    rings: bool = False
    detours: bool = False
    voltage_kv: float | None = None


class Depth(MayBeMap):
    """`foundations.depth`"""

    points: list[tuple[float, float, float]] | None = None
    windio: str | None = None
    positive: Annotated[Literal["up", "down"], _lower] | None = None


class Foundations(Section):
    """`foundations`"""

    depth: Depth
    depth_m: list[float]
    cost: list[float]
    max_distance_m: float | None = None


class Neighbours(MayBeMap):
    """`neighbours`"""

    points: list[Pair] | None = None
    rotor_diameter_m: float | None = None


class NamedPlace(Place):
    """An entry of `flicker.receptors`."""

    name: str | None = None
    id: str | None = None  # the same, as results call it


_Limit = Annotated[FiniteFloat, Field(ge=0, le=150)]
_LIMIT = TypeAdapter[float](_Limit)
_LIMITS_BY_PERIOD = TypeAdapter(dict[str, _Limit])


def _limit_or_limits_by_period(value: Any) -> Any:
    return (_LIMITS_BY_PERIOD if isinstance(value, dict) else _LIMIT).validate_python(value)


class Receptor(NamedPlace):
    """An entry of `noise.receptors`."""

    limit_db: Annotated[float | dict[str, float], PlainValidator(_limit_or_limits_by_period)] | None = None
    height_m: float | None = Field(None, ge=0, le=500)


class Noise(Section):
    """`noise`"""

    sound_power_db: SoundPower
    receptors: Annotated[list[Receptor], _one_or_a_list]
    ground_factor: float = 0.5
    receptor_height_m: float = 4.0
    periods: dict[str, float] | None = None
    may_stop: bool = False
    margin_db: float = 0.0


class AmbientBySpeed(Section):
    """`turbulence.ambient`"""

    speed_ms: list[float]
    intensity: list[float]


def _table_or_number(value: Any) -> Any:
    if isinstance(value, dict):
        return AmbientBySpeed.model_validate(value)
    return TypeAdapter(FiniteFloat).validate_python(value)


class Turbulence(Section):
    """`turbulence`"""

    ambient: Annotated[AmbientBySpeed | float, PlainValidator(_table_or_number)]
    turbine_class: str | None = Field(None, alias="class")
    reference_intensity: float | None = None
    woehler_exponent: float = 10.0
    speeds_ms: Pair | None = None


class Flicker(Section):
    """`flicker`"""

    limit_hours: NonNegativeFloat = 30.0
    limit_minutes: NonNegativeFloat = 30.0
    reach_m: float | None = Field(None, gt=0, le=1e5)
    receptors: Annotated[list[NamedPlace], _one_or_a_list] | None = None


class CaseFile(VersionedFile):
    """The whole file; see docs/case-file.md."""

    name: str | None = None
    crs: str | None = None
    sites: Sites
    layout: Layout
    turbine: Turbine
    wind: Wind
    wake: Wake
    cables: list[Cable] | None = None
    substations: Annotated[list[Substation], _one_or_a_list] | None = None
    economics: Economics
    routing: Routing | None = None
    foundations: Foundations | None = None
    neighbours: Neighbours | None = None
    noise: Noise | None = None
    turbulence: Turbulence | None = None
    flicker: Flicker | None = None
    made_up: dict[str, Any] | None = None
