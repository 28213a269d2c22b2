"""Farms of real size."""

import re
import time
from pathlib import Path

import numpy as np

from benchmarks import horns_rev
from benchmarks.measure import Measured, first_design_seconds, header, measure, outcome, row
from hpcwind.io.case.file import build_case
from hpcwind.io.files.yaml_file import YamlFile


def _milestones(measured: Measured) -> tuple[str, str]:
    """When the tensor was ready, and when the first design was."""
    tensor = re.search(r"\[ *([\d.]+) s\] the wake tensor is ready", measured.log)
    return f"{tensor[1]} s" if tensor else "-", f"{first_design_seconds(measured):.1f} s"


def horns_rev_redesign() -> None:
    header("Design", "Time", "NPV", "Gap", "Memory", "Audited NPV", "Cables", "Tensor", "First design")
    case = horns_rev.case_spec()
    built = measure("route", case, "--time-limit", 30, layout=horns_rev.as_built())
    redesigned = measure("solve", case, "--time-limit", 300)
    for name, measured in (("as built, with `route`", built), ("`solve`", redesigned)):
        money = (
            f"{value:,.0f}" for value in (measured.result["audit"]["npv"], measured.result["cable_cost"])
        )
        row(name, *outcome(measured), *money, *_milestones(measured))


def ten_thousand_sites() -> None:
    header("Sites", "Turbines", "Non-zeros", "Time", "NPV", "Gap", "Memory", "Tensor", "First design")
    from hpcwind.wake.tensor import WakeInputs

    for side, turbines, seconds in ((50, 50, 20), (71, 100, 40), (100, 200, 150)):
        edge = 100 * side
        case = horns_rev.case_spec() | {
            "sites": {"grid": {"x": [0, edge], "y": [0, edge], "nx": side, "ny": side}},
            "layout": {"min_turbines": turbines, "max_turbines": turbines, "min_spacing_m": 320},
            "substations": [
                {"x": x * edge + 7, "y": y * edge, "max_feeders": 8}
                for x, y in ((0.25, 0.3), (0.75, 0.3), (0.5, 0.75))
            ],
        }
        nonzeros = WakeInputs.of(build_case(YamlFile(Path("farm"), case))).estimate_nonzeros()
        measured = measure("solve", case, "--time-limit", seconds)
        row(f"{side**2:,}", turbines, f"{nonzeros / 1e6:.0f} M", *outcome(measured), *_milestones(measured))


def tensor_beside_pywake() -> None:
    """The same work on both sides: g for every pair of Horns Rev's candidate sites, in every direction."""
    spec = horns_rev.case_spec()
    case = build_case(YamlFile(Path("horns-rev"), spec))
    ours = measure("wake", spec)
    deficit_model = horns_rev.pywake_model().wake_deficitModel
    east = case.sites[:, 0][None] - case.sites[:, 0][:, None]
    north = case.sites[:, 1][None] - case.sites[:, 1][:, None]
    diameter = np.full((len(east), 1), 80.0)
    ones = np.ones((len(east), 1, 1))
    start = time.monotonic()
    nonzeros = 0
    for angle in np.radians(case.wind.direction_deg):
        along = (-east * np.sin(angle) - north * np.cos(angle))[:, :, None, None]
        aside = np.abs(east * np.cos(angle) - north * np.sin(angle))[:, :, None, None]
        given = {
            "ct_ilk": ones,
            "WS_ilk": ones,
            "WS_eff_ilk": ones,
            "D_src_il": diameter,
            "D_dst_ijl": diameter[None],
        }
        given |= {"dw_ijlk": along, "cw_ijlk": aside, "hcw_ijlk": aside, "dh_ijlk": 0 * aside}
        given["wake_radius_ijlk"] = deficit_model.wake_radius(**given)
        given["wake_radius_ijl"] = given["wake_radius_ijlk"][..., 0]
        nonzeros += int(np.count_nonzero(deficit_model(**given) * (along > 1e-6)))
    header("Program", "Time", "Non-zeros")
    row("`hpcwind wake`, whole command", f"{ours.seconds:.1f} s", "")
    row("PyWake's `NOJDeficit`, the arithmetic alone", f"{time.monotonic() - start:.1f} s", f"{nonzeros:,}")
