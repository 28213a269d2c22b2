"""Saving a race so that it can go on, with any number of ranks."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hpcwind.base.errors import InputError
from hpcwind.base.files import keep_damaged, replacing
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.fingerprint import is_blurred
from hpcwind.problem.patterns import pattern_from
from hpcwind.problem.result import Milestone
from hpcwind.solvers.old_ledgers import upgraded_ledgers
from hpcwind.verifier.valuation import InfeasibleDesignError, verify

# docs/compatibility.md says what the earlier versions lack.
FORMAT_VERSION = 5
NEWEST, PREVIOUS = "checkpoint.json", "checkpoint.previous.json"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state of a race."""

    case_hash: str
    seconds: float  # of all the runs so far
    design: Design | None
    found_by: str | None
    claims: dict[str, float]
    history: list[Milestone]
    ledgers: dict[str, dict[str, Any]]  # the snapshots of the shared proofs, by racer
    exact_case_hash: str | None = None
    given: dict[str, Any] | None = None  # the user's layouts, which belong to the run; see `jobs/given.py`
    # If the objective is the LCOE: the `price` that the claims and ledgers are for, and its own `claims`.
    lcoe: dict[str, Any] | None = None

    def is_of(self, case: Case) -> bool:
        """Whether it was made for exactly this case."""
        if self.exact_case_hash or self.case_hash != case.fingerprint:
            return self.exact_case_hash == case.exact_fingerprint
        # The rounded hash can hide a changed price, which the saved design's value then shows.
        saved_npv = self.history[-1].npv if self.history else None
        if not self.design or saved_npv is None:
            return not is_blurred(case)
        try:
            valuation = verify(case, self.design)
        except InfeasibleDesignError:
            return False
        return abs(valuation.npv - saved_npv) <= 1e-9 * (valuation.capex + abs(valuation.npv))


def save_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Writes it into the folder, and keeps the one before it."""
    state = asdict(checkpoint)
    if checkpoint.design:
        state["design"]["turbines"] = checkpoint.design.turbines.tolist()
    document = {"format_version": FORMAT_VERSION, "sha256": _digest(state), "state": state}
    with replacing(folder / NEWEST) as scratch:
        scratch.write_text(json.dumps(document))
        # Only now, so that a full disk leaves both older files.
        if (folder / NEWEST).exists():
            (folder / NEWEST).replace(folder / PREVIOUS)


def load_checkpoint(folder: Path, case: Case, notify: Callable[[str], None]) -> Checkpoint | None:
    """The folder's newest whole checkpoint, or None. Raises `InputError` for one of another case."""
    damaged = []
    checkpoint = None
    for path in (folder / NEWEST, folder / PREVIOUS):
        if path.exists() and not checkpoint:
            checkpoint = _read(path)
            if not checkpoint:
                damaged.append(path)
    if checkpoint and not checkpoint.is_of(case):
        raise InputError(
            f"{folder}: its checkpoint is of another case (the case file or its data have changed). "
            "Choose another --out, or leave out --resume to start anew."
        )
    for path in damaged:
        notify(
            f"{path} is damaged; " + ("using the one before it" if checkpoint else "the search starts anew")
        )
        keep_damaged(path)  # or the next save would keep it in place of the good one
    return checkpoint


def own_checkpoints(folder: Path, has_run: bool) -> set[str]:
    """The names of those that hpcwind wrote.

    Those that hpcwind wrote. What is not even JSON counts as damaged, if a run of ours was here.
    """
    present = [name for name in (NEWEST, PREVIOUS) if (folder / name).is_file()]
    whole = {name for name in present if _read(folder / name)}
    torn = {
        name
        for name in present
        if re.match(rb'{"format_version": \d+, "sha256"', (folder / name).read_bytes())
    }
    return (
        whole
        | torn
        | {name for name in present if (has_run or whole) and not _is_another_tools(folder / name)}
    )


def _is_another_tools(path: Path) -> bool:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(document, dict) and bool(document) and not {"sha256", "state"} <= document.keys()


def _read(path: Path) -> Checkpoint | None:
    try:
        document = json.loads(path.read_bytes())
        state = document["state"]
        if document["sha256"] != _digest(state):
            return None
        version = int(document["format_version"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: was written by a newer hpcwind (format {version}). Upgrade hpcwind.")
    if saved := state["design"]:
        cables = tuple(saved["parents"]), tuple(saved["cable_types"])
        state["design"] = Design(saved["turbines"], *cables, pattern=pattern_from(saved.get("pattern")))
    state["history"] = [Milestone(**milestone) for milestone in state["history"]]
    if version < 5:
        state["ledgers"] = upgraded_ledgers(version, state.pop("ledger"))
    return Checkpoint(**state)


def _digest(state: object) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
