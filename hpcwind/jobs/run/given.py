"""What the user gave a run beside its case: a start, a baseline and the turbines' names.

They belong to the run. So its checkpoints keep them, and `--resume` needs none of them again.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.io.results.stored import StoredResult
from hpcwind.problem.case import Case, Source
from hpcwind.problem.design import Design
from hpcwind.problem.layout import CablePlan, Layout
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.problem.outcome.record import factors_from, stored_factors
from hpcwind.problem.sites.patterns import pattern_from, stored_pattern
from hpcwind.race.options import Options
from hpcwind.race.storage.checkpoint_format import links_from, stored_links


@dataclass(frozen=True)
class LaidCables:
    """The cables that were found for a baseline."""

    case_hash: str  # of the case in which that layout is fixed
    plan: CablePlan  # with paths only if the case allows detours
    gap: float | None

    @classmethod
    def of(cls, case_hash: str, design: Design, gap: float | None) -> "LaidCables":
        """Those of a design."""
        unstated = (None,) * len(design.cable_ends)
        plan = CablePlan(
            parents=design.parents,
            cable_types=design.cable_types,
            paths=design.paths or unstated,
            lengths_m=unstated,
            links=design.links,
            link_types=design.link_types,
        )
        return cls(case_hash, plan, gap)

    def design(self, turbines: Floats) -> Design:
        """The reverse."""
        plan = self.plan
        return Design(
            turbines=turbines,
            parents=plan.parents,
            cable_types=plan.cable_types,
            links=plan.links,
            link_types=plan.link_types,
            paths=tuple(path for path in plan.paths if path is not None),
        )


@dataclass(frozen=True, eq=False)
class Given:
    """The layouts and their files. `named` is the one whose names the design's turbines take."""

    start: Layout | None = None
    baseline: Layout | None = None
    start_is_baseline: bool = False
    named: Layout | None = None  # whose names the design's turbines take
    files: tuple[Source, ...] = ()
    baseline_cables: LaidCables | None = None
    fitted_factors: FactorsBySpeed | None = (
        None  # with `wake.calibrate`; the checkpoint's bounds rest on them
    )

    @classmethod
    def now(cls, options: Options) -> "Given":
        """What this command was given."""
        start = None if options.start_layout is None else Layout(options.start_layout)
        return cls(
            start=start,
            baseline=options.baseline,
            start_is_baseline=options.start_is_baseline,
            named=options.named_layout,
            files=options.layout_files,
        )

    @classmethod
    def in_checkpoint(cls, stored: dict[str, Any]) -> "Given":
        """The reverse of `stored_form`."""
        files = (Source(Path(row["path"]), row["role"], sha256=row["sha256"]) for row in stored["files"])
        return cls(
            start=_layout_from(stored["start"]),
            baseline=_layout_from(stored["baseline"]),
            start_is_baseline=stored["start_is_baseline"],
            named=_layout_from(stored["named"]),
            files=tuple(files),
            baseline_cables=_cables_from(stored["baseline_cables"]),
            fitted_factors=factors_from(stored.get("strength_factors")),
        )

    @classmethod
    def in_result(cls, case: Case, stored: StoredResult) -> "Given":
        """What a result shows of it, for a run whose checkpoint is lost or older than format 5."""
        old = stored.baseline if stored.baseline and not any(stored.baseline.structure_faults(case)) else None
        baseline = _layout_of(old) if old else None
        design = _layout_of(stored)
        named = next((layout for layout in (design, baseline) if layout and layout.names), None)
        given = cls(baseline=baseline, named=None if case.named_sites and not baseline else named)
        if case.wake.calibrates:
            given = replace(given, fitted_factors=factors_from(stored.strength_factors))
        if not old:
            return given
        if old.cables_given and baseline:
            return replace(given, baseline=replace(baseline, cables=old.cable_plan(case)))
        cables = LaidCables.of(old.case_hash or "", old.design(case), old.cable_gap)
        return replace(given, baseline_cables=cables)

    def after(self, earlier: "Given") -> "Given":
        """Joins it with what an earlier run was given.

        What is given now goes first, but a new start does not displace a baseline that was asked for.
        """
        keeps_baseline = not self.baseline or (
            self.start_is_baseline and earlier.baseline and not earlier.start_is_baseline
        )
        roles = {file.role for file in self.files} | (set() if keeps_baseline else {"baseline"})
        return Given(
            start=self.start or earlier.start,
            baseline=(earlier if keeps_baseline else self).baseline,
            start_is_baseline=(earlier if keeps_baseline else self).start_is_baseline,
            named=self.named if self.named and (self.named.names or not earlier.named) else earlier.named,
            files=(*self.files, *(file for file in earlier.files if file.role not in roles)),
            baseline_cables=earlier.baseline_cables,
            fitted_factors=earlier.fitted_factors,
        )

    def stored_form(self) -> dict[str, Any]:
        """The `given` of a checkpoint of version 5. The keys must stay as they are."""
        return {
            "start": _stored_layout(self.start),
            "baseline": _stored_layout(self.baseline),
            "named": _stored_layout(self.named),
            "start_is_baseline": self.start_is_baseline,
            "files": [
                {"role": file.role, "path": str(file.path), "sha256": file.sha256} for file in self.files
            ],
            "baseline_cables": _stored_cables(self.baseline_cables),
            **({"strength_factors": stored_factors(self.fitted_factors)} if self.fitted_factors else {}),
        }


def _stored_cables(cables: LaidCables | None) -> dict[str, Any] | None:
    if cables is None:
        return None
    return {"case_hash": cables.case_hash, **_stored_plan(cables.plan), "gap": cables.gap}


def _cables_from(stored: dict[str, Any] | None) -> LaidCables | None:
    if not stored:
        return None
    return LaidCables(case_hash=stored["case_hash"], plan=_plan_from(stored), gap=stored["gap"])


def _stored_plan(plan: CablePlan) -> dict[str, Any]:
    return {
        "parents": plan.parents,
        "cable_types": plan.cable_types,
        "paths": [None if path is None else path.tolist() for path in plan.paths],
        "lengths_m": plan.lengths_m,
        **stored_links(plan),
    }


def _plan_from(stored: dict[str, Any]) -> CablePlan:
    unstated = [None] * len(stored["parents"])
    return CablePlan(
        parents=tuple(stored["parents"]),
        cable_types=tuple(stored["cable_types"]),
        paths=tuple(np.array(path) if path else None for path in stored.get("paths", unstated)),
        lengths_m=tuple(stored.get("lengths_m", unstated)),
        **links_from(stored),
    )


def _stored_layout(layout: Layout | None) -> dict[str, Any] | None:
    if layout is None:
        return None
    return {
        "xy": layout.xy.tolist(),
        "names": layout.names,
        "cables": _stored_plan(layout.cables) if layout.cables else None,
        "pattern": stored_pattern(layout.pattern),
        **({"modes": layout.modes} if layout.modes else {}),
    }


def _layout_from(stored: dict[str, Any] | None) -> Layout | None:
    if not stored:
        return None
    return Layout(
        xy=np.array(stored["xy"]),
        names=tuple(stored["names"]),
        cables=_plan_from(stored["cables"]) if stored.get("cables") else None,
        pattern=pattern_from(stored.get("pattern")),
        modes=tuple(map(tuple, stored.get("modes", ()))),
    )


def _layout_of(stored: StoredResult) -> Layout:
    """With its names, unless they are only hpcwind's numbers."""
    names = tuple(turbine.id for turbine in stored.turbines)
    are_numbers = names == tuple(f"T{number + 1}" for number in range(len(names)))
    places = np.array([(turbine.x, turbine.y) for turbine in stored.turbines])
    return Layout(places, () if are_numbers else names, modes=stored.mode_names())
