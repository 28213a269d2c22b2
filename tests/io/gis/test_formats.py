"""One site in every GIS format, in degrees and projected. GDAL writes the files."""

import json
import sys
import zipfile

import numpy as np
import pytest
import shapely

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.io.places.outlines import without_holes
from hpcwind.jobs.layouts.reading import read_layout
from tests.support.cases import write_case
from tests.support.commands import needs
from tests.support.reading import read_points, with_warnings

pyogrio, pyproj, rasterio, netcdf = map(needs, ("pyogrio", "pyproj", "rasterio", "netCDF4"))
UTM, DEGREES, LAEA = "EPSG:32632", "EPSG:4326", "EPSG:3035"
CORNER = np.array([424_000.0, 6_147_000.0])
LEASE = shapely.Polygon(CORNER + [[0, 0], [2990, 0], [2990, 1990], [0, 1990]])
WRECK = shapely.Polygon(CORNER + [[900, 400], [1600, 400], [1600, 1100], [900, 1100]])
TURBINES = CORNER + [[250, 250], [2250, 750], [750, 1750]]
FORMATS = [
    ("geojson", DEGREES),
    ("geojson", LAEA),
    ("kml", DEGREES),
    ("shp", UTM),
    ("shp", DEGREES),
    ("gpkg", LAEA),
]


def moved(points, source, target):
    return np.column_stack(
        pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*np.transpose(points).tolist())
    )


def write(path, shapes, crs, layer=None, **attributes):
    shapes = shapely.transform(np.array(shapes, object), lambda points: moved(points, UTM, crs))
    fields = [
        np.array(values, object if isinstance(values[0], str) else float) for values in attributes.values()
    ]
    driver = "KML" if path.suffix == ".kml" else None
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(attributes),
        layer=layer,
        driver=driver,
        geometry_type=shapes[0].geom_type,
        crs=crs,
    )
    return {"file": path.name}


def site(folder, boundary=None, exclusions=None, **keys):
    area = {"boundary": boundary or shapely.get_coordinates(LEASE)[:-1].tolist(), "spacing_m": 500}
    keys = {"substations": [{"x": 424_100.0, "y": 6_148_900.0}], **keys}
    return write_case(
        folder, sites={"area": area | ({"exclusions": exclusions} if exclusions else {})}, **keys
    )


def is_near(points, expected):
    return shapely.hausdorff_distance(shapely.MultiPoint(points), shapely.MultiPoint(expected)) < 0.02


@pytest.mark.parametrize(("suffix", "crs"), FORMATS)
def test_outlines_and_points_land_in_the_same_place(tmp_path, suffix, crs):
    wreck = write(tmp_path / f"wreck.{suffix}", [WRECK], crs)
    keys = {
        "substations": write(tmp_path / f"sub.{suffix}", [shapely.Point(CORNER + 100)], crs)
        | {"max_feeders": 2},
        "neighbours": {
            "points": write(tmp_path / f"others.{suffix}", list(shapely.points(TURBINES - 5000)), crs)
        },
        "routing": {"obstacles": wreck},
    } | ({"crs": "epsg:32632"} if crs == LAEA else {})
    case, warned = with_warnings(
        load_case, site(tmp_path, write(tmp_path / f"lease.{suffix}", [LEASE], crs), [wreck], **keys)
    )
    assert (case.crs.upper(), warned, case.substations[0].max_feeders) == (UTM, "", 2)
    assert is_near(case.boundaries[0], LEASE.exterior.coords) and is_near(
        case.routing.obstacles[0], WRECK.exterior.coords
    )
    assert is_near(case.structures, [CORNER + 100, *(TURBINES - 5000)]) and len(case.sites) == 24 + 20 - 1
    write(tmp_path / f"built.{suffix}", list(shapely.points(TURBINES)), crs, Name=["A1", "Ø 2", "03"])
    layout = read_layout(case, tmp_path / f"built.{suffix}")
    assert layout.xy == pytest.approx(TURBINES, abs=0.02) and layout.names == ("A1", "Ø 2", "03")


def test_tables_in_degrees_and_of_several_polygons(tmp_path):
    def rows(name, shape):
        return "".join(
            f"{name};{lat};{lon}\n" for lon, lat in moved(shape.exterior.coords[:-1], UTM, DEGREES)
        )

    header = "Polygon;Lat (°);Longitude WGS84\n"
    (tmp_path / "lease.csv").write_text(header + rows("a", LEASE))
    (tmp_path / "out.csv").write_text(
        header + rows("a", WRECK) + rows("b", shapely.transform(WRECK, lambda p: p + 800))
    )
    longitude, latitude = moved([CORNER + 100], UTM, DEGREES)[0].tolist()
    case = load_case(
        site(
            tmp_path,
            {"file": "lease.csv"},
            {"file": "out.csv"},
            substations=[{"longitude": longitude, "latitude": latitude}],
        )
    )
    assert (case.crs, len(case.exclusions)) == (UTM, 2)
    assert is_near(case.boundaries[0], LEASE.exterior.coords) and is_near(case.structures, [CORNER + 100])


@pytest.mark.parametrize("header", ["Lon,Lat", "x (deg),y (deg)"])
def test_degrees_go_to_their_utm_zone(tmp_path, header):
    (tmp_path / "points.csv").write_text(f"{header}\n9,0\n")
    assert read_points(tmp_path / "points.csv").tolist() == [[500_000, 0]]


def test_a_hole_in_the_lease_keeps_turbines_and_cables_out(tmp_path):
    lease = write(tmp_path / "lease.gpkg", [LEASE.difference(WRECK)], UTM)
    case = load_case(site(tmp_path, lease, routing={"area": "boundary"}))
    assert len(case.sites) == 43 and not case.network.ground.holds(shapely.get_coordinates(WRECK.centroid))[0]


@pytest.mark.parametrize("seed", range(10))
def test_pieces_without_holes_hold_just_what_the_shape_does(seed):
    rng = np.random.default_rng(seed)
    shape = shapely.box(0, 0, 100, 100).difference(
        shapely.union_all(shapely.buffer(shapely.points(rng.uniform(0, 100, (12, 2))), 7, quad_segs=2))
    )
    pieces, points = (
        shapely.polygons(list(map(shapely.linearrings, without_holes(shape)))),
        rng.uniform(0, 100, (2, 2000)),
    )
    assert (
        shapely.contains_xy(pieces[:, None], *points).any(axis=0) == shapely.contains_xy(shape, *points)
    ).all()


def test_layers_and_features_are_chosen_and_never_guessed(tmp_path):
    for layer, shapes in (("lease", [LEASE]), ("hazards", [WRECK, LEASE])):
        write(tmp_path / "site.gpkg", shapes, UTM, layer, kind_of=["wreck", "other"][: len(shapes)])
    with pytest.raises(InputError, match="layers 'lease', 'hazards' all hold polygons"):
        load_case(site(tmp_path, {"file": "site.gpkg"}))
    chosen = {"file": "site.gpkg", "layer": "Hazards", "where": {"Kind_of": "WRECK"}}
    assert len(load_case(site(tmp_path, {"file": "site.gpkg#lease"}, chosen)).sites) == 43
    for change, message in (
        ({"where": {"kind_of": "wrack"}}, "Did you mean 'wreck'"),
        ({"layr": "a"}, "Did you mean 'layer'"),
    ):
        with pytest.raises(InputError, match=message):
            load_case(site(tmp_path, None, chosen | change))


def test_archives(tmp_path):
    write(tmp_path / "lease.shp", [LEASE], UTM), write(tmp_path / "doc.kml", [LEASE], DEGREES)
    for name, pattern in (("lease.zip", "lease.[sdp]*"), ("lease.kmz", "doc.kml")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for path in tmp_path.glob(pattern):
                archive.write(path, f"export/{path.name.upper()}")
        assert is_near(load_case(site(tmp_path, {"file": name})).boundaries[0], LEASE.exterior.coords)


def test_a_shapefile_without_its_projection(tmp_path):
    for crs in (UTM, DEGREES):
        lease = write(tmp_path / "lease.shp", [LEASE], crs)
        (tmp_path / "lease.prj").unlink()
        if crs == UTM:
            assert "names no projection" in with_warnings(load_case, site(tmp_path, lease))[1]
    with pytest.raises(InputError, match="could be degrees"):
        load_case(site(tmp_path, lease))
    assert load_case(site(tmp_path, lease | {"crs": DEGREES})).crs == UTM


BOW_TIE = {"type": "Polygon", "coordinates": [[[7, 55], [7.1, 55.1], [7.1, 55], [7, 55.1], [7, 55]]]}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geojson", json.dumps(BOW_TIE), "feature 1: is not a simple polygon"),
        ("a.geojson", '{"type": "Point", "coordinates": [7, 55]}', "holds no polygons, but Point"),
        ("a.geojson", '{"type": "Polygon",\n"coordinates": [}', "line 2: not valid JSON"),
        ("a.geojson", '{"turbines": []}', "is not GeoJSON"),
        (
            "a.geojson",
            json.dumps({"type": "Polygon", "coordinates": [[[0, 0], [80, 0], [0, 80]]]}),
            "spans 80°",
        ),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY b "bb">]><kml>&b;</kml>', "entities"),
        ("a.gpkg", "<OGRVRTDataSource/>", "is not a .gpkg file"),
        ("a.csv", "x,y\n0,0\n5,5\n", "line 2: a polygon needs 3 corners"),
    ],
)
def test_a_bad_outline(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load_case(site(tmp_path, {"file": name}))


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        (DEGREES, "is in degrees"),
        ("EPSG:3857", "distorts distances"),
        ("EPSG:2263", "foot"),
        ("UTM", "no known"),
    ],
)
def test_a_projection_that_would_falsify_lengths_is_refused(tmp_path, crs, message):
    with pytest.raises(InputError, match=f"crs: .*{message}"):
        load_case(site(tmp_path, crs=crs))


def test_a_missing_library_gives_the_line_to_install_it(tmp_path, monkeypatch):
    lease = write(tmp_path / "lease.geojson", [LEASE], DEGREES)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(InputError, match=r"lease.geojson: needs hpcwind's 'gis' extra.*pip install"):
        load_case(site(tmp_path, lease))


def true_depth(points):
    return 20 + (points - CORNER) @ [0.002, 0.004]


@pytest.mark.parametrize("crs", [UTM, DEGREES])
@pytest.mark.parametrize("form", ["tif", "elevation.tif", "feet.tif", "nc", "elevation.nc", "gpkg"])
def test_depths_from_every_format(tmp_path, form, crs):
    (west, south), (east, north) = moved([CORNER - 6000, CORNER + 6000], UTM, crs)
    size = 30 if form == "gpkg" else 120
    xs, ys = (
        start + (np.arange(size) + 0.5) * (end - start) / size
        for start, end in ((west, east), (north, south))
    )
    places = moved(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2), crs, UTM)
    depths, path, keys = true_depth(places).reshape(size, size), tmp_path / f"sea.{form}", {}
    if form.endswith("tif"):
        grid = rasterio.Affine((east - west) / size, 0, west, 0, (south - north) / size, north)
        with rasterio.open(path, "w", "GTiff", size, size, 1, crs, grid, "int16", -32768) as raster:
            raster.write(
                (depths * {"tif": 100, "elevation.tif": -100, "feet.tif": 100 / 0.3048}[form]).astype(
                    "int16"
                ),
                1,
            )
            raster.scales, raster.units = [0.01], ["ft" if form == "feet.tif" else "metre"]
    elif form.endswith("nc"):
        names = ("y", "x") if crs == UTM else ("lat", "lon")
        with netcdf.Dataset(path, "w") as dataset:
            for name, values in zip(names, (ys, xs), strict=True):
                dataset.createDimension(name, size)
                dataset.createVariable(name, "f8", (name,))[:] = values
            dataset.createVariable("quality", "i1", names)[:] = 1
            variable = dataset.createVariable("depth" if form == "nc" else "elevation", "f4", names[::-1])
            variable[:] = depths.T * (1 if form == "nc" else -1)
            if crs == UTM:
                dataset.createVariable("crs", "i1").setncatts(pyproj.CRS(UTM).to_cf())
                variable.grid_mapping = "crs"
    else:
        write(path, list(shapely.points(places)), crs, DEPTH_M=depths.ravel().tolist())
        keys = {"positive": "down"}
    foundations = {"depth": {"file": path.name, **keys}, "depth_m": [0, 60], "cost": [0, 1e6]}
    case, _ = with_warnings(load_case, site(tmp_path, foundations=foundations))
    assert case.foundations.depths_at(TURBINES) == pytest.approx(true_depth(TURBINES), abs=40 / size)
    assert case.crs == UTM and (form == "gpkg" or len(case.foundations.soundings) < size**2 / 3)
    if form != "gpkg":
        with pytest.raises(InputError, match="does not cover the site"):
            load_case(
                write_case(
                    tmp_path,
                    crs=UTM,
                    cables=None,
                    substations=None,
                    sites={"points": (TURBINES + 50_000).tolist()},
                    foundations=foundations,
                )
            )


@pytest.mark.slow
def test_the_design_goes_out_in_degrees_and_comes_back(tmp_path):
    case = load_case(site(tmp_path, write(tmp_path / "lease.kml", [LEASE], DEGREES)))
    result = hpcwind.route(case, TURBINES, out=tmp_path / "out")
    meta, _, shapes, fields = pyogrio.raw.read(tmp_path / "out" / "design.geojson")
    kinds = fields[list(meta["fields"]).index("kind")].tolist()
    assert (meta["crs"], kinds) == (DEGREES, ["turbine"] * 3 + ["substation"] + ["cable"] * 3 + ["boundary"])
    assert shapely.get_coordinates(shapely.from_wkb(shapes[:3])) == pytest.approx(
        moved(TURBINES, UTM, DEGREES), abs=1e-9
    )
    assert hpcwind.evaluate(case, tmp_path / "out" / "design.geojson").aep_kwh == pytest.approx(
        result.aep_kwh
    )
    hpcwind.route(load_case(site(tmp_path)), TURBINES, out=tmp_path / "out")
    assert not (tmp_path / "out" / "design.geojson").exists()
