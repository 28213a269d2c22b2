"""The memory that the search's tables take, known before they are built."""

MAX_SITES_WITH_OVERLAPS = 400
_BYTES_PER_PAIR = 40
_BYTES_PER_TRIPLE = 4


def worker_bytes(sites: int, trials: int = 1) -> int:
    """What one worker needs.

    A worker keeps the tables of an order of the sites and of its reverse. Each trial builds two more.
    """
    return _BYTES_PER_PAIR * sites**2 + 2 * (1 + trials) * _triples_bytes(sites)


def trials_within(memory_bytes: float, sites: int, threads: int) -> int:
    """How many of a worker's threads may try an order at the same time."""
    fitting = (trials for trials in range(1, threads + 1) if worker_bytes(sites, trials) <= memory_bytes)
    return max(fitting, default=1)


def _triples_bytes(sites: int) -> int:
    return _BYTES_PER_TRIPLE * sites**3 if sites <= MAX_SITES_WITH_OVERLAPS else 0
