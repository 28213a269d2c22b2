"""What the relaxation needs of the machine. Rank 0 reads this without loading the solver."""

MOST_SITES = 400  # beyond that, the first node takes a minute; and `site_sets.py` has room for 511


def thread_bytes(sites: int) -> int:
    """For one node's groups, and for its matrices and arcs."""
    return 200_000 * sites + 600 * sites**2


def root_seconds(sites: int) -> float:
    """Roughly, for a worker to start, find a design and bound its first node."""
    return 3 + (sites / 100) ** 2.3
