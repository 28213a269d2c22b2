import numpy as np
import pytest

from hpcwind import InputError, evaluate, load_case
from hpcwind.jobs.layouts.reading import read_layout
from tests.support.cases import spec, tiny, write_case
from tests.support.netcdf_files import pyproj, rasterio, write_netcdf
from tests.support.reading import with_warnings

UTM_SITES = {"points": [[400_400, 6_100_400], [401_200, 6_100_400], [400_400, 6_101_200]]}


IN_UTM = {"sites": UTM_SITES, "substations": [{"x": 400_000, "y": 6_100_000}], "crs": "EPSG:32632"}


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
    return case.placement.site_foundation_costs, len(case.foundations.soundings)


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
