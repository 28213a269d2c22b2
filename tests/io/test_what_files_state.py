"""Whatever a file states that could change the answer is applied, warned of or refused."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml

from hpcwind import InputError, evaluate, load_case
from hpcwind.jobs.layouts import read_layout
from tests.support.cases import CURVE, spec, tiny, write_case
from tests.support.commands import needs
from tests.support.reading import TURBINE, mean_kw, wind_case, with_warnings

netcdf, pyproj, rasterio = map(needs, ("netCDF4", "pyproj", "rasterio"))
HOURS = 48
UTM_SITES = {"points": [[400_400, 6_100_400], [401_200, 6_100_400], [400_400, 6_101_200]]}
IN_UTM = {"sites": UTM_SITES, "substations": [{"x": 400_000, "y": 6_100_000}], "crs": "EPSG:32632"}


def power_kw(speed):
    return np.interp(speed, CURVE["speed_ms"], CURVE["power_kw"])


def write_netcdf(path, axes, **variables):
    """An axis is its values and attributes; a variable has its dimensions first."""
    with netcdf.Dataset(path, "w") as dataset:
        for name, (values, _) in axes.items():
            dataset.createDimension(name, len(values))
        own = {name: ((name,), *axis) for name, axis in axes.items()}
        for name, (dimensions, values, attributes) in (own | variables).items():
            variable = dataset.createVariable(name, "f8", dimensions)
            variable.setncatts(attributes)
            variable[...] = values


def netcdf_wind(folder, axes, keys=None, **variables):
    time = {"time": (np.arange(HOURS), {"units": "hours since 2020-01-01"})}
    write_netcdf(folder / "wind.nc", time | axes, **variables)
    wind = {"series": {"file": "wind.nc", **(keys or {})}}
    return with_warnings(load_case, write_case(folder, wind=wind, turbine=TURBINE))


def test_era5s_two_versions_are_joined(tmp_path):
    east = np.full((HOURS, 2), np.nan)
    east[:24, 0], east[24:, 1] = 6, 9
    both = ("time", "expver")
    case, _ = netcdf_wind(
        tmp_path, {"expver": ([1, 5], {})}, u100=(both, east, {}), v100=(both, 0 * east, {})
    )
    assert (mean_kw(case), case.wind.main_direction_deg) == (pytest.approx(1300), 270)


def test_uas_and_vas_are_for_ten_metres(tmp_path):
    case, warned = netcdf_wind(tmp_path, {}, uas=(("time",), 0, {}), vas=(("time",), 9, {}))
    assert (mean_kw(case), case.wind.main_direction_deg) == (pytest.approx(2000), 180)
    assert "height of 10 m" in warned


def test_several_places_need_a_choice(tmp_path):
    axes, both = {"station": ([7, 8], {})}, ("time", "station")
    variables = {"ws": (both, np.tile([6, 9], (HOURS, 1)), {}), "wd": (both, 270, {})}
    with pytest.raises(InputError, match=r"where: \{station: 7\}"):
        netcdf_wind(tmp_path, axes, **variables)
    assert mean_kw(netcdf_wind(tmp_path, axes, {"where": {"station": 8}}, **variables)[0]) == pytest.approx(
        2000
    )


def test_a_pressure_level_is_no_height(tmp_path):
    both = ("time", "level")
    axes = {"level": ([850], {"units": "hPa"})}
    assert "850 hPa, which is no height" in netcdf_wind(tmp_path, axes, u=(both, 9, {}), v=(both, 0, {}))[1]


def records(header, row, hours=range(HOURS)):
    stamps = (str(np.datetime64("2020-01-01T00:00") + int(60 * hour)) for hour in hours)
    return "\n".join([f"time,{header}", *(f"{stamp},{line}" for stamp in stamps for line in row.split(";"))])


def test_a_direction_towards_is_turned(tmp_path):
    case, _ = wind_case(tmp_path, "series", records("speed,direction (towards)", "9,90"))
    assert case.wind.main_direction_deg == 270


def test_rows_of_several_masts_are_not_pooled(tmp_path):
    with pytest.raises(InputError, match=r"several values of 'mast'.*where: \{mast: A\}"):
        wind_case(tmp_path, "series", records("mast,speed,direction", "A,6,270;B,9,270"))


def test_a_gap_counts_for_nothing_and_a_repeated_time_once(tmp_path):
    calm = records("speed,direction", "6,270", range(24))
    windy = records("speed,direction", "9,270;9,270", range(500, 524)).partition("\n")[2]
    case, warned = wind_case(tmp_path, "series", f"{calm}\n{windy}")
    assert mean_kw(case) == pytest.approx((power_kw(6) + power_kw(9)) / 2) and "repeat the time" in warned


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["ВЭУ-1", "Северная"]), ("cp949", ["풍력1", "서남해"]), ("cp1252", ["Søby", "Größe"])],
)
def test_names_in_a_legacy_code_page(tmp_path, encoding, names):
    (tmp_path / "layout.csv").write_text(f"name,x,y\n{names[0]},0,0\n{names[1]},500,0\n", encoding)
    assert list(read_layout(tiny(), tmp_path / "layout.csv").names) == names


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n53°30'00\"N,6°15'00\"W\n",
        "lat,lon\nN 53 30.0,W 6 15.0\n",
        "Latitude (N),Longitude (W)\n53.5,6.25\n",
        "lat,NS,lon,EW\n53.5,N,6.25,W\n",
    ],
)
def test_forms_of_latitude_and_longitude(tmp_path, text):
    (tmp_path / "layout.csv").write_text(text)
    layout, _ = with_warnings(read_layout, tiny(crs="EPSG:32629"), tmp_path / "layout.csv")
    place = pyproj.Transformer.from_crs(4326, 32629, always_xy=True).transform(-6.25, 53.5)
    assert layout.xy[0] == pytest.approx(place, abs=1e-3)


def depths(folder, name, **changes):
    foundations = {"depth": {"file": name}, "depth_m": [0, 100], "cost": [0, 100]}
    case, _ = with_warnings(load_case, write_case(folder, foundations=foundations, **(IN_UTM | changes)))
    return case.site_costs, len(case.foundations.soundings)


def test_a_depth_grid_in_kilometres(tmp_path):
    x, y = np.arange(399, 403, 0.1), np.arange(6099, 6103, 0.1)
    axes = {"x": (x, {"units": "km"}), "y": (y, {"units": "km"})}
    write_netcdf(tmp_path / "d.nc", axes, depth=(("y", "x"), np.tile(10 * (x - 399), (len(y), 1)), {}))
    assert depths(tmp_path, "d.nc")[0] == pytest.approx([14, 22, 14])


def test_an_old_esri_prj(tmp_path):
    heading = "ncols 4\nnrows 4\nxllcorner 400000\nyllcorner 6100000\ncellsize 500\n"
    (tmp_path / "d.asc").write_text(heading + "100 100 100 100\n" * 4)
    (tmp_path / "d.prj").write_text(
        "Projection UTM\nZone 32\nDatum WGS84\nZunits FEET\nUnits METERS\nSpheroid WGS84\nParameters\n"
    )
    assert depths(tmp_path, "d.asc")[0] == pytest.approx(30.48)


def test_a_raster_far_larger_than_the_site_is_read_by_window(tmp_path):
    grid = rasterio.Affine(0.0005, 0, 0, 0, -0.0005, 60)
    form = {"width": 40_000, "height": 20_000, "count": 1, "dtype": "int16", "nodata": 0}
    with rasterio.open(
        tmp_path / "d.tif", "w", crs="EPSG:4326", transform=grid, tiled=True, sparse_ok=True, **form
    ) as raster:
        raster.write(np.full((1, 1000, 1000), 30, np.int16), window=((9500, 10500), (14400, 15400)))
    costs, soundings = depths(tmp_path, "d.tif")
    assert costs == pytest.approx(30) and soundings < 20_000


def test_the_rose_is_turned_from_true_north_to_the_maps():
    """In Ireland, the north of the European grid is 13° off. A turbine due east of another must be waked."""
    to_grid = pyproj.Transformer.from_crs(4326, 3035, always_xy=True).transform
    row = [list(to_grid(longitude, 53.2)) for longitude in (-6.0, -5.985)]
    west = {"table": {"direction_deg": [270], "speed_ms": [8], "probability": [[1]]}, "subdivisions": 1}
    losses, warnings = {}, {}
    for north in (None, "grid", True):
        wind = west if north is None else west | {"north": north}
        keys = spec(crs="EPSG:3035", sites__points=row, cables=None, substations=None, wind=wind)
        case, warnings[north] = with_warnings(load_case, keys)
        losses[north] = evaluate(case, row).wake_loss
    assert losses[None] == losses["grid"] == 0 and losses[True] > 0.1
    assert ["off true north" in warnings[north] for north in (None, "grid", True)] == [True, False, False]


def test_a_detailed_outline_gets_a_site_for_each_spacing():
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    circle = 2000 * np.column_stack([np.cos(angles), np.sin(angles)])
    keys = spec(sites={"area": {"boundary": circle, "spacing_m": 500}}, routing={"area": "boundary"})
    case, warned = with_warnings(load_case, keys)
    assert 50 <= len(case.sites) < 90 and "were simplified" in warned
    assert case.ground.shape.area == pytest.approx(np.pi * 2000**2, rel=1e-3)


def test_a_layout_that_is_outside_by_rounding_gets_one_sentence():
    area = {"area": {"boundary": [[0.4, 0.4], [2000, 0.4], [2000, 900], [0.4, 900]], "spacing_m": 300}}
    case = tiny(sites=area, layout__placement="free")
    assert with_warnings(evaluate, case, [[0, 0], [500, 0], [1000, 0]])[1] == (
        "the layout: has 3 turbine(s) just beyond an outline, by at most 0.57 m, which is taken for rounding"
    )
    assert "breaks the case's rule on area" in with_warnings(evaluate, case, [[0, 0], [500, -2]])[1]


def layout_from(folder, text, **keys):
    (folder / "layout.csv").write_text(text)
    layout, warned = with_warnings(read_layout, tiny(**keys), folder / "layout.csv")
    return layout.xy, warned


def test_a_table_that_names_its_projection(tmp_path):
    place = pyproj.Transformer.from_crs(23032, 32632, always_xy=True).transform(400_400, 6_100_400)
    for text in ("x,y,EPSG\n400400,6100400,23032\n", "In EPSG:23032\nx,y\n400400,6100400\n"):
        assert layout_from(tmp_path, text, **IN_UTM)[0][0] == pytest.approx(place, abs=0.01)
    for title in ("UTM zone 31N", "ED50"):
        assert "speaks of" in layout_from(tmp_path, f"In {title}\nx,y\n400400,6100400\n", **IN_UTM)[1]
    with pytest.raises(InputError, match="several systems"):
        layout_from(tmp_path, "x,y,EPSG\n400400,6100400,23032\n401400,6100400,32632\n", **IN_UTM)


@pytest.mark.parametrize(
    ("crs", "longitude", "warning"),
    [
        ("EPSG:27700", 2.1, "that of the area beside it"),
        ("+proj=utm +zone=31 +ellps=intl", 2.1, "100 m or more"),
    ],
)
def test_a_site_that_no_datum_shift_covers(tmp_path, crs, longitude, warning):
    (tmp_path / "sites.csv").write_text(f"lon,lat\n{longitude},53.9\n{longitude + 0.02},53.9\n")
    path = write_case(tmp_path, crs=crs, sites={"file": "sites.csv"}, cables=None, substations=None)
    assert warning in with_warnings(load_case, path)[1]


def test_weighted_states_that_lie_on_no_grid(tmp_path):
    states = np.random.default_rng(0).uniform([0, 3, 0], [360, 20, 1], (200, 3)).round(4)
    text = "direction,speed,weight\n" + "".join(f"{d},{s},{w}\n" for d, s, w in states)
    expected = np.average(power_kw(states[:, 1]), weights=states[:, 2])
    assert mean_kw(wind_case(tmp_path, "table", text)[0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "form", ["%Y%m%d%H%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M+01:00"]
)
def test_times_in_any_form_weigh_the_records(tmp_path, form):
    """A day of calm at ten minutes, and then one of wind by the hour."""
    minutes = [*range(0, 1440, 10), *range(1440, 2880, 60)]
    rows = (
        f"{datetime(2020, 3, 12) + timedelta(minutes=m):{form}},{6 if m < 1440 else 9},270\n" for m in minutes
    )
    assert mean_kw(
        wind_case(tmp_path, "series", "time,speed,direction\n" + "".join(rows))[0]
    ) == pytest.approx(1300)


def test_times_that_make_no_sense_are_warned_of(tmp_path):
    assert (
        "not understood"
        in wind_case(tmp_path, "series", "time,speed,direction\nsoon,6,270\nlater,9,270\n")[1]
    )


def windio_wind(folder, **resource):
    (folder / "wind.yaml").write_text(yaml.safe_dump({"name": "wind", "wind_resource": resource}))
    return with_warnings(load_case, write_case(folder, wind={"windio": "wind.yaml"}, turbine=TURBINE))


def test_a_windio_resource_at_several_heights_and_what_is_not_applied(tmp_path):
    needs("windIO")
    case, warned = windio_wind(
        tmp_path,
        time=[0, 1],
        height=[50, 100],
        wind_speed={"data": [[6, 9], [6, 9]], "dims": ["time", "height"]},
        wind_direction={"data": [270, 270], "dims": ["time"]},
        density={"data": 1.0, "dims": []},
        operating={"data": [0, 1], "dims": ["time"]},
    )
    assert mean_kw(case) == pytest.approx(2000) and "air density" in warned and "operating" in warned


def test_an_ascii_raster_in_degrees_that_spans_a_continent_and_one_that_is_too_large_to_parse(
    tmp_path, monkeypatch
):
    heading = "ncols 60\nnrows 40\nxllcorner -10\nyllcorner 40\ncellsize 0.5\n"
    (tmp_path / "d.asc").write_text(heading + ("30 " * 60 + "\n") * 40)
    (tmp_path / "d.prj").write_text(pyproj.CRS(4326).to_wkt("WKT1_ESRI"))
    whole = depths(tmp_path, "d.asc")
    monkeypatch.setattr("hpcwind.io.gis.ascii_raster.MAX_SOUNDINGS", 100)
    for costs, soundings in (whole, depths(tmp_path, "d.asc")):
        assert costs == pytest.approx(30) and soundings < 30
