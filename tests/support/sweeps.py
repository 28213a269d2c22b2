"""Parameters for the tests that sweep many cases, of which `scripts/test --quick` runs a sample.

Random cases are many, so a full run takes only a part of them, unless HPCWIND_TEST_ALL_SEEDS is set.
"""

import math
import os
import random

import pytest

_SHARE = 1 if os.environ.get("HPCWIND_TEST_ALL_SEEDS") else 0.4


def sweep(values, quick, group=None):
    """All the values as parameters. Those that are not among the `quick` ones are marked slow.

    With a `group`, all the tests of one value go to one worker, which then enumerates its case only once.
    """
    return [
        pytest.param(
            *(value if isinstance(value, tuple) else [value]),
            marks=[
                *([] if value in quick else [pytest.mark.slow]),
                *([pytest.mark.xdist_group(f"{group}-{number}")] if group else []),
            ],
        )
        for number, value in enumerate(values)
    ]


def seed_range(count, quick):
    """Those of so many seeds that this run takes."""
    return range(max(math.ceil(_SHARE * count), quick))


def seeds(count, quick):
    """Up to so many seeds, of which the first `quick` are in the quick set."""
    return sweep(seed_range(count, quick), range(quick))


def random_sweep(names, quick, group):
    """A `sweep` of random cases that were drawn already, and are of several kinds."""
    taken = {*quick, *random.Random(0).sample(list(names), math.ceil(_SHARE * len(names)))}
    return sweep([name for name in names if name in taken], quick, group)
