"""The keys of a case file and their types. The problem's own types check the values."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from hpcwind.io.yaml_file import Section, VersionedFile

Pair = tuple[float, float]


class Grid(Section):
    x: Pair
    y: Pair
    nx: PositiveInt
    ny: PositiveInt


class Area(Section):
    boundary: list[Pair] | None = None
    windio: str | None = None
    spacing_m: PositiveFloat
    exclusions: list[list[Pair]] | None = None


class Sites(Section):
    grid: Grid | None = None
    points: list[Pair] | None = None
    file: str | None = None
    area: Area | None = None


class Layout(Section):
    min_turbines: int
    max_turbines: int
    min_spacing_m: float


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
    expansion: float


class Cable(Section):
    name: str
    capacity_kw: float
    cost_per_m: float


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


class CaseFile(VersionedFile):
    name: str | None = None
    sites: Sites
    layout: Layout
    turbine: Turbine
    wind: Wind
    wake: Wake
    cables: list[Cable]
    substations: list[Substation]
    economics: Economics
