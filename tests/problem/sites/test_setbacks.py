"""Setbacks and buffers are kept in full, and waste little."""

import json

import numpy as np
import pytest
import shapely

import hpcwind
from hpcwind.problem.sites.setbacks import offset
from tests.support.cases import spec, tiny, write_case
from tests.support.commands import needs
from tests.support.reading import with_warnings

UTM = np.array([431_000, 6_120_000])
LEASE = np.array([[0, 0], [2000, 0], [2000, 1000], [1000, 1100], [1100, 2000], [0, 2000]])
WRECK = np.array([[400, 400], [700, 450], [500, 800]])
AREA = {"boundary": LEASE.tolist(), "exclusions": [WRECK.tolist()], "spacing_m": 150}
SET_BACK = AREA | {"setback_m": 60, "exclusion_setback_m": 90}


@pytest.mark.parametrize("seed", range(30))
def test_an_offset_keeps_its_distance_and_little_more(seed):
    rng = np.random.default_rng(seed)
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.choice([5, 12, 300])))
    corners = UTM + rng.uniform(900, 1500, (len(angles), 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    shape = [shapely.Point(corners[0]), shapely.LineString(corners[:4]), shapely.Polygon(corners).buffer(0)][
        seed % 3
    ]
    metres = float(rng.choice([0.5, 60, 333.3]))
    grown = offset(shape, metres)
    assert grown.covers(shape) and metres - 1e-6 <= grown.boundary.distance(shape) <= metres * 1.002
    assert shape.buffer(1.03 * metres).covers(grown)
    if shape.area and not (shrunk := offset(shape, -metres)).is_empty:
        assert shape.covers(shrunk) and shrunk.distance(shape.boundary) >= metres - 1e-6
        assert (
            shrunk.buffer(1e-6).covers(shape.buffer(-1.03 * metres)) or shape.buffer(-1.03 * metres).is_empty
        )


def gaps(points):
    places = shapely.points(points)
    return shapely.distance(shapely.Polygon(LEASE).boundary, places), shapely.distance(
        shapely.Polygon(WRECK), places
    )


def test_the_sites_along_the_edge_lie_on_the_set_back_line():
    from_edge, from_wreck = gaps(tiny(sites={"area": SET_BACK}).sites)
    assert from_edge.min() >= 60 - 1e-6 and from_wreck.min() >= 90 - 1e-6 and np.sum(from_edge < 60.001) > 40


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["sites", "free"])
def test_a_design_keeps_them_and_without_them_it_is_warned_of(placement):
    routing = {"obstacles": "exclusions", "obstacle_setback_m": 25, "area": "boundary"}
    keys = {"layout__placement": placement, "substations": [{"x": 20, "y": 20}], "routing": routing}
    result = hpcwind.solve(tiny(sites={"area": SET_BACK}, **keys), portfolio="heuristic", gap=1, threads=1)
    from_edge, from_wreck = gaps(result.design.turbines)
    assert (
        from_edge.min() >= 60 - 1e-6
        and from_wreck.min() >= 90 - 1e-6
        and "overhangs" not in str(result.warnings)
    )
    routed = hpcwind.route(
        tiny(sites={"area": AREA}, **keys), [[730, 900], [2000, 500], [740, 440]], threads=1
    )
    wreck = shapely.Polygon(WRECK)
    behind = hpcwind.route(tiny(sites={"area": AREA}, **keys), [[900, 950], [600, 1300]], threads=1)
    assert wreck.distance(shapely.MultiLineString(behind.cable_paths)) == pytest.approx(25, abs=0.5)
    assert "T2 overhangs the boundary; to forbid that, set sites.area.setback_m to 50" in str(routed.warnings)
    assert "T3 overhangs an exclusion" in str(routed.warnings)


def test_a_layout_within_a_setback_is_warned_of():
    said = with_warnings(hpcwind.evaluate, tiny(sites={"area": SET_BACK}), [[30, 1000], [1500, 59.6]])[1]
    assert said.count("\n") == 0 and "T1 at (30, 1000) is less than the 60 m of sites.area.setback_m" in said
    assert "more" not in said  # the second is off only by rounding


def test_points_and_lines_become_exclusions_and_obstacles(tmp_path):
    needs("pyproj")
    shapes = [shapely.Point(UTM + 500), shapely.LineString(UTM + [[1500, -100], [1500, 600]])]
    features = [{"type": "Feature", "properties": {}, "geometry": each.__geo_interface__} for each in shapes]
    (tmp_path / "seabed.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    seabed = {"file": "seabed.geojson", "crs": "EPSG:32632", "buffer_m": 200}
    area = {
        "boundary": (UTM + LEASE).tolist(),
        "spacing_m": 50,
        "exclusions": seabed,
        "exclusion_setback_m": 30,
    }
    place = {"x": int(UTM[0]), "y": int(UTM[1])}
    path = write_case(
        tmp_path, sites={"area": area}, substations=[place], routing={"obstacles": seabed | {"buffer_m": 50}}
    )
    case, said = with_warnings(hpcwind.load_case, path)
    assert "left out" not in said
    for shape in shapes:
        assert 230 - 1e-6 <= shape.distance(shapely.MultiPoint(case.sites)) < 260
        assert shape.distance(shapely.MultiLineString(list(case.routing.obstacles))) == pytest.approx(
            50, abs=1e-3
        )


def test_a_table_gives_points_or_lines(tmp_path):
    area = AREA | {"exclusions": {"file": "seabed.csv", "buffer_m": 100}}
    for text, covered in (
        ("name,x,y\nA,300,300\nB,300,1500\n", False),
        ("line,x,y\nA,300,300\nA,300,1500\n", True),
    ):
        (tmp_path / "seabed.csv").write_text(text)
        excluded = shapely.union_all(
            list(
                map(shapely.Polygon, hpcwind.load_case(write_case(tmp_path, sites={"area": area})).exclusions)
            )
        )
        assert (
            excluded.contains(shapely.Point(390, 300))
            and excluded.contains(shapely.Point(300, 900)) == covered
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites": {"area": AREA | {"setback_m": 900}}}, "setback_m: 900 m leaves nothing"),
        ({"sites": {"area": AREA | {"setback_m": -1}}}, "sites.area.setback_m: must be between"),
        (
            {"sites": {"area": AREA | {"boundary": {"file": "a.csv", "buffer_m": 5}}}},
            "use sites.area.setback_m",
        ),
        ({"sites": {"area": AREA | {"spacing_m": 1e30}}}, "no candidate site is left"),
        ({"routing": {"obstacle_setback_m": 5}}, "needs routing.obstacles"),
        ({"sites": {"area": SET_BACK}, "layout__fixed": {"points": [[30, 900]]}}, "less than the 60 m of"),
        ({"sites": {"area": AREA}, "layout__fixed": {"points": [[520, 520]]}}, "inside an exclusion"),
        ({"layout__fixed": {"points": [[250, -300]]}}, "stands on S1"),
        ({"layout__fixed": {"points": [[1, 1], [1, 1]]}}, "two turbines stand at"),
        ({"layout__fixed": {"points": [[0, 500 * n] for n in range(4)]}}, "max_turbines is 3"),
        ({"layout__max_substations": 1, "substations": [{"x": 1, "y": 9}, {"x": 9, "y": 1}]}, "always built"),
        ({"layout__lanes": {"min_width_m": 500}}, "needs placement: grid or rows"),
        ({"layout__placement": "rows"}, "is rows, which needs sites.area"),
        ({"economics__energy_losses": 3}, "Write 3 % as 0.03"),
        ({"economics__fixed_cost": -1}, "economics.fixed_cost"),
        ({"economics__objective": "irr"}, "'npv' or 'lcoe'"),
        (
            {
                "economics__objective": "lcoe",
                "economics__turbine_cost": 0,
                "economics__opex_per_rated_kwh": 0,
            },
            "cost nothing",
        ),
    ],
)
def test_contradictions_are_refused_with_the_key_and_the_fix(changes, message):
    with pytest.raises(hpcwind.InputError, match=message):
        with_warnings(hpcwind.load_case, spec(**changes))
