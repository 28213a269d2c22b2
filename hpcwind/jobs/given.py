"""What the user gave a run beside its case: a start, a baseline and the turbines' names.

They belong to the run. So its checkpoints keep them, and `--resume` needs none of them again.
"""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.io.results.stored import StoredResult
from hpcwind.io.results.writer import source_row
from hpcwind.problem.case import Case, Source
from hpcwind.problem.layout import CablePlan, Layout
from hpcwind.problem.patterns import pattern_from
from hpcwind.race.options import Options


@dataclass(frozen=True)
class LaidCables:
    """The cables that were found for a baseline."""

    case_hash: str  # of the case in which that layout is fixed
    parents: tuple[int, ...]
    cable_types: tuple[str, ...]
    gap: float | None


@dataclass(frozen=True, eq=False)
class Given:
    """The layouts and their files. `named` is the one whose names the design's turbines take."""

    start: Layout | None = None
    baseline: Layout | None = None
    start_is_baseline: bool = False
    named: Layout | None = None  # whose names the design's turbines take
    files: tuple[Source, ...] = ()
    baseline_cables: LaidCables | None = None

    @classmethod
    def now(cls, options: Options) -> "Given":
        """What this command was given."""
        start = None if options.start_layout is None else Layout(options.start_layout)
        return cls(
            start, options.baseline, options.start_is_baseline, options.named_layout, options.layout_files
        )

    @classmethod
    def in_checkpoint(cls, stored: dict[str, Any]) -> "Given":
        """From a `stored_form`."""
        layouts: dict[str, Any] = {
            key: _layout_from(layout) for key in ("start", "baseline", "named") if (layout := stored[key])
        }
        cables = stored["baseline_cables"]
        return cls(
            **layouts,
            start_is_baseline=stored["start_is_baseline"],
            files=tuple(Source(Path(row["path"]), row["role"], (), row["sha256"]) for row in stored["files"]),
            baseline_cables=cables and LaidCables(**cables),
        )

    @classmethod
    def in_result(cls, case: Case, stored: StoredResult) -> "Given":
        """What a result shows of it, for a run whose checkpoint is lost or older than format 5."""
        old = stored.baseline if stored.baseline and not any(stored.baseline.structure_faults(case)) else None
        baseline, design = _layout_of(old) if old else None, _layout_of(stored)
        named = next((layout for layout in (design, baseline) if layout and layout.names), None)
        given = cls(baseline=baseline, named=None if case.named_sites and not baseline else named)
        if not old:
            return given
        if old.cables_given and baseline:
            return replace(given, baseline=replace(baseline, cables=old.cable_plan(case)))
        tree = old.design(case)
        cables = LaidCables(old.case_hash or "", tree.parents, tree.cable_types, old.cable_gap)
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
            self.start or earlier.start,
            (earlier if keeps_baseline else self).baseline,
            (earlier if keeps_baseline else self).start_is_baseline,
            self.named if self.named and (self.named.names or not earlier.named) else earlier.named,
            (*self.files, *(file for file in earlier.files if file.role not in roles)),
            earlier.baseline_cables,
        )

    def stored_form(self) -> dict[str, Any]:
        """Plain values for a checkpoint."""
        layouts = {"start": self.start, "baseline": self.baseline, "named": self.named}
        return {
            **{key: each and _stored_layout(each) for key, each in layouts.items()},
            "start_is_baseline": self.start_is_baseline,
            "files": list(map(source_row, self.files)),
            "baseline_cables": self.baseline_cables and asdict(self.baseline_cables),
        }


def _stored_layout(layout: Layout) -> dict[str, Any]:
    plan = layout.cables
    paths = [path if path is None else path.tolist() for path in plan.paths] if plan else None
    return {
        "xy": layout.xy.tolist(),
        "names": layout.names,
        "cables": plan and vars(plan) | {"paths": paths},
        "pattern": layout.pattern and asdict(layout.pattern),
    }


def _layout_from(stored: dict[str, Any]) -> Layout:
    if plan := stored.get("cables"):
        paths = tuple(path and np.array(path) for path in plan["paths"])
        plan = CablePlan(tuple(plan["parents"]), tuple(plan["cable_types"]), paths, tuple(plan["lengths_m"]))
    return Layout(np.array(stored["xy"]), tuple(stored["names"]), plan, pattern_from(stored.get("pattern")))


def _layout_of(stored: StoredResult) -> Layout:
    """With its names, unless they are only hpcwind's numbers."""
    names = tuple(turbine.id for turbine in stored.turbines)
    are_numbers = names == tuple(f"T{number + 1}" for number in range(len(names)))
    return Layout(np.array([(t.x, t.y) for t in stored.turbines]), () if are_numbers else names)
