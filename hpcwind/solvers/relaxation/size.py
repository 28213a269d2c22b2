"""What the relaxation needs of the machine. Rank 0 reads this without loading the solver."""

MOST_SITES = 400  # beyond that, one node takes many minutes


def pricing_bytes(sites: int) -> int:
    """For the triples of one node, and the choice among them."""
    return 8 * sites**3


def root_seconds(sites: int) -> float:
    """Roughly, for a worker to start and bound its first node. An eigendecomposition takes half of that."""
    return 4 + 7 * (sites / 100) ** 2.3
