"""Farms with cable rules, foundations and neighbours. The additions to Horns Rev are made up."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import horns_rev
from benchmarks.measure import first_design_seconds, header, measure, outcome, row, spread
from hpcwind.io.case.file import build_case
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.paths.build import paths_of


def horns_rev_with_rules() -> None:
    header("Design", "Time", "NPV", "Audited NPV", "First design", "Memory")
    case = horns_rev.with_site_rules()
    built = [measure("route", case, "--time-limit", 30, layout=horns_rev.as_built())]
    redesigned = [measure("solve", case, "--time-limit", 75, "--seed", seed) for seed in range(3)]
    for name, runs in (("as built, with `route`", built), ("`solve`", redesigned)):
        row(
            name,
            spread([run.seconds for run in runs], ".0f", " s"),
            spread([run.result["npv"] / 1e6 for run in runs], ".2f", " M"),
            spread([run.result["audit"]["npv"] / 1e6 for run in runs], ".2f", " M"),
            spread(list(map(first_design_seconds, runs)), ".0f", " s"),
            f"{max(run.peak_gb for run in runs):.2f} GB",
        )


def outlines_from_gis() -> None:
    header(
        "Corners",
        "Obstacles",
        "Sites",
        "Reading",
        "Path tables",
        "First design",
        "Time",
        "NPV",
        "Gap",
        "Memory",
    )
    for corners, obstacles, seconds in ((40, 3, 45), (2000, 50, 45), (4700, 50, 90)):
        spec = _ragged_site(corners, obstacles)
        start = time.monotonic()
        case = build_case(YamlFile(Path("site"), spec))
        read = time.monotonic()
        paths_of(case)
        costs = f"{read - start:.1f} s", f"{time.monotonic() - read:.1f} s"
        measured = measure("solve", spec, "--time-limit", seconds)
        total = sum(map(len, case.routing.area + case.routing.obstacles))
        row(
            f"{total:,}",
            obstacles,
            f"{len(case.sites):,}",
            *costs,
            f"{first_design_seconds(measured):.0f} s",
            *outcome(measured),
        )


def _ragged_site(corners: int, obstacles: int) -> dict[str, Any]:
    """A coastline with bays of every size, and round obstacles of 24 corners. 40 turbines in strings."""
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    waves = np.arange(2, 200)[:, None]
    radius = 3000 * (1 + (0.2 / waves * np.sin(waves * angles + rng.uniform(0, 7, waves.shape))).sum(axis=0))
    ring = np.exp(2j * np.pi * np.arange(24) / 24)
    centres = rng.uniform(400, 2300, obstacles) * np.exp(2j * np.pi * rng.random(obstacles))
    outlines = [radius * np.exp(1j * angles), *(centre + rng.uniform(40, 150) * ring for centre in centres)]
    boundary, *exclusions = (np.column_stack([each.real, each.imag]).round(2).tolist() for each in outlines)
    return horns_rev.case_spec() | {
        "sites": {"area": {"boundary": boundary, "exclusions": exclusions, "spacing_m": 160}},
        "layout": {"min_turbines": 40, "max_turbines": 40, "min_spacing_m": 320},
        "substations": [{"x": 0, "y": 0}],
        "routing": {
            "area": "boundary",
            "obstacles": "exclusions",
            "clearance_m": 50,
            "max_cables_per_turbine": 2,
        },
    }
