"""The ridge with quiet modes by night, and with a turbulence class in place of its ellipse."""

import statistics
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import yaml

import hpcwind
from benchmarks.measure import Measured, header, measure, row, spread
from benchmarks.onshore import ridge_case
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs

_SEEDS = range(3)
_SECONDS = 60
_RELAXED_LIMITS_DB = (41, 42, 43, 44, 45, 46)
_SECONDS_FOR_A_RELAXED_LIMIT = 15
_STAGES = 100
_MOVES_PER_STAGE = 20_000


def _ridge_with_one_limit(limit_db: Any) -> dict[str, Any]:
    case = ridge_case()
    case["layout"] |= {"min_turbines": 10, "max_turbines": 40}
    case["substations"][0]["max_feeders"] = 8
    case["noise"]["receptors"] = [home | {"limit_db": limit_db} for home in case["noise"]["receptors"]]
    return case


def ridge_with_modes() -> dict[str, Any]:
    case = _ridge_with_one_limit({"day": 50, "night": 40})
    case["turbine"]["modes"] = yaml.safe_load((Path(__file__).parent / "ridge" / "modes.yaml").read_text())
    case["noise"]["periods"] = {"day": 16, "night": 8}
    return case


def ridge_with_turbulence() -> dict[str, Any]:
    case = ridge_case()
    case["layout"] = {"min_turbines": 24, "max_turbines": 24, "min_spacing_m": 200}
    case["turbulence"] = {"ambient": 0.12, "class": "A", "speeds_ms": [7, 25]}
    return case


def _solved(name: str, case: dict[str, Any], seconds: float) -> None:
    runs = [measure("solve", case, "--time-limit", seconds, "--seed", seed) for seed in _SEEDS]
    row(
        name,
        f"{seconds} s",
        spread([len(run.layout) for run in runs], ".0f"),
        spread([run.result["npv"] / 1e6 for run in runs], ".2f"),
        spread([run.result["audit"]["npv"] / 1e6 for run in runs], ".2f"),
        spread([100 * run.result["gap"] for run in runs], ".1f", " %"),
        f"{max(run.peak_gb for run in runs):.2f} GB",
    )


def modes_and_turbulence() -> None:
    header("Case", "Time limit", "Turbines", "NPV in millions", "Audited", "Gap", "Memory")
    _solved("modes", ridge_with_modes(), 120)
    _solved("turbulence", ridge_with_turbulence(), 30)
    ellipse, turbulence = (_moves_a_second(case) for case in (ridge_case(), ridge_with_turbulence()))
    share = statistics.median(turbulence) / statistics.median(ellipse)
    print(f"\nMoves a second: {spread(ellipse, ',.0f')} with the ellipse,")
    print(f"and {spread(turbulence, ',.0f')} with turbulence, which is {share:.0%}.")


def _moves_a_second(spec: dict[str, Any]) -> list[float]:
    """[seed]: of one thread, over a whole annealing run."""
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        case = hpcwind.load_case(spec)
        build = WakeBuild(WakeInputs.of(case), Path(folder) / "wake.h5")
        build.publish(lambda text: None)
        placement = SitePlacement(Model.of(case, build.path))
        Annealing(placement, new_rng(0)).advance(1, 0.0)  # loads the kernels
        rates = []
        for seed in _SEEDS:
            annealing = Annealing(placement, new_rng(seed))
            started = time.perf_counter()
            for stage in range(_STAGES):
                annealing.advance(_MOVES_PER_STAGE, stage / (_STAGES - 1))
            rates.append(_STAGES * _MOVES_PER_STAGE / (time.perf_counter() - started))
    return rates


def layout_first() -> None:
    """The usual way: a layout for one relaxed limit at full power, and then the best modes for it."""
    header("Relaxed limit", "Turbines", "NPV in millions, with the best modes")
    npvs = {}
    for limit_db in _RELAXED_LIMITS_DB:
        count, npvs[limit_db] = _layout_then_modes(limit_db, _SECONDS_FOR_A_RELAXED_LIMIT, seed=0)
        row(f"{limit_db} dB", count, f"{npvs[limit_db] / 1e6:.2f}" if npvs[limit_db] else "too loud")
    best_db = max(npvs, key=npvs.__getitem__)
    counts, best = zip(*(_layout_then_modes(best_db, _SECONDS, seed) for seed in _SEEDS), strict=True)
    row(f"{best_db} dB, in {_SECONDS} s", spread(counts, ".0f"), spread([npv / 1e6 for npv in best], ".2f"))


def _layout_then_modes(limit_db: float, seconds: float, seed: int) -> tuple[int, float]:
    """The number of turbines, and their NPV; 0 if no modes keep the true limits."""
    relaxed = _ridge_with_one_limit(limit_db)
    first: Measured = measure("solve", relaxed, "--time-limit", seconds, "--seed", seed)
    cables = [(cable["from"], cable["to"], cable["type"]) for cable in first.result["cables"]]
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        layout = Path(folder) / "layout.csv"
        rows = (f"{each['id']},{each['x']},{each['y']}\n" for each in first.result["turbines"])
        layout.write_text("id,x,y\n" + "".join(rows))
        valued = hpcwind.evaluate(hpcwind.load_case(ridge_with_modes()), layout, cables=cables)
    is_too_loud = any(home.is_too_loud for home in valued.receptors)
    return len(first.layout), 0.0 if is_too_loud else valued.npv or 0.0
