"""Writing checkpoints beside rank 0's loop, which a slow file system would otherwise hold up."""

import copy
import math
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from hpcwind.race.storage.checkpoint import save_checkpoint
from hpcwind.race.storage.checkpoint_format import Checkpoint

# A checkpoint is due after each further 1 % of the time so far, within these limits.
_LEAST_SECONDS = 2.0
_MOST_SECONDS = 30.0


class CheckpointWriter:
    """Writes one checkpoint at a time. An error in writing is raised by the next call."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._writing: Future[None] | None = None
        self._saved_at = -math.inf
        self._has_news = False

    def note_news(self) -> None:
        """Makes a checkpoint due as soon as the last one is written."""
        self._has_news = True

    def is_due(self, now: float) -> bool:
        """Whether to `save` at this second of the race."""
        if self._writing and not self._writing.done():
            return False
        self.wait()
        interval = min(max(self._saved_at / 100, _LEAST_SECONDS), _MOST_SECONDS)
        return self._has_news or now > self._saved_at + interval

    def save(self, checkpoint: Checkpoint, now: float) -> None:
        """Starts to write it. The race may go on changing its own claims and history."""
        self.wait()
        self._saved_at = now
        self._has_news = False
        frozen = replace(
            checkpoint,
            claims=dict(checkpoint.claims),
            history=list(checkpoint.history),
            lcoe=copy.deepcopy(checkpoint.lcoe),
        )
        self._writing = self._thread.submit(save_checkpoint, self._folder, frozen)

    def wait(self) -> None:
        """Until the last checkpoint is on disk."""
        if writing := self._writing:
            self._writing = None
            writing.result()

    def close(self) -> None:
        """Lets the last checkpoint be finished, and ends the thread."""
        self._thread.shutdown()
