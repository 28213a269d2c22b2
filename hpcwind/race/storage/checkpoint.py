"""Saving a race so that it can go on, with any number of ranks."""

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.base.files import keep_damaged, replacing
from hpcwind.problem.case import Case
from hpcwind.race.storage.checkpoint_format import FORMAT_VERSION, Checkpoint, checkpoint_from, stored_state

NEWEST = "checkpoint.json"
PREVIOUS = "checkpoint.previous.json"


def save_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Writes it into the folder, and keeps the one before it."""
    state = stored_state(checkpoint)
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
    """The names of the folder's checkpoints that hpcwind wrote, whole or damaged.

    A file that is not even JSON counts as a damaged one of ours, if a run of ours was here: if `has_run`, or
    if the other checkpoint is whole.
    """
    present = [name for name in (NEWEST, PREVIOUS) if (folder / name).is_file()]
    whole = {name for name in present if _read(folder / name)}
    own = whole | {name for name in present if _begins_as_ours(folder / name)}
    if has_run or whole:
        own |= {name for name in present if not _is_another_tools(folder / name)}
    return own


def _begins_as_ours(path: Path) -> bool:
    return bool(re.match(rb'{"format_version": \d+, "sha256"', path.read_bytes()))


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
    return checkpoint_from(state, version)


def _digest(state: object) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
