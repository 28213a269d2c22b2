"""Solving one case into one folder."""

import functools
import platform
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from hpcwind import __version__
from hpcwind.base.errors import HpcwindError, InputError
from hpcwind.base.files import partial_path, remove_partial_files
from hpcwind.io.result_file import result_text
from hpcwind.io.stored_result import read_result
from hpcwind.jobs import folder as files
from hpcwind.jobs.baseline import BaselineJob, CabledLayout
from hpcwind.jobs.display import Display
from hpcwind.jobs.layouts import with_names
from hpcwind.jobs.ownership import OutputFolder
from hpcwind.problem.case import Case
from hpcwind.problem.infeasibility import why_infeasible, why_search_found_none
from hpcwind.problem.result import Result, Status, finite
from hpcwind.race import coordinator
from hpcwind.race.board import Board
from hpcwind.race.checkpoint import Checkpoint, load_checkpoint
from hpcwind.race.coordinator import Paths, Race
from hpcwind.race.lineup import Lineup, plan_lineup
from hpcwind.race.lock import FolderLock
from hpcwind.race.options import Options
from hpcwind.race.team import Team, idle_core_advice
from hpcwind.solvers.protocol import Clock
from hpcwind.solvers.registry import START_LAYOUT
from hpcwind.verifier.advice import missing_rules
from hpcwind.verifier.valuation import (
    MOST_TURBINES_REVALUED,
    InfeasibleDesignError,
    audit,
    audit_warning,
    audited_indicators,
    under_every_model,
)
from hpcwind.wake.store import is_foreign
from hpcwind.wake.tensor import WakeInputs, check_size

_PACKAGES = (
    "numpy",
    "numba",
    "torch",
    "h5py",
    "highspy",
    "pyomo",
    "pyscipopt",
    "gurobipy",
    "mpi4py",
    "shapely",
)
_AUDIT_SECONDS = 2e-5  # under all the wake models, for each pair of turbines and each speed
_ORDINARY_ENDS = (
    coordinator.GAP_CLOSED,
    coordinator.INFEASIBLE,
    coordinator.TIME_LIMIT,
    coordinator.ALL_ENDED,
)


class SolveJob:
    """Also the race's observer, which keeps the best design on disk."""

    def __init__(
        self,
        team: Team,
        case: Case,
        options: Options,
        folder: Path,
        display: Display,
        spent_seconds: float = 0.0,
        warnings: Sequence[str] = (),
    ) -> None:
        self._team, self._case, self._options, self._display = team, case, options, display
        self._folder = folder.absolute()
        self._output = OutputFolder(self._folder, self.warning)
        # The audit and the pictures come after the race, and should still fit the time limit.
        audits = 1 + (options.baseline is not None)
        closing = min(
            0.1 * options.time_limit,
            2
            + audits
            * _AUDIT_SECONDS
            * min(case.most_turbines, MOST_TURBINES_REVALUED) ** 2
            * len(case.wind.speed_ms),
        )
        self._clock = Clock(options.time_limit - closing, spent_seconds)
        self._warnings = list(warnings)
        self._noticed: set[str] = set()
        self._earlier_files = self._folder

    def run(self, write_outputs: bool = True) -> Result:
        cause = why_infeasible(self._case)
        lineup = None if cause else self._plan()  # may refuse, so it comes before any file is touched
        lock = FolderLock(self._folder)
        if self._options.resume:  # a job that lost its node may be started again at once
            lock.outwait_lost_node(self.notice, lambda: self._team.stop.reason)
        with lock:
            inputs = [*(source.path for source in self._case.sources), *self._options.inputs]
            unreceipted = files.check_run_folder(self._output, self._case, inputs)
            if write_outputs:
                files.load_plotting_meanwhile()
            try:
                checkpoint = self._open_folder(unreceipted)
                result = self._race(lineup, checkpoint) if lineup else self._result("infeasible", cause or "")
                if write_outputs:
                    if result.valuation and result.audit and not result.interrupted:
                        old = result.baseline.design.turbines if result.baseline else None
                        values = under_every_model(self._case, result.valuation, result.audit, old)
                        result = replace(result, wake_models=tuple(values), seconds=self._clock.elapsed)
                    files.write_outputs(self._output, self._case, result)
            finally:
                remove_partial_files(self._folder, "*")  # only the lock's owner may
        return result

    def notice(self, text: str) -> None:
        if text not in self._noticed:  # every rank may say the same
            self._noticed.add(text)
            self._display.notice(text)

    def warning(self, text: str) -> None:
        self._warnings.append(text)
        self._display.warning(text)

    def progress(self, seconds: float, board: Board) -> None:
        self._display.progress(seconds, board)

    def design_found(self, board: Board) -> None:
        self._output.write(
            files.BEST, result_text(self._case, self._result("feasible", "still running", board))
        )

    def _plan(self) -> Lineup:
        case, options, team = self._case, self._options, self._team
        if options.start_layout is not None and len(options.start_layout) not in case.counts:
            raise InputError(
                f"the start layout has {len(options.start_layout)} turbines, but the case allows "
                f"{case.counts[0]} to {case.counts[-1]}. Change the layout, or the case's layout keys."
            )
        cores = team.cores(options.threads)
        if options.threads and options.threads > max(cores):
            self.notice(f"{options.threads} threads were asked for, but a rank has only {max(cores)} core(s)")
        hosts = Counter(seat.host for seat in team.seats)
        check_size(case, 0 if options.fixed_layout else max(hosts.values()))
        ranks = (
            f" in {len(cores)} ranks on {len(hosts)} node(s), {team.world.vendor}" if len(cores) > 1 else ""
        )
        size = (
            f"{'free placement' if case.free_area else f'{len(case.sites):,} sites'}, "
            f"{len(case.wind.direction_deg)} directions"
        )
        self.notice(f"{case.name}: {size}; {sum(cores)} core(s){ranks}")
        if advice := idle_core_advice(team.seats, options.threads):
            self.warning(advice)
        lineup = plan_lineup(case, options, cores)
        for entry, reason in lineup.unavailable if options.portfolio != "auto" else ():
            self.warning(f"{entry} is unavailable: {reason}")
        if lineup.waiting and options.portfolio != "auto":
            self.notice(f"waiting for a free core: {', '.join(map(str, lineup.waiting))}")
        return lineup

    def _open_folder(self, unreceipted: set[str]) -> Checkpoint | None:
        checkpoint = None
        if self._options.resume:
            checkpoint = load_checkpoint(self._folder, self._case, self.warning)
            self.notice(
                f"resuming after {checkpoint.seconds:,.0f} s of earlier work"
                if checkpoint
                else "there is no checkpoint to resume from; starting anew"
            )
        if archive := self._output.set_aside(
            unreceipted if checkpoint else files.names_in_use(self._output, self._case)
        ):
            self._earlier_files = archive
            self.notice(f"the earlier results were moved to {archive}")
        return checkpoint

    def _race(self, lineup: Lineup, checkpoint: Checkpoint | None) -> Result:
        case, options = self._case, self._options
        scratch = partial_path(self._folder / "scratch")
        paths = Paths(self._folder, self._wake_file(scratch), scratch)
        baseline = self._cable_the_baseline(scratch / "baseline")
        race = Race(self._team, case, options, lineup, paths, self._clock, self)
        if checkpoint:
            race.resume(checkpoint)
        if options.resume:
            self._recover(race)
        if baseline:
            with suppress(InfeasibleDesignError):  # it need not stand on the sites, or keep the spacing
                finder = START_LAYOUT if options.start_is_baseline else "baseline"
                race.board.submit(replace(baseline.valuation.design, names=()), finder)
        reason = race.run()
        if options.wake_cache and paths.wake_file.parent != scratch and paths.wake_file.exists():
            files.link_wake_file(paths.wake_file, self._folder, self.notice)
        board = race.board
        status: Status = "feasible" if board.best else "no_solution"
        if reason in (coordinator.GAP_CLOSED, coordinator.INFEASIBLE):
            status = "optimal" if board.best else "infeasible"
        result = self._result(status, reason + why_search_found_none(case) * (status == "infeasible"), board)
        return replace(
            self._audited(result, baseline),
            runs=race.runs,
            racers=race.table(),
            interrupted=reason not in _ORDINARY_ENDS,
            versions=dict(_versions(self._team.world.vendor)),
        )

    def _cable_the_baseline(self, scratch: Path) -> CabledLayout | None:
        if not (layout := self._options.baseline):
            return None
        earlier = self._earlier_files / files.RESULT if self._options.resume else None
        job = BaselineJob(self._team, self._case, layout, self.notice, self.warning)
        return job.run(self._options, self._clock, scratch, earlier)

    def _audited(self, result: Result, baseline: CabledLayout | None) -> Result:
        if not (best := result.valuation):
            return result
        case, audited = self._case, audit(self._case, best)
        if case.wake.is_physical and (
            text := audit_warning(case, best.design.turbines, best.npv, audited.npv)
        ):
            self.warning(text)
        for text in missing_rules(case, best):
            self.warning(text)
        return replace(
            result,
            audit=audited,
            indicators=audited_indicators(case, best, audited),
            baseline=baseline.against(case, best, audited) if baseline else None,
            warnings=tuple(self._warnings),
            seconds=self._clock.elapsed,
        )

    def _wake_file(self, scratch: Path) -> Path:
        cache = self._options.wake_cache
        name = f"{WakeInputs.of(self._case).key[:24]}.h5"
        path = cache.absolute() / name if cache else self._folder / files.WAKE
        if self._options.fixed_layout or self._case.free_area or not is_foreign(path):
            return path
        self.warning(
            f"{path} is not a wake file as hpcwind wrote it; it is left alone, and the tensor is not kept"
        )
        return scratch / files.WAKE

    def _recover(self, race: Race) -> None:
        """The newest design may be missing from the checkpoint, if that was damaged or not yet written.

        The finished annealing runs are only in the result.
        """
        for name in (files.RESULT, files.BEST):
            with suppress(HpcwindError):
                stored = read_result(self._earlier_files / name)
                if stored.case_hash == self._case.fingerprint and not any(
                    stored.structure_faults(self._case)
                ):
                    race.board.submit(stored.design(self._case), stored.found_by or name)
                    race.runs = race.runs or stored.independent_runs

    def _result(self, status: Status, reason: str, board: Board | None = None) -> Result:
        best, named = board.best if board else None, self._options.named_layout
        if not (named and named.names) and not self._options.fixed_layout:
            named = self._case.named_sites
        return Result(
            status=status,
            stop_reason=reason,
            bound=finite(board.bound) if board else None,
            valuation=best and replace(best, design=with_names(best.design, named)),
            found_by=board.found_by if board else None,
            proved_by=board.proved_by if board else None,
            history=tuple(board.history) if board else (),
            fixed_layout=self._options.fixed_layout,
            free_placement=bool(self._case.free_area),
            seconds=self._clock.elapsed,
            portfolio=self._options.portfolio,
            seed=int(self._options.seed),
            requested_gap=self._options.gap,
            time_limit=self._options.time_limit,
            case_name=self._case.name,
            case_hash=self._case.fingerprint,
            warnings=tuple(self._warnings),
            versions={"hpcwind": __version__},
        )


@functools.cache
def _versions(mpi: str) -> dict[str, str]:
    versions = {"hpcwind": __version__, "python": platform.python_version()} | ({"mpi": mpi} if mpi else {})
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
