"""The `wind` section of a case file."""

from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.case.resource import ResourceSection
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.columns import FREQUENCY, SPEED, WEIBULL_SCALE
from hpcwind.io.tables.table import Table
from hpcwind.io.wasp import climates as wasp
from hpcwind.io.wind import files as wind_files
from hpcwind.io.wind.prices import read_prices
from hpcwind.io.windio import resource as windio
from hpcwind.io.windio.varying import varies
from hpcwind.problem.energy import climate
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import Wind

_SAME_HEIGHT = 0.02  # this changes the speed by about 0.2 %


def read_wind(
    reading: Reading, spec: schema.CaseFile, turbine: Turbine, is_free: bool, places: Floats
) -> Wind:
    """Reads the `wind` section in any of its forms, and takes the wind to the hub.

    Args:
        reading: finds the case's files, and records how they were read.
        spec: the case file, as parsed.
        turbine: the case's turbine.
        is_free: whether turbines may stand off the sites.
        places: they span the site. Wind that varies is read around them.

    Raises:
        BadValueError: for a wrong value in the section.
    """
    spec.wind.one_of("wind", "sectors", "table", "series", "resource", "windio")
    section = _WindSection(reading=reading, spec=spec.wind, turbine=turbine, is_free=is_free)
    wind = section.read(places, spec.economics.price_per_kwh)
    if wind.price_factors is not None and spec.economics.price_factors:
        raise BadValueError(
            "economics.price_factors",
            "cannot stand beside the prices of wind.series. Remove it, or name their column in `ignore`.",
        )
    return wind


class _WindSection:
    def __init__(self, reading: Reading, spec: schema.Wind, turbine: Turbine, is_free: bool) -> None:
        self._reading = reading
        self._spec = spec
        self._turbine = turbine
        edges = (
            climate.default_edges_ms(turbine) if spec.speed_bin_edges_ms is None else spec.speed_bin_edges_ms
        )
        self._bins = climate.Binning(np.array(edges), spec.subdivisions, spec.normalize, spec.series_sectors)
        if is_free:  # such turbines would hide between coarser directions
            self._bins = replace(self._bins, step_deg=1)

    def read(self, places: Floats, price_per_kwh: float) -> Wind:
        spec = self._spec
        reading = self._reading
        form = spec.sectors or spec.table
        file = self._input(form) if form and form.file is not None else None
        if file and file.suffix == ".lib":
            file.forbid("part", "columns", "units", "where")
            return self._sectors_of(file, wasp.read_generalized(file.path, spec.roughness_m, file.height_m))
        spec.forbid("wind", "anything but a .lib file", "roughness_m")
        if file and file.suffix == ".tab" and wasp.is_observed_climate(file.path):
            file.forbid("part", "columns", "units", "where")
            return self._frequencies_of(file, wasp.read_observed(file.path))
        if spec.sectors:
            return self._sectors(spec.sectors)
        if spec.table:
            return self._table(spec.table)
        if spec.series:
            file = self._input(spec.series)
            table = wind_files.read_series(file.with_columns(without=["price"]), self._turbine)
            prices = read_prices(file, table, price_per_kwh)
            binning = self._binning_of(table)
            with reading.using("wind.series", file, table):
                return climate.from_series(binning, self._turbine, **table.columns, price_factors=prices)
        source = spec.resource or schema.Resource(windio=spec.windio)
        source.one_of("wind.resource", "file", "windio")
        path = reading.file.resolve(source.file or source.windio or "")
        is_windio = source.file is None or InputFile(path).suffix in (".yaml", ".yml", ".nc")
        if not is_windio or varies(path):
            section = ResourceSection(
                reading=reading,
                spec=spec,
                bins=self._bins,
                wanted_height_m=self._wanted_height_m,
                to_the_hub=self._binning,
            )
            return section.read(path, is_windio, places)
        source.forbid("wind.resource", "a file with one climate", "max_distance_m")
        reading.record(path, "wind", ["as windIO"])
        resource = windio.read_resource(path, self._wanted_height_m)
        binning = self._binning(str(path), resource.height_m, resource.shear_exponent)
        return windio.as_wind(resource, binning, self._turbine)

    def _input(self, spec: schema.MayBeFile) -> InputFile:
        return replace(self._reading.input(spec), height_m=self._wanted_height_m)

    @property
    def _wanted_height_m(self) -> float | None:
        return self._spec.height_m or self._turbine.hub_height_m

    def _sectors(self, spec: schema.Sectors) -> Wind:
        names = [column.name for column in wind_files.SECTOR_COLUMNS]
        if spec.file is None:
            return climate.from_weibull(self._binning("wind"), **spec.require("wind.sectors", *names))
        spec.forbid("wind.sectors", "file", *names)
        return self._sectors_of(file := self._input(spec), wind_files.read_sectors(file))

    def _sectors_of(self, file: InputFile, table: Table) -> Wind:
        binning = self._binning_of(table)
        with self._reading.using("wind.sectors", file, table):
            return climate.from_weibull(binning, **table.columns)

    def _table(self, spec: schema.WindTable) -> Wind:
        names = ("direction_deg", "speed_ms", "probability")
        if spec.file is not None:
            spec.forbid("wind.table", "file", *names)
            return self._frequencies_of(file := self._input(spec), wind_files.read_frequencies(file))
        self._forbid_edges()
        inline = spec.require("wind.table", *names)
        for index, row in enumerate(inline["probability"]):
            if len(row) != len(inline["speed_ms"]):
                raise BadValueError(f"wind.table.probability.{index}", "needs one value for each speed.")
        return climate.from_table(self._binning("wind"), **inline)

    def _frequencies_of(self, file: InputFile, table: Table) -> Wind:
        self._forbid_edges()
        binning = self._binning_of(table)
        if wind_files.are_scattered_states(table):
            total = float(table.columns[FREQUENCY.name].sum())
            with self._reading.using("wind.table", file, wind_files.as_weighted_records(table)) as states:
                return climate.from_states(binning, self._turbine, total, **states.columns)
        with self._reading.using("wind.table", file, table, by_row=False):
            return climate.from_table(binning, *wind_files.as_matrix(table))

    def _forbid_edges(self) -> None:
        self._spec.forbid("wind", "table, whose speeds are its bins", "speed_bin_edges_ms")

    def _binning_of(self, table: Table) -> climate.Binning:
        if self._spec.normalize and not self._spec.series:
            climate.warn_of_missing_share(str(table.path), float(table.columns[FREQUENCY.name].sum()))
        height = table.heights_m.get(SPEED.name) or table.heights_m.get(WEIBULL_SCALE.name)
        return self._binning(str(table.path), height)

    def _binning(
        self, where: str, stated_m: float | None = None, exponent: float | None = None
    ) -> climate.Binning:
        """With the factor that takes the wind to the hub. The case's keys go before what its file states."""
        spec = self._spec
        hub_m = self._turbine.hub_height_m
        height_m = spec.height_m or stated_m
        if stated_m and height_m and abs(height_m / stated_m - 1) > _SAME_HEIGHT:
            warn(
                f"{where}: states wind at {stated_m:g} m, but wind.height_m is {height_m:g} m, which is used"
            )
        if spec.shear_exponent is not None:
            exponent = spec.shear_exponent
            if not height_m or not hub_m:
                missing = "turbine.hub_height_m" if height_m else "wind.height_m"
                raise BadValueError("wind.shear_exponent", f"needs {missing}. Add it.")
        if not height_m:
            return self._bins
        if hub_m and exponent is not None:
            factor = (hub_m / height_m) ** exponent
            note = (
                f"speeds × {factor:.4f}, from {height_m:g} m to the hub at {hub_m:g} m with a shear of "
                f"{exponent:g}"
            )
            self._reading.record(self._reading.file.path, "wind height", [note])
            return replace(self._bins, speed_factor=factor)
        if not hub_m:
            warn(
                f"{where}: the wind is for a height of {height_m:g} m, which is taken to be the hub's; "
                "add turbine.hub_height_m"
            )
        elif abs(hub_m / height_m - 1) > _SAME_HEIGHT:
            warn(
                f"{where}: the wind is for a height of {height_m:g} m and the hub is at {hub_m:g} m, but it "
                "is used as it is; add wind.shear_exponent to take it to the hub"
            )
        return self._bins
