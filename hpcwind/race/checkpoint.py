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
from hpcwind.problem.result import Milestone
from hpcwind.verifier.valuation import InfeasibleDesignError, verify

# Version 1 has no exact_case_hash. Up to 2 the ledger has no sweeps, and up to 3 no halves. Up to 4 nothing
# is `given`.
FORMAT_VERSION = 5
NEWEST, PREVIOUS = "checkpoint.json", "checkpoint.previous.json"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    case_hash: str
    seconds: float  # of all the runs so far
    design: Design | None
    found_by: str | None
    claims: dict[str, float]
    history: list[Milestone]
    ledger: dict[str, Any] | None
    exact_case_hash: str | None = None
    given: dict[str, Any] | None = None  # the user's layouts, which belong to the run; see `jobs/given.py`

    def is_of(self, case: Case) -> bool:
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
    """The newest one that is whole. Refuses one of another case."""
    damaged = []
    checkpoint = None
    for path in (folder / NEWEST, folder / PREVIOUS):
        if path.exists() and not checkpoint:
            checkpoint = _read(path)
            damaged += [] if checkpoint else [path]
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
    """Those that hpcwind wrote. What is not even JSON counts as damaged, if a run of ours was here."""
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
        state["design"] = Design(saved["turbines"], tuple(saved["parents"]), tuple(saved["cable_types"]))
    state["history"] = [Milestone(**milestone) for milestone in state["history"]]
    if version < 3 and state["ledger"]:
        state["ledger"] = _with_sweeps(state["ledger"])
    if version < 4 and (ledger := state["ledger"]):
        ledger |= {"halves": {}, "round": ledger["round"] and ledger["round"] | {"halves": None}}
    return Checkpoint(**state)


def _with_sweeps(ledger: dict[str, Any]) -> dict[str, Any]:
    """The open round becomes a sweep of its one count."""
    ceilings = {count: proof["ceiling"] for count, proof in ledger["proofs"].items()}
    last_nodes, running = max(proof["nodes"] for proof in ledger["proofs"].values()), ledger["round"]
    return {
        "order": ledger["order"],
        "is_out_of_reach": False,
        "last_nodes": last_nodes,
        "ceilings": ceilings,
        "sweep": running
        and {
            "level": running["level"],
            "counts": [],
            "planned_nodes": 0.0,
            "top": max(ceilings.values()),
            "most_nodes": 40 * last_nodes + 1e9,
            "nodes": 0.0,
        },
        "round": running and {"count": running["count"], "ceiling": running["ceiling"]},
        "subtrees": ledger["subtrees"],
    }


def _digest(state: object) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
