"""The keys of a case file and their types. The problem's own types check the values."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt, WrapValidator

from hpcwind.io.yaml_file import Section, VersionedFile

Pair = tuple[float, float]


def _as_list_of_polygons(value: Any) -> Any:
    """One polygon may stand without the list around it."""
    first = value[0] if isinstance(value, list) and value else None
    is_corner = isinstance(first, list) and bool(first) and not isinstance(first[0], list)
    return [value] if is_corner or isinstance(value, str) else value


def _word_or_polygon(value: Any, as_polygon: Any) -> Any:
    return value.lower() if isinstance(value, str) else as_polygon(value)


Polygons = Annotated[list[list[Pair]], BeforeValidator(_as_list_of_polygons)]
# An entry may also be a word that names polygons of `sites.area`.
Outlines = Annotated[
    list[Annotated[list[Pair], WrapValidator(_word_or_polygon)]], BeforeValidator(_as_list_of_polygons)
]


class Grid(Section):
    x: Pair
    y: Pair
    nx: PositiveInt
    ny: PositiveInt


class Area(Section):
    boundary: Polygons | None = None
    windio: str | None = None
    spacing_m: PositiveFloat
    exclusions: Polygons | None = None


class Sites(Section):
    grid: Grid | None = None
    points: list[Pair] | None = None
    file: str | None = None
    area: Area | None = None


class Layout(Section):
    min_turbines: int
    max_turbines: int
    min_spacing_m: float
    placement: Annotated[Literal["sites", "free"], BeforeValidator(lambda word: str(word).lower())] = "sites"


class Cubic(Section):
    cut_in_ms: float
    rated_ms: float
    cut_out_ms: float
    air_density: float
    efficiency: float


class Curve(Section):
    file: str | None = None
    speed_ms: list[float] | None = None
    power_kw: list[float] | None = None
    ct: list[float] | None = None


class Turbine(Section):
    rotor_diameter_m: float | None = None
    hub_height_m: float | None = None
    rated_kw: float | None = None
    cubic: Cubic | None = None
    curve: Curve | None = None
    windio: str | None = None


class Sectors(Section):
    file: str | None = None
    direction_deg: list[float] | None = None
    frequency: list[float] | None = None
    weibull_scale_ms: list[float] | None = None
    weibull_shape: list[float] | None = None


class WindTable(Section):
    file: str | None = None
    direction_deg: list[float] | None = None
    speed_ms: list[NonNegativeFloat] | None = None
    probability: list[list[NonNegativeFloat]] | None = None


class Series(Section):
    file: str


class Wind(Section):
    sectors: Sectors | None = None
    table: WindTable | None = None
    series: Series | None = None
    windio: str | None = None
    speed_bin_edges_ms: list[float] | None = None
    series_sectors: int = 36
    subdivisions: int | None = None
    normalize: bool = True
    height_m: float | None = Field(None, gt=0, le=2000)
    shear_exponent: float | None = Field(None, ge=-0.5, le=1)


class Wake(Section):
    model: str = "park"
    expansion: float | None = None
    initial_width: float | None = None
    turbulence_intensity: float | None = None


class Cable(Section):
    name: str
    capacity_kw: float
    cost_per_m: float
    resistance_ohm_per_km: float | None = None


class Substation(Section):
    x: float
    y: float
    max_feeders: int | None = None


class Economics(Section):
    hours_per_year: float = 8760
    price_per_kwh: float
    opex_per_rated_kwh: float
    turbine_cost: float
    lifetime_years: int
    discount_rate: float


class Routing(Section):
    area: Outlines | None = None
    obstacles: Outlines | None = None
    clearance_m: float | None = None
    max_cables_per_turbine: int | None = None
    voltage_kv: float | None = None


class Depth(Section):
    file: str | None = None
    points: list[tuple[float, float, float]] | None = None
    windio: str | None = None


class Foundations(Section):
    depth: Depth
    depth_m: list[float]
    cost: list[float]
    max_distance_m: float | None = None


class Neighbours(Section):
    points: list[Pair] | None = None
    file: str | None = None
    rotor_diameter_m: float | None = None


class CaseFile(VersionedFile):
    name: str | None = None
    sites: Sites
    layout: Layout
    turbine: Turbine
    wind: Wind
    wake: Wake
    cables: list[Cable] | None = None
    substations: list[Substation] | None = None
    economics: Economics
    routing: Routing | None = None
    foundations: Foundations | None = None
    neighbours: Neighbours | None = None
