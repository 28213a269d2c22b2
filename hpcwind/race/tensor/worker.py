"""The child that computes the wake tensor, or a rank's shards of it."""

import hpcwind.wake.compute  # noqa: F401  (torch loads while the child waits for its work)
from hpcwind.solvers.protocol import Link
from hpcwind.wake.build import WakeBuild


def compute(share: tuple[WakeBuild, int, int], link: Link) -> None:
    """`share` is the build, this rank, and the number of ranks that compute."""
    build, rank, ranks = share
    if ranks == 1:
        build.publish(link.notify)
    else:
        build.write_shards(rank, ranks, link.notify)
