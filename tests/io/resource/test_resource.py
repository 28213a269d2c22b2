"""`wind.resource`: WRG and RSF files in their dialects, and windIO's grids and turbines."""

import gzip
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.interpolate import RegularGridInterpolator

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.io.windio.writer import windio_text
from hpcwind.problem.design import Design
from hpcwind.verifier.energy import turbine_energy_kwh
from tests.support.cases import write_case
from tests.support.commands import needs
from tests.support.onshore import TURBINE, node_line, random_sectors, wrg_lines, written
from tests.support.reading import with_warnings

FIRST = np.array([510_000, 5_210_000])
SECTORS = random_sectors(np.random.default_rng(0), (3, 4), 6)
HEADER, *NODES = wrg_lines(SECTORS, FIRST)
SITES = FIRST + [[0, 0], [420, 130], [1500, 1000], [900, 777], [1000, 250]]


def case_with(folder, name, sites=SITES, hub=80, wind=(), resource=(), **changes):
    changes |= {"sites": {"points": np.asarray(sites).tolist()}, "cables": None, "substations": None}
    changes |= {"turbine": TURBINE | {"hub_height_m": hub}} if hub else {}
    wind = {"resource": {"file": str(name), **dict(resource)}, **dict(wind)}
    return with_warnings(load_case, write_case(folder, wind=wind, **changes))


def read(folder, lines, name="site.wrg", **keys):
    return case_with(folder, written(name, lines, folder), **keys)


def scaled(sectors):
    values = sectors / [1, 10, 100]
    values[..., 0] /= values[..., 0].sum(axis=-1, keepdims=True)
    return values


def expected(sectors, sites=SITES):
    axes = FIRST[1] + 500 * np.arange(3), FIRST[0] + 500 * np.arange(4)
    return RegularGridInterpolator(axes, scaled(sectors))(sites[:, ::-1])


def values_of(case):
    return case.wind.resource.values_at(case.sites)


def test_each_turbine_has_the_energy_of_its_own_climate(tmp_path):
    case, warnings = read(tmp_path, [HEADER, *NODES])
    assert not warnings and values_of(case) == pytest.approx(expected(SECTORS), rel=1e-12)
    heat = []
    for turbine, values in enumerate(expected(SECTORS)):
        columns = dict(
            zip(("frequency", "weibull_scale_ms", "weibull_shape"), values.T.tolist(), strict=True)
        )
        wind = {"sectors": {"direction_deg": list(range(0, 360, 60)), **columns}}
        alike = load_case(write_case(tmp_path, wind=wind, turbine=TURBINE))
        assert turbine_energy_kwh(case, SITES)[turbine] == pytest.approx(
            turbine_energy_kwh(alike, SITES)[turbine]
        )
        assert case.wind.mean_speeds_at(SITES)[turbine] == pytest.approx(alike.wind.mean_speed_ms)
        heat.append(alike.network._mean_squared_kw)
    assert case.network._mean_squared_kw == pytest.approx(np.mean(heat))


def each_node(change):
    return [HEADER, *map(change, NODES)]


DIALECTS = {
    "y runs fastest": [HEADER, *sorted(NODES)],
    "no names": each_node(lambda line: " " * 10 + line[10:]),
    "no names, and no blanks for them": each_node(lambda line: line[10:].lstrip()),
    "names with spaces and numbers": each_node(lambda line: "Mast 12 3 " + line[10:]),
    "a full name": each_node(lambda line: "Point12345" + line[10:]),
    "a long name": each_node(lambda line: "A rather long name " + line[10:]),
    "a name padded by bytes": each_node(lambda line: "Höhe     " + line[10:]),
    "a wider height": each_node(lambda line: line[:38] + " " + line[38:]),
    "full fields": each_node(
        lambda line: f"Point12345{float(line[10:20]):10.3f}{float(line[20:30]):10.2f}1234.56780.00{line[43:]}"
    ),
    "a power with an exponent": each_node(lambda line: f"{line[:54]}     0.3456E+03{line[69:]}"),
    "a power that overflows": each_node(lambda line: line[:54] + "*" * 15 + line[69:]),
    "single blanks": each_node(lambda line: " ".join(line.split())),
    "tabs and no names": each_node(lambda line: "\t".join(line.split()[1:])),
    "a loose head": each_node(lambda line: " ".join(line[:69].split()) + line[69:]),
    "commas": [line.replace(" ", ",") for line in each_node(lambda line: " ".join(line.split()))],
    "decimal commas": ["4 3 510000,0 5210000,0 500,0", *(line.replace(".", ",") for line in NODES)],
    "semicolons": [";".join(line.split()).replace(".", ",") for line in (HEADER, *NODES)],
    "a header with decimals": ["  4.0  3.0  510000.00  5210000.00  500.00", *NODES],
    "blank lines and trailing blanks": ["", HEADER, *(f"{line}   \r" for line in NODES), "", "\x1a"],
    "a node twice": [HEADER, *NODES, NODES[3]],
    "decimals in a sector": each_node(lambda line: re.sub(r"  (\d{3})$", r" \1.", line)),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_reads_as_the_clean_file(tmp_path, dialect):
    case, warnings = read(tmp_path, DIALECTS[dialect])
    assert not warnings and case.exact_fingerprint == read(tmp_path, [HEADER, *NODES])[0].exact_fingerprint


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-8-sig", "cp1252", "gzip"])
def test_and_so_does_every_encoding(tmp_path, encoding):
    text = "\r\n".join(each_node(lambda line: "Höhe      " + line[10:]))
    (tmp_path / "SITE.WRG").write_bytes(
        gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
    )
    assert values_of(case_with(tmp_path, "SITE.WRG")[0]) == pytest.approx(expected(SECTORS))


def test_fields_that_run_together_in_the_sectors_and_at_a_hundred_metres(tmp_path):
    sectors = np.zeros((3, 4, 120, 3), int) + [0, 85, 210]
    sectors[:, :, 0, 0] = 1000
    for pushed in (False, True):
        lines = wrg_lines(sectors, FIRST, height=120, ground=12345.6)
        assert "12345.6120.0" in lines[1] and "300.01201000" in lines[1]
        lines[1:] = [line[:38] + " " * pushed + line[38:] for line in lines[1:]]
        case, warnings = read(tmp_path, lines, hub=120)
        assert not warnings and values_of(case) == pytest.approx(expected(sectors))


HIGHER = random_sectors(np.random.default_rng(1), (3, 4), 6)
TWO_HEIGHTS = [*wrg_lines(SECTORS, FIRST, height=60), *wrg_lines(HIGHER, FIRST, height=140)]


@pytest.mark.parametrize(("hub", "share"), [(60, 0), (80, 0.25), (140, 1)])
@pytest.mark.parametrize("name", ["site.wrg", "site.rsf"])
def test_the_hubs_height_is_picked_or_interpolated(tmp_path, hub, share, name):
    lines = [line for line in TWO_HEIGHTS if name == "site.wrg" or line != HEADER]
    case, warnings = read(tmp_path, lines, name, hub=hub, sites=SITES[[0, 2]])
    wanted = (1 - share) * expected(SECTORS) + share * expected(HIGHER)
    assert not warnings and values_of(case) == pytest.approx(wanted[[0, 2]])


def test_a_hub_beyond_the_heights_takes_the_nearest_with_a_warning_or_a_shear(tmp_path):
    case, warnings = read(tmp_path, TWO_HEIGHTS, hub=160)
    assert "for a height of 140 m and the hub is at 160 m" in warnings
    assert values_of(case) == pytest.approx(expected(HIGHER))
    case, warnings = read(tmp_path, TWO_HEIGHTS, hub=160, wind={"shear_exponent": 0.2})
    assert not warnings and values_of(case) == pytest.approx(expected(HIGHER) * [1, (160 / 140) ** 0.2, 1])


@pytest.mark.parametrize("how", ["missing", "zero", "negative", "missing at one height"])
def test_nothing_is_built_beside_a_node_without_data(tmp_path, how):
    lines = [*TWO_HEIGHTS] if how == "missing at one height" else [HEADER, *NODES]
    empty = [[-99, -99, -999] if how == "negative" else [0, 0, 0]] * 6
    lines[6:7] = [] if how.startswith("missing") else [node_line(*FIRST + 500, empty)]
    case, warnings = read(tmp_path, lines)
    # The first and the last lie on edges of its cells, where it has no weight.
    assert case.sites.tolist() == SITES[[0, 2, 4]].tolist()
    assert "dropped 2 site(s), 40.0% of all: without wind data" in warnings
    assert (
        "T2 at (510420, 5210130) is without wind data" in with_warnings(hpcwind.evaluate, case, SITES[:2])[1]
    )


@pytest.mark.parametrize(
    "empty",
    [
        node_line(*FIRST + 500, [[0, 0, 0]] * 6, height=0),
        node_line(0, 0, [[0, 0, 0]] * 6, height=0),
        node_line(*FIRST + 500, [[-99, -99, -999]] * 6, height=-99),
        node_line(*FIRST + 500, []),
    ],
)
def test_an_empty_nodes_other_columns_say_nothing(tmp_path, empty):
    case, warnings = read(tmp_path, [HEADER, *NODES[:5], empty, *NODES[6:]], hub=70)
    assert values_of(case) == pytest.approx(expected(SECTORS)[[0, 2, 4]]) and "a height of 80 m" in warnings


def test_a_sector_without_wind_does_not_drag_its_neighbours_shape_down(tmp_path):
    sectors = np.zeros((3, 4, 4, 3), int) + [250, 80, 200]
    sectors[0, 0] = [[0, 0, 0], [500, 80, 200], [250, 80, 200], [250, 80, 200]]
    case, _ = read(tmp_path, wrg_lines(sectors, FIRST), sites=FIRST + [[0, 0], [250, 0], [900, 900]])
    assert values_of(case)[:2, 0].tolist() == [[0, 0, 0], [0.125, 8, 2]]
    assert np.isfinite(case.scenarios.site_weights).all() and np.isfinite(case.wind.mean_speed_ms)


def test_scattered_points_give_the_nearest_within_the_reach(tmp_path):
    case, warnings = read(tmp_path, NODES, "site.rsf")
    assert not warnings and values_of(case)[:4] == pytest.approx(scaled(SECTORS)[[0, 0, 2, 2], [0, 1, 3, 2]])
    case, warnings = read(tmp_path, NODES, "site.rsf", resource={"max_distance_m": 200})
    assert case.sites.tolist() == SITES[:3].tolist() and "without wind data" in warnings


@pytest.mark.parametrize("header", ["1 1 510000 5210000 1", "1 1 510000 5210000 0"])
def test_a_masts_one_node_serves_the_whole_site_with_a_warning(tmp_path, header):
    case, warnings = read(tmp_path, [header, NODES[0]])
    assert "has the wind only at (510000, 5210000)" in warnings
    assert values_of(case) == pytest.approx(np.stack([scaled(SECTORS)[0, 0]] * len(SITES)))
    case, warnings = read(tmp_path, [header, NODES[0]], resource={"max_distance_m": 500})
    assert "only at" not in warnings and case.sites.tolist() == SITES[:2].tolist()


def uneven_mesh(sectors, turn=0):
    x, y = FIRST[0] + np.array([0, 700, 800, 1500]), FIRST[1] + np.array([0, 150, 1000])
    lines = [node_line(x[i] + turn * j, y[j], sectors[j, i]) for j in range(3) for i in range(4)]
    return ["4 3 510000 5210000 0", *lines], (y, x)


def test_a_cell_size_of_zero_is_a_mesh_of_uneven_lines(tmp_path):
    lines, axes = uneven_mesh(SECTORS)
    case, warnings = read(tmp_path, lines)
    wanted = RegularGridInterpolator(axes, scaled(SECTORS))(SITES[:, ::-1])
    assert not warnings and values_of(case) == pytest.approx(wanted)
    # An empty column is a gap, and its neighbours do not reach across it.
    case, _ = read(tmp_path, uneven_mesh(SECTORS * np.array([1, 1, 0, 1])[:, None, None])[0])
    assert case.sites.tolist() == SITES[:3].tolist()
    case, warnings = read(tmp_path, uneven_mesh(SECTORS, turn=5)[0])
    assert "read as scattered points" in warnings
    assert values_of(case)[1] == pytest.approx(scaled(SECTORS)[1, 1])


def test_true_north_turns_each_nodes_sectors(tmp_path):
    needs("pyproj")
    plain, turned = (
        read(tmp_path, [HEADER, *NODES], crs="EPSG:32632", wind={"north": north})[0]
        for north in ("grid", "true")
    )
    assert turned.wind.sector_deg[-1] == pytest.approx(359.9, abs=0.05)
    assert np.roll(values_of(turned), 1, axis=1) == pytest.approx(values_of(plain))


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (NODES, "has no header"),
        (["4 3 509750 5209750 500", *NODES], "line 2: the node at (510000, 5210000) is not on the grid"),
        (wrg_lines(SECTORS // [2, 1, 1], FIRST), "far from a whole"),
        (wrg_lines(SECTORS * [1, 1, 6], FIRST), "Weibull shape far from"),
    ],
)
def test_what_is_doubtful_is_warned_of(tmp_path, lines, warning):
    assert warning in read(tmp_path, lines)[1]


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        ([], {}, "holds no nodes"),
        ([HEADER], {}, "holds no nodes"),
        (["\3\2\0\1\1EPSG:32632\0\0" + "@" * 200], {}, "is a binary file, as a WRB is"),
        ([HEADER, *NODES[:-1], NODES[-1][:-20]], {}, "line 13: is no node"),
        ([HEADER, NODES[0], NODES[1][:-2] + "x1"], {}, "line 3: a sector's frequency, A or k is no number"),
        ([HEADER, NODES[0], node_line(*FIRST, SECTORS[0, 0, :4])], {}, "line 3: has 4 sectors"),
        ([HEADER, *NODES, node_line(*FIRST, HIGHER[0, 0])], {}, "two different climates"),
        ([HEADER, *NODES, "4 3 0 0 500"], {}, "line 14: begins another grid"),
        ([HEADER, *NODES, node_line(*FIRST + 33, SECTORS[0, 0])], {}, "line 14: the node at (510033"),
        (["4 3 0 0 -5", *NODES], {}, "line 1: is no WRG header"),
        (wrg_lines(SECTORS), {}, "no wind data at the site. Its nodes lie from (0, 0) to (1500, 1000)"),
        (wrg_lines(0 * SECTORS, FIRST), {}, "no wind data at the site"),
        (wrg_lines(SECTORS // [1, 10, 100], FIRST), {}, "gives A × 10 and k × 100"),
        (TWO_HEIGHTS, {"hub": None}, "Give turbine.hub_height_m"),
        ([HEADER, *NODES], {"resource": {"max_distance_m": 50}}, "the file is a grid"),
        ([HEADER, *NODES], {"wind": {"normalize": False}}, "wind.normalize"),
    ],
)
def test_faults_name_the_place_and_the_fix(tmp_path, lines, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, lines, **keys)


@pytest.mark.parametrize("seed", range(3))
def test_a_mutated_file_is_read_or_refused(tmp_path, seed):
    rng, text = np.random.default_rng(seed), "\n".join(TWO_HEIGHTS)
    for _ in range(25):
        at, put = (
            rng.integers(len(text) if rng.random() < 0.7 else 70),
            rng.choice(["", "\n", " ", "-", "9e9", "nan", "ö"]),
        )
        try:
            case, _ = read(tmp_path, [text[:at] + put + text[at + rng.integers(4) :]])
        except InputError as error:
            assert "site.wrg" in str(error)
        else:
            assert np.isfinite(case.scenarios.site_weights).all()


@pytest.mark.parametrize("dialect", ["fixed widths", "single blanks"])
def test_of_a_large_file_only_the_nodes_around_the_site_are_held(tmp_path, monkeypatch, dialect):
    monkeypatch.setattr("hpcwind.io.resource.wrg.MOST_READ_WHOLE", 200)
    peaks = []
    for side in (30, 30, 90):
        sectors = np.zeros((side, side, 6, 3), int) + SECTORS[0, 0]
        sectors[5:8, 5:9] = SECTORS
        lines = wrg_lines(sectors, FIRST - 2500)
        lines = [" ".join(line.split()) for line in lines] if dialect == "single blanks" else lines
        path = written("large.wrg", lines, tmp_path)
        tracemalloc.start()
        case, _ = case_with(tmp_path, path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert (
            values_of(case) == pytest.approx(expected(SECTORS)) and len(case.wind.resource.values) == 10 * 9
        )
    assert peaks[2] < peaks[1] + 2.5e6  # the start of the file is read for its encoding


def windio_fields(values, dims):
    names = ("sector_probability", "weibull_a", "weibull_k")
    return {name: {"data": values[..., index].tolist(), "dims": dims} for index, name in enumerate(names)}


def windio_file(folder, **fields):
    needs("windIO")
    (folder / "wind.yaml").write_text(yaml.safe_dump({"name": "made up", "wind_resource": fields}))
    return "wind.yaml"


def test_a_windio_grid_in_any_order_reads_as_the_wrg(tmp_path):
    values = np.stack([scaled(SECTORS), scaled(HIGHER)])[:, ::-1, :, ::-1].transpose(2, 3, 0, 1, 4)
    name = windio_file(
        tmp_path,
        **windio_fields(values, ["x", "wind_direction", "height", "y"]),
        x=(FIRST[0] + 500 * np.arange(4)).tolist(),
        y=(FIRST[1] + 500 * np.arange(3))[::-1].tolist(),
        height=[60, 140],
        wind_direction=[300, 240, 180, 120, 60, 360],
    )
    case, warnings = case_with(tmp_path, name)
    assert not warnings and values_of(case) == pytest.approx(values_of(read(tmp_path, TWO_HEIGHTS)[0]))


def test_a_large_netcdf_grid_is_read_only_around_the_site(tmp_path):
    xarray = needs("xarray")
    values = np.zeros((220, 230, 6, 3)) + scaled(SECTORS)[0, 0]
    values[100:103, 100:104] = scaled(SECTORS)
    fields = windio_fields(values[:1, :1], ["y", "x", "wind_direction"])
    places = {"x": FIRST[0] + 500 * np.arange(-100, 130), "y": FIRST[1] + 500 * np.arange(-100, 120)}
    xarray.Dataset(
        {name: (field["dims"], values[..., index]) for index, (name, field) in enumerate(fields.items())},
        places | {"wind_direction": np.arange(0, 360, 60)},
    ).isel(y=slice(None, None, -1)).to_netcdf(tmp_path / "wind.nc")
    case, _ = case_with(tmp_path, "wind.nc")
    assert values_of(case) == pytest.approx(expected(SECTORS)) and len(case.wind.resource.values) < 100


def test_a_windio_table_by_turbine(tmp_path):
    table = np.random.default_rng(0).dirichlet(np.ones(12), 5).reshape(5, 4, 3)
    name = windio_file(
        tmp_path,
        probability={"data": table.tolist(), "dims": ["wind_turbine", "wind_direction", "wind_speed"]},
        **{axis: {"data": SITES[:, i].tolist(), "dims": ["wind_turbine"]} for i, axis in enumerate("xy")},
        wind_direction=[0, 90, 180, 270],
        wind_speed=[6, 9, 12],
    )
    case, _ = case_with(tmp_path, name, wind={"subdivisions": 1})
    assert case.scenarios.site_weights == pytest.approx(table) and case.wind.speed_ms.tolist() == [6, 9, 12]


@pytest.mark.parametrize("name", ["GriddedResource", "WTResource"])
def test_windios_own_examples_agree_from_yaml_and_netcdf(tmp_path, name):
    folder = Path(needs("windIO").__file__).parent / "examples" / "plant" / "plant_energy_resource"
    sites = [[263655, 6506601], [264022, 6505365], [263936, 6504802]]
    cases = [
        case_with(tmp_path, folder / f"{name}{end}", sites, hub=70)[0] for end in (".yaml", "_nc.yaml", ".nc")
    ]
    assert all(values_of(case) == pytest.approx(values_of(cases[0]), rel=1e-6) for case in cases)
    assert np.ptp(cases[0].wind.mean_speeds_at(cases[0].sites)) > 0.01


def test_the_written_windio_has_each_turbines_wind_and_the_ellipse(tmp_path):
    ellipse = {"along_m": 300, "across_m": 400, "direction_deg": 20}
    case, _ = read(tmp_path, [HEADER, *NODES], layout__ellipse=ellipse, wind={"subdivisions": 3})
    (tmp_path / "out.yaml").write_text(windio_text(case, Design(SITES[:3], (), ())))
    needs("windIO").validate(tmp_path / "out.yaml", "plant/wind_energy_system")
    again, _ = case_with(tmp_path, "out.yaml", SITES[:3], wind={"subdivisions": 1})
    assert turbine_energy_kwh(again, again.sites) == pytest.approx(turbine_energy_kwh(case, again.sites))
    stated = yaml.safe_load((tmp_path / "out.yaml").read_text())["optimisation"]["constraints"]
    assert stated == {"minimum_spacing": {"major_axis": 400, "minor_axis": 300, "orientation": 110}}
