"""Resource files, and seeded random cases with wind that varies, homes and an ellipse."""

import copy
import tempfile
from pathlib import Path

import numpy as np

from hpcwind import InputError
from tests.support.cases import CURVE, case_of, random_spec, spec, with_permit_rules, with_site_features

_FOLDER = tempfile.TemporaryDirectory(prefix="hpcwind-tests-")
SPECTRUM = [86, 93.5, 98, 100, 99, 95, 88, 78]
TURBINE = {"rotor_diameter_m": 100, "hub_height_m": 80, "curve": CURVE}


def node_line(x, y, sectors, height=80, name="GridPoint", ground=400):
    """In the format's own widths. Each sector is frequency × 1000, A × 10 and k × 100."""
    head = (
        f"{name:10}{x:10.1f}{y:10.1f}{ground:8.1f}{height:5.1f}{7:5.1f}{2:6.2f}{300:15.1f}{len(sectors):3d}"
    )
    return head + "".join(f"{f:4d}{a:4d}{k:5d}" for f, a, k in sectors)


def random_sectors(rng, shape, count, fastest=120):
    """[*shape, sector, value], in the file's units."""
    frequencies = (1000 * rng.dirichlet(np.full(count, 3), shape)).round()
    size = frequencies.shape
    return np.stack([frequencies, rng.integers(55, fastest, size), rng.integers(150, 330, size)], -1).astype(
        int
    )


def wrg_lines(sectors, first=(0, 0), cell=500, **keys):
    """`sectors` is [row, column, sector, value]."""
    rows, columns = sectors.shape[:2]
    nodes = [
        node_line(first[0] + cell * column, first[1] + cell * row, sectors[row, column], **keys)
        for row in range(rows)
        for column in range(columns)
    ]
    return [f"{columns} {rows} {first[0]} {first[1]} {cell}", *nodes]


def written(name, lines, folder=Path(_FOLDER.name)):
    (folder / name).write_text("\n".join(lines) + "\n")
    return str(folder / name)


def random_resource(seed, low, high, scattered=False, holes=0):
    """The `wind.resource` of rough wind between the corners. Storms are common, for curves that de-rate."""
    rng, cell = np.random.default_rng([seed, 5]), round(float(np.max(np.subtract(high, low))) / 4) + 60
    sectors = random_sectors(rng, (5, 5), int(rng.choice([4, 7])), fastest=int(rng.choice([110, 220])))
    sectors[tuple(rng.integers(5, size=(2, holes)))] = 0
    lines, name = wrg_lines(sectors, np.floor(low).astype(int) - 50, cell), f"{seed}-{low[0]}-{cell}-{holes}"
    return {"file": written(f"{name}.rsf", lines[1:]) if scattered else written(f"{name}.wrg", lines)}


def with_onshore_rules(data, seed):
    """Each of the three is there more often than not. The limits are set so that they bind."""
    rng, data = np.random.default_rng([seed, 6]), copy.deepcopy(data)
    sites = np.array(data["sites"]["points"])
    low, high = sites.min(axis=0), sites.max(axis=0) + 200
    data["turbine"]["hub_height_m"] = 80
    if rng.random() < 0.8:
        resource = random_resource(
            seed, low, high, scattered=rng.random() < 0.25, holes=int(rng.random() < 0.2)
        )
        data = spec(data, wind__sectors=None, wind__resource=resource)
    if rng.random() < 0.6:
        along, across = rng.choice([300, 600, 750]), rng.choice([150, 300])  # ties, where sites are on a grid
        direction = rng.choice([0, 90, rng.uniform(0, 360)])
        data["layout"]["ellipse"] = {
            "along_m": int(along),
            "across_m": int(across),
            "direction_deg": float(direction),
        }
    if rng.random() < 0.8:
        homes = [
            {"x": x, "y": y, "limit_db": 60} for x, y in rng.uniform(low - 500, high + 300, (3, 2)).tolist()
        ]
        if seed % 3 == 2:
            homes[0]["height_m"] = 1.5
            homes[1]["height_m"] = 12
        data["noise"] = {"sound_power_db": SPECTRUM, "receptors": homes, "ground_factor": rng.random()}
        some = sites[rng.permutation(len(sites))[: data["layout"]["max_turbines"]]]
        for home, heard in zip(homes, case_of(data).receptor_levels(some), strict=True):
            home["limit_db"] = heard.level_db + float(rng.choice([0, 0, -0.5, 0.5]))  # 0 is an exact tie
    return data


def onshore_spec(seed, sites=7, most=4):
    """None if the draw contradicts itself, as a substation inside an obstacle does."""
    data = random_spec(seed, sites, most)
    data = with_site_features(data, seed) if seed % 4 > 1 else data
    data = with_permit_rules(data, seed) if seed % 5 == 4 else data
    try:
        case_of(data := with_onshore_rules(data, seed))
    except InputError:
        return None
    return data
