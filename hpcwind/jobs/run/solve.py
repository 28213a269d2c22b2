"""Solving one case into one folder."""

import functools
import platform
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from hpcwind.advice.short_searches import doubts_about_the_search
from hpcwind.base.errors import HpcwindError, InputError
from hpcwind.base.files import partial_path, remove_partial_files
from hpcwind.base.version import VERSION
from hpcwind.io.case.sources import distinct_files, sources_of
from hpcwind.io.results.stored import StoredResult, read_result
from hpcwind.io.results.writer import result_text
from hpcwind.io.windio.writer import what_windio_lacks
from hpcwind.jobs.output import folder as files
from hpcwind.jobs.output.display import Display
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.jobs.run.appraisal import Appraisal
from hpcwind.jobs.run.baseline import BaselineJob, CabledLayout
from hpcwind.jobs.run.calibration import CalibrationJob
from hpcwind.jobs.run.given import Given
from hpcwind.jobs.run.names import with_names
from hpcwind.jobs.run.own_yield import with_yield_model
from hpcwind.problem.case import Case, Source
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.record import Status, stored_factors
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.problem.proofs.infeasibility import why_infeasible, why_none_was_found, why_search_found_none
from hpcwind.race import coordinator
from hpcwind.race.alternatives import may_have_alternatives, seconds_for_alternatives
from hpcwind.race.board import Board
from hpcwind.race.cluster.team import Team, idle_core_advice
from hpcwind.race.coordinator import Race, RaceFiles
from hpcwind.race.lcoe import LcoeRace
from hpcwind.race.lineup import Lineup, plan_lineup
from hpcwind.race.options import Options
from hpcwind.race.storage.checkpoint import load_checkpoint, save_checkpoint
from hpcwind.race.storage.checkpoint_format import Checkpoint
from hpcwind.race.storage.lock import FolderLock
from hpcwind.solvers.protocol import Clock
from hpcwind.solvers.registry import START_LAYOUT
from hpcwind.verifier.valuation import InfeasibleDesignError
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
_USUAL_ALTERNATIVES = 2  # for which time is kept back for the yield model
_MOST_FOR_THE_YIELD_MODEL = 0.3  # of the time that is left
_ORDINARY_ENDS = (
    coordinator.GAP_CLOSED,
    coordinator.INFEASIBLE,
    coordinator.TIME_LIMIT,
    *coordinator.ALL_ENDED_TEXTS,
)


class SolveJob:
    """One run: it opens the folder, cables the baseline, races, audits, and writes the outputs.

    It is also the race's `Observer`, and keeps the best design on disk.
    """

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
        """Prepares one run. It touches no file yet.

        Args:
            team: the ranks that do the work.
            case: the problem.
            options: how to run it.
            folder: the output folder.
            display: is told of the progress.
            spent_seconds: of the time limit, that are gone already.
            warnings: those from reading the case, which the result keeps too.
        """
        self._team = team
        self._case = case
        self._options = options
        self._display = display
        self._folder = folder.absolute()
        self._output = OutputFolder(self._folder, self.warning)
        self._clock = Clock(options.seconds, spent_seconds)
        self._appraisal = Appraisal(case=case, clock=self._clock, stop=team.stop, warn=self.warning)
        self._given = Given.now(options)
        self._warnings = list(warnings)
        self._noticed: set[str] = set()
        self._earlier_files = self._folder
        self._alternatives: list[Valuation] = []
        self._must_load_plotting = False

    def run(self, write_outputs: bool = True) -> Result:
        """Does all that. Raises `InputError` before any file is touched, if the run cannot be made."""
        cause = why_infeasible(self._case)
        lineup = None if cause else self._plan()  # may refuse, so it comes before any file is touched
        lock = FolderLock(self._folder)
        if self._options.resume:  # a job that lost its node may be started again at once
            lock.outwait_lost_node(self.notice, lambda: self._team.stop.reason)
        with lock:
            sources = (*self._case.sources, *self._options.layout_files, *self._yield_model_files())
            inputs = [*(source.path for source in sources), *self._options.inputs]
            own_model = self._options.yield_model
            unreceipted = files.check_run_folder(self._output, self._case, inputs)
            self._must_load_plotting = write_outputs
            try:
                checkpoint = self._open_folder(unreceipted)
                is_owed = any(map(_lacks_an_audit, self._earlier_results()))
                result = self._race(lineup, checkpoint) if lineup else self._result("infeasible", cause or "")
                if write_outputs:
                    result = self._appraisal.with_other_wake_models(result, is_owed)
                    if result.valuation and (lost := what_windio_lacks(self._case, result.valuation)):
                        self.warning(lost)
                result = self._appraisal.with_alternatives(result, self._alternatives, is_owed)
                if own_model:
                    result = with_yield_model(
                        self._case, result, own_model, self._clock, self._team.stop, self.warning
                    )
                elif any(stored.yield_model for stored in self._earlier_results()):
                    self.warning("the earlier run had a yield model, which this one lacks; give it again")
                result = replace(result, warnings=tuple(self._warnings), seconds=self._clock.elapsed)
                if write_outputs:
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

    def search_begins(self) -> None:
        # Any earlier, this would compete with torch and the racers, which are loading too.
        if self._must_load_plotting:
            self._must_load_plotting = False
            files.load_plotting_meanwhile()

    def progress(self, seconds: float, board: Board) -> None:
        self._display.progress(seconds, board)

    def design_found(self, board: Board) -> None:
        self._output.write(
            files.BEST, result_text(self._case, self._result("feasible", "still running", board))
        )

    def _plan(self) -> Lineup:
        case = self._case
        options = self._options
        team = self._team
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
            f"{case.placement.text or f'{len(case.sites):,} sites'}, "
            f"{len(case.wind.direction_deg)} directions"
        )
        self.notice(f"{case.name}: {size}; {sum(cores)} core(s){ranks}")
        if advice := idle_core_advice(team.seats, options.threads):
            self.warning(advice)
        lineup = plan_lineup(case, options, cores)
        if options.portfolio == "auto":
            return lineup
        for entry, reason in lineup.unavailable:
            self.warning(f"{entry} is unavailable: {reason}")
        if lineup.waiting:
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
        options = self._options
        scratch = partial_path(self._folder / "scratch")
        race_files = RaceFiles(self._folder, self._wake_file(scratch), scratch)
        self._take_up_what_was_given(checkpoint)
        first_design = None
        if self._case.wake.calibrates:
            if checkpoint and not self._given.fitted_factors:  # no bound from before the factors counts
                checkpoint = replace(checkpoint, claims={}, history=[], ledgers={}, lcoe=None)
            first_design = self._calibrate(race_files)
        case = self._case
        seeks_alternatives = (
            options.seeks_alternatives and not options.fixed_layout and may_have_alternatives(case)
        )
        kept = self._appraisal.seconds_to_keep(2 if self._given.baseline else 1, seeks_alternatives)
        if options.yield_model:
            designs = 1 + bool(self._given.baseline) + _USUAL_ALTERNATIVES * seeks_alternatives
            kept += min(
                designs * options.yield_model.likely_seconds, _MOST_FOR_THE_YIELD_MODEL * self._clock.left
            )
        if seeks_alternatives:
            options = replace(options, alternatives_seconds=seconds_for_alternatives(options.seconds))
            kept += options.alternatives_seconds
        clock = Clock(options.seconds - kept, self._clock.elapsed)
        baseline = self._cable_the_baseline(clock, scratch / "baseline")
        if (start := self._given.start) and not (checkpoint and checkpoint.design):
            options = replace(options, start_layout=start.xy)
        kind = Race if case.objective.depends_on_the_price else LcoeRace
        race = kind(self._team, case, options, lineup, race_files, clock, self, self._given.stored_form())
        if checkpoint:
            race.resume(checkpoint)
        for stored in self._earlier_results():
            # The newest design may be missing from the checkpoint, and the finished annealing runs always
            # are.
            with suppress(InfeasibleDesignError):
                race.board.submit(stored.design(case), stored.found_by or "an earlier run")
                race.runs = race.runs or stored.independent_runs
                for alternative in stored.alternatives:
                    if not any(alternative.structure_faults(case)):
                        race.board.submit(alternative.design(case), "an earlier run")
        if first_design:
            race.board.submit(first_design, "calibration")
        if baseline:
            with suppress(InfeasibleDesignError):  # it need not stand on the sites, or keep the spacing
                finder = START_LAYOUT.name if self._given.start_is_baseline else "baseline"
                pattern = self._given.baseline.pattern if self._given.baseline and case.pattern else None
                race.board.submit(replace(baseline.valuation.design, names=(), pattern=pattern), finder)
        reason = race.run()
        if options.wake_cache and race_files.wake_file.parent != scratch and race_files.wake_file.exists():
            files.link_wake_file(race_files.wake_file, self._folder, self.notice)
        return self._outcome(race, reason, baseline)

    def _outcome(self, race: Race | LcoeRace, reason: str, baseline: CabledLayout | None) -> Result:
        status: Status = "feasible" if race.board.best else "no_solution"
        if reason in (coordinator.GAP_CLOSED, coordinator.INFEASIBLE):
            status = "optimal" if race.board.best else "infeasible"
        cause = why_search_found_none(self._case) if status == "infeasible" else ""
        searched, compiled = race.time_spent()
        has_failed = any(row.status == "failed" for row in race.table())
        # After a crash or a very short search, the rules are not what to blame.
        if status == "no_solution" and not has_failed and searched > self._clock.elapsed / 2:
            for text in why_none_was_found(self._case):
                self.warning(text)
        if self._options.seeks_alternatives:
            self._alternatives = list(map(self._named, race.board.alternatives()))
        built, empty = (tuple(map(tuple, self._case.sites[sites].tolist())) for sites in race.settled_sites())
        result = replace(
            self._result(status, reason + cause, race.board),
            independent_runs=race.runs,
            must_build=built,
            must_leave_empty=empty,
            racers=race.table(),
            interrupted=reason not in _ORDINARY_ENDS,
            search_seconds=searched,
            versions=dict(_versions(self._team.world.vendor)),
        )
        result = self._appraisal.audited(result, baseline)
        cautions = tuple(doubts_about_the_search(result, compiled))
        for text in cautions:
            self.warning(text)
        return replace(result, cautions=cautions, warnings=tuple(self._warnings), seconds=self._clock.elapsed)

    def _take_up_what_was_given(self, checkpoint: Checkpoint | None) -> None:
        """Adds what an earlier run was given, and saves it all before any work that could be killed."""
        if checkpoint and checkpoint.given:
            self._given = self._given.after(Given.in_checkpoint(checkpoint.given))
        elif stored := next(self._earlier_results(), None):
            self._given = self._given.after(Given.in_result(self._case, stored))
        if self._given.baseline:
            blank = Checkpoint(
                case_hash=self._case.fingerprint,
                seconds=0,
                design=None,
                found_by=None,
                claims={},
                history=[],
                ledgers={},
                exact_case_hash=self._case.exact_fingerprint,
            )
            save_checkpoint(self._folder, replace(checkpoint or blank, given=self._given.stored_form()))

    def _calibrate(self, race_files: RaceFiles) -> Design | None:
        """Gives the case an earlier run's factors, or fits new ones and returns the design it used.

        Whatever they are, they are stored with every bound that rests on them.
        """
        design = None
        if not self._given.fitted_factors:
            options = replace(self._options, start_layout=self._given.start.xy if self._given.start else None)
            job = CalibrationJob(team=self._team, case=self._case, options=options, observer=self)
            found = job.run(self._clock, race_files.wake_file, race_files.scratch / "calibration")
            if not found:
                self.warning(
                    "no first design was found, so the wake model is not calibrated; --resume does it"
                )
                return None
            design = found.design
            self._given = replace(self._given, fitted_factors=found.factors)
        self._case = self._case.calibrated(self._given.fitted_factors)
        self._appraisal = Appraisal(
            case=self._case,
            clock=self._clock,
            stop=self._team.stop,
            warn=self.warning,
            is_fitted_elsewhere=bool(self._options.yield_model),
        )
        return design

    def _cable_the_baseline(self, clock: Clock, scratch: Path) -> CabledLayout | None:
        if not (layout := self._given.baseline):
            return None
        job = BaselineJob(
            team=self._team, case=self._case, layout=layout, notify=self.notice, warn=self.warning
        )
        if cabled := job.run(self._options, clock, scratch, self._given.baseline_cables):
            self._given = replace(self._given, baseline_cables=cabled.cables)
        return cabled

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

    def _earlier_results(self) -> Iterator[StoredResult]:
        """When resuming: those in the folder that hold a design of this case."""
        if not self._options.resume:
            return
        for name in (files.RESULT, files.BEST):
            with suppress(HpcwindError):
                stored = read_result(self._earlier_files / name)
                is_of_the_case = stored.case_hash == self._case.fingerprint and stored.turbines
                if is_of_the_case and not any(stored.structure_faults(self._case)):
                    yield stored

    def _yield_model_files(self) -> Sequence[Source]:
        own_model = self._options.yield_model
        return sources_of(own_model.path, "yield model") if own_model and own_model.path else ()

    def _named(self, valuation: Valuation) -> Valuation:
        return replace(valuation, design=with_names(self._case, valuation.design, self._given.named))

    def _result(self, status: Status, reason: str, board: Board | None = None) -> Result:
        return Result(
            status=status,
            stop_reason=reason,
            bound=board.milestone.bound if board else None,
            objective=self._case.economics.objective,
            strength_factors=stored_factors(self._case.wake.factors),
            lcoe_bound=board.milestone.lcoe_bound if board else None,
            valuation=self._named(board.best) if board and board.best else None,
            found_by=board.found_by if board else None,
            proved_by=board.proved_by if board else None,
            history=tuple(board.history) if board else (),
            fixed_layout=self._options.fixed_layout,
            free_placement=bool(self._case.free_area),
            detours=self._case.routing.detours,
            seconds=self._clock.elapsed,
            portfolio=self._options.portfolio,
            seed=int(self._options.seed),
            requested_gap=self._options.gap,
            time_limit=self._options.time_limit,
            created=datetime.now().astimezone().isoformat(timespec="seconds"),
            inputs=distinct_files((*self._case.sources, *self._given.files, *self._yield_model_files())),
            case_name=self._case.name,
            case_hash=self._case.fingerprint,
            warnings=tuple(self._warnings),
            versions={"hpcwind": VERSION},
        )


def _lacks_an_audit(earlier: StoredResult) -> bool:
    """Whether a finished run had no time for all the audits that follow the first."""
    lacks_one = not earlier.wake_models or any(not each.audit for each in earlier.alternatives)
    return lacks_one and earlier.audit is not None


@functools.cache
def _versions(mpi: str) -> dict[str, str]:
    versions = {"hpcwind": VERSION, "python": platform.python_version()} | ({"mpi": mpi} if mpi else {})
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
