"""Saving a race so that it can go on, with any number of ranks."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hpcwind.base.errors import InputError
from hpcwind.base.files import replacing
from hpcwind.problem.design import Design
from hpcwind.problem.result import Milestone

FORMAT_VERSION = 1
NEWEST, PREVIOUS, DAMAGED = "checkpoint.json", "checkpoint.previous.json", "checkpoint.damaged.json"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    case_hash: str
    seconds: float  # of all the runs so far
    design: Design | None
    found_by: str | None
    claims: dict[str, float]
    history: list[Milestone]
    ledger: dict[str, Any] | None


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


def load_checkpoint(folder: Path, case_hash: str, notify: Callable[[str], None]) -> Checkpoint | None:
    """The newest one that is whole. Refuses one of another case."""
    damaged = []
    checkpoint = None
    for path in (folder / NEWEST, folder / PREVIOUS):
        if path.exists() and not checkpoint:
            checkpoint = _read(path)
            damaged += [] if checkpoint else [path]
    if checkpoint and checkpoint.case_hash != case_hash:
        raise InputError(
            f"{folder}: its checkpoint is of another case (the case file or its data have changed). "
            "Choose another --out, or leave out --resume to start anew."
        )
    for path in damaged:
        notify(
            f"{path} is damaged; " + ("using the one before it" if checkpoint else "the search starts anew")
        )
        path.replace(folder / DAMAGED)  # or the next save would keep it in place of the good one
    return checkpoint


def _read(path: Path) -> Checkpoint | None:
    try:
        document = json.loads(path.read_bytes())
        state = document["state"]
        if document["sha256"] != _digest(state):
            return None
        version = int(document["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: was written by a newer hpcwind (format {version}). Upgrade hpcwind.")
    if saved := state["design"]:
        state["design"] = Design(saved["turbines"], tuple(saved["parents"]), tuple(saved["cable_types"]))
    state["history"] = [Milestone(**milestone) for milestone in state["history"]]
    return Checkpoint(**state)


def _digest(state: object) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
