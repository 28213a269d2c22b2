"""The paper's four models on one case, each design valued by the verifier under the true wake model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hpcwind.io.results.writer import FIRST_COLUMNS, result_text
from hpcwind.io.tables.writer import csv_text
from hpcwind.jobs.output import unreceipted
from hpcwind.jobs.output.display import Display
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.jobs.run.solve import SolveJob
from hpcwind.problem.case import Case
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.problem.money.objective import NPV
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.sites.patterns import Pattern
from hpcwind.race.cluster.team import Team
from hpcwind.race.options import Options
from hpcwind.race.storage.lock import FolderLock
from hpcwind.report.numbers import whole
from hpcwind.solvers.protocol import Clock
from hpcwind.verifier.valuation import audit, verify

TITLES = ("no wake", "linear wake", "two-stage", "integrated")
_TABLE = "comparison.csv"
_PICTURE = "comparison.png"
_DESIGNS = tuple(f"model-{number}.json" for number in (1, 2, 3, 4))


@dataclass(frozen=True, eq=False)
class Model:
    """The outcome of one of the four."""

    title: str
    own: Result  # under the model's own objective
    true: Result

    def row(self) -> dict[str, Any]:
        """Its row of `comparison.csv`."""
        return {
            "model": self.title,
            "turbines": len(self.true.design) if self.true.design else None,
            **{name: getattr(self.true, name) for name in FIRST_COLUMNS},
            "audit_npv": self.true.audit.npv if self.true.audit else None,
            "audit_aep_kwh": self.true.audit.aep_kwh if self.true.audit else None,
            "own_status": self.own.status,
            "own_gap": self.own.gap,
            "stop_reason": self.own.stop_reason,
        }

    @property
    def outcome(self) -> str:
        """Its figures, for under its panel."""
        if not self.true.audit:
            return f"no design: {self.own.stop_reason}"
        return f"NPV {whole(self.true.npv)}, audited {whole(self.true.audit.npv)}"


def gains(models: Sequence[Model]) -> str:
    """The last model's gain over each of the others, as optimized and once audited."""
    *others, last = ((model.title, model.true.npv, model.true.audit) for model in models)
    parts = [
        f"{NPV.gap(npv, last[1]):+.1%} over model {title[0]} (audited "
        f"{NPV.gap(audited.npv, last[2].npv):+.1%})"
        for title, npv, audited in others
        if npv is not None and audited and last[1] is not None and last[2]
    ]
    return f"Model {last[0][0]} gains {', '.join(parts)}" if parts else ""


class Comparison:
    """`hpcwind compare`: four races into one folder."""

    def __init__(
        self, team: Team, case: Case, options: Options, folder: Path, display: Display, spent: float
    ) -> None:
        """Prepares the four runs, which share the time limit.

        Args:
            team: the ranks that do the work.
            case: the problem.
            options: how to run it.
            folder: the output folder.
            display: is told of the progress.
            spent: the seconds of that limit that are gone already.
        """
        self._team = team
        self._case = case
        self._folder = folder
        self._display = display
        self._output = OutputFolder(folder, display.warning)
        self._options = replace(options, wake_cache=folder / "wakes", seeks_alternatives=False)
        self._clock = Clock(options.seconds - min(0.1 * options.seconds, 2), spent)

    def run(self) -> list[Model]:
        """Solves them all, and writes the table, the picture and the designs."""
        with FolderLock(self._folder):
            names = (_TABLE, _PICTURE, *_DESIGNS)
            inputs = [source.path for source in self._case.sources]
            self._output.check(names, inputs, unreceipted.of_a_comparison(self._output, _DESIGNS))
            if archive := self._output.set_aside(names):
                self._display.notice(f"the earlier results were moved to {archive}")
            models = [
                Model(f"{number} {title}", own, true)
                for number, (title, (own, true)) in enumerate(zip(TITLES, self._solve_all(), strict=True), 1)
            ]
            self._write(models)
        return models

    def _solve_all(self) -> Iterator[tuple[Result, Result]]:
        """Each takes a share of the time that is left, so a quick one leaves more for the others."""
        case = self._case
        none = replace(case.wake, simplified="none")
        linear = replace(case.wake, simplified="linear")
        for name, wake, share in (("model-1", none, 0.2), ("model-2", linear, 0.25)):
            own = self._solve(name, replace(case, wake=wake), share)
            yield own, self._revalue(own)
        free_cables = tuple(
            replace(cable, cost_per_m=0.0, resistance_ohm_per_km=None) for cable in case.cables
        )
        layout = routed = self._solve("model-3-layout", replace(case, cables=free_cables), 0.4)
        if layout.design and case.cables:
            routed = self._solve(
                "model-3-cables", case.with_fixed_layout(layout.design.turbines), 0.3, fixed_layout=True
            )
        yield layout, self._revalue(routed if routed.design else layout, layout.grid or layout.rows)
        integrated = self._solve("model-4", case, 1.0)
        yield integrated, integrated

    def _solve(self, name: str, case: Case, share: float, fixed_layout: bool = False) -> Result:
        options = replace(
            self._options, time_limit=max(share * self._clock.left, 0.01), fixed_layout=fixed_layout
        )
        job = SolveJob(
            team=self._team,
            case=replace(case, name=name),
            options=options,
            folder=self._folder / "runs" / name,
            display=self._display,
        )
        return job.run(write_outputs=False)

    def _revalue(self, own: Result, pattern: Pattern | None = None) -> Result:
        """The model's bound says nothing of the true problem, so it is left out."""
        true = Result(
            status=own.status, stop_reason=own.stop_reason, bound=None, case_hash=self._case.fingerprint
        )
        if not own.design:
            return true
        design = with_cheapest_cables(
            self._case, own.design.turbines, own.design.parents, own.design.links, own.design.paths
        )
        valuation = verify(self._case, replace(design, pattern=pattern or own.design.pattern))
        audited = audit(self._case, valuation)
        return replace(true, status="feasible", valuation=valuation, audit=audited, found_by=own.found_by)

    def _write(self, models: list[Model]) -> None:
        from hpcwind.report.layout import panels_png  # matplotlib takes long to load

        for name, model in zip(_DESIGNS, models, strict=True):
            self._output.write(name, result_text(self._case, replace(model.true, case_name=self._case.name)))
        inputs = {
            "mean_wind_speed_ms": self._case.wind.mean_speed_ms,
            "rated_kw": self._case.turbine.rated_kw,
        }
        self._output.write(_TABLE, csv_text([model.row() | inputs for model in models]))
        panels = [(f"Model {model.title}", model.outcome, model.true.valuation) for model in models]
        self._output.write(_PICTURE, panels_png(self._case, panels, gains(models)))
