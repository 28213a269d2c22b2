"""What passes between a campaign's dispatcher and its workers."""

from dataclasses import dataclass
from pathlib import Path

from hpcwind.campaign.plan import Run


@dataclass(frozen=True, eq=False)
class RunOrder:
    """A worker is to do this run, with its share of the node."""

    run: Run
    campaign_folder: Path
    threads: int
    memory_share: float


@dataclass(frozen=True)
class RunFinished:
    """The worker is free for another order."""
