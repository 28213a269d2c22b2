"""Whatever a file holds, it is read or refused: with no other exception, no stray warning and no hang."""

import os
import random
import re
import signal

import numpy as np
import pytest
import yaml

from hpcwind import InputError, load_case
from hpcwind.jobs.layouts.evaluation import evaluate
from hpcwind.problem.layout import Layout
from hpcwind.report.as_read import case_as_read
from tests.support.cases import CURVE, spec, write_case
from tests.support.commands import finish, start, wait_for
from tests.support.reading import with_warnings

TABLES = {
    "sites.csv": "Name,x (m),y (m)\nA,0,0\nB,500,0\nC,1000,0.5\nTotal,1500,0.5\n",
    "curve.csv": "Speed;Power;Ct\nm/s;kW;-\n3;0;0,9\n9;2000;0,8\n12;3000;0,5\n25;3000;0,1\n",
    "sectors.csv": "Sector\tf (%)\tA\tk\nN\t10\t9\t2\nE\t20\t10\t2\nS\t30\t11\t2.2\nW\t40\t12\t2.4\n",
    "table.csv": "direction,5,9,13\n0,1,2,1\n120,3,4,2\n240,3,1,2\n",
    "depth.csv": "x,y,Depth (m)\n0,0,10\n900,0,20\n900,900,30\n",
    "depth.asc": "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 500\n-9999 -20\n-10 -30\n",
    "series.csv": "time,WS100,WD100\n00:00,7.2,268\n01:00,0,\n02:00,9.9,2\n03:00,12,100\n",
}
ODD = [
    *[
        "",
        "0",
        "-1",
        "1e308",
        "1e-320",
        "9" * 400,
        "1e9",
        "nan",
        ".inf",
        "-0",
        "0.001",
        "360",
        "²",
        "1,5",
        "true",
    ],
    *[
        "[]",
        "{}",
        "[[]]",
        "[1, 2]",
        "{a: 1}",
        "null",
        "~x",
        "*a",
        "&a",
        "? [1]",
        "<<",
        "!!binary x",
        "|",
        "'",
    ],
    *['"', "\0", "\n", ",", ";", "\t", " ", "#", "%", "(", "Total", "x", "\ufeff", "é", "."],
]
AREA = {
    "boundary": [[0, 0], [900, 0], [900, 900]],
    "spacing_m": 300,
    "exclusions": [[[400, 100], [500, 100], [450, 200]]],
}


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.findall(r"[\w.]+|.|\n", text) if rng.random() < 0.8 else text.splitlines(keepends=True)
        if not parts:
            break
        words = [at for at, part in enumerate(parts) if part[0].isdigit()]
        at = rng.choice(words) if words and rng.random() < 0.5 else rng.randrange(len(parts))
        parts[at] = rng.choice([rng.choice(ODD)] * 4 + ["", parts[at] * 2, rng.choice(parts)])
        text = "".join(parts)
    return text


def sound_files(rng):
    form = rng.choice(["sectors", "table", "series"])
    in_files = {
        "sites": {"file": "sites.csv"},
        "turbine": {
            "rotor_diameter_m": 100,
            "hub_height_m": 90,
            "rated_kw": 3000,
            "curve": {"file": "curve.csv"},
        },
        "wind": {form: {"file": f"{form}.csv"}, "height_m": 100, "shear_exponent": 0.1, "subdivisions": 1},
    }
    inline = {"sites": {"area": AREA}, "turbine": {"rotor_diameter_m": 100, "curve": CURVE}}
    inline |= {
        "routing": {
            "area": ["boundary", [[0, 10], [300, -400], [300, 10]]],
            "obstacles": "exclusions",
            "clearance_m": 5,
        },
        "substations": [{"x": 250, "y": -100}],
        "foundations": {
            "depth": {"file": rng.choice(["depth.csv", "depth.asc"])},
            "depth_m": [0, 50],
            "cost": [0, 9],
        },
        "neighbours": {"points": [[-500, 0]], "rotor_diameter_m": 90},
    }
    changes = rng.choice([in_files, in_files, inline, {}])
    files = {"case.yaml": yaml.safe_dump(spec(**changes), default_flow_style=None)}
    return files | {name: TABLES[name] for name in TABLES if name in files["case.yaml"]}


def use(path):
    case = load_case(path)
    case_as_read(case)
    assert len(case.fingerprint) == 64
    return evaluate(case, Layout(case.sites[:2])).aep_kwh


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_mutated_files_are_read_or_refused(tmp_path, seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(100):
        files = sound_files(rng)
        victim = rng.choice(list(files))
        files[victim] = mutated(files[victim], rng)
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        try:
            assert np.isfinite(with_warnings(use, tmp_path / "case.yaml")[0]), files[victim]
            outcomes.add("read")
        except InputError as error:
            assert re.match(r"'?/", str(error)), files[victim]
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_thousands_of_identical_sites_are_one(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n" + "5,5\n" * 19_000 + "900,0\n")
    case, warned = with_warnings(load_case, write_case(tmp_path, sites={"file": "sites.csv"}))
    assert len(case.sites) == 2 and "dropped 18999 site(s): repeated" in warned


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("wind__speed_bin_edges_ms", np.linspace(0, 30, 100_001).tolist(), "100,000 speed bins"),
        ("substations", [{"x": 1, "y": 1}] * 19_000, "19,000 entries"),
        ("name", "NESTED", "nested more than 50 deep|nesting depth"),
        ("name", "LOOP", "an alias contains itself"),
    ],
    ids=["bins", "substations", "depth", "loop"],
)
def test_endless_input_is_refused(tmp_path, key, value, message):
    text = yaml.dump(spec(**{key: value}), Dumper=yaml.CSafeDumper, default_flow_style=None)
    (tmp_path / "case.yaml").write_text(text.replace("NESTED", "[" * 100_000).replace("LOOP", "&a [*a]"))
    with pytest.raises(InputError, match=message):
        load_case(tmp_path / "case.yaml")


@pytest.mark.slow
def test_a_signal_is_heard_while_the_input_is_read(tmp_path):
    os.mkfifo(tmp_path / "sites.csv")
    process = start("solve", write_case(tmp_path, sites={"file": "sites.csv"}), cwd=tmp_path)
    with (tmp_path / "sites.csv").open("w"):  # returns once the command reads it
        process.send_signal(signal.SIGTERM)
        wait_for(lambda: process.poll() is not None)
    assert "interrupted by SIGTERM" in finish(process, status=4).stderr
