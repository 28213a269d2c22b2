"""Parameters for the tests that sweep many cases, of which `scripts/test --quick` runs a sample."""

import pytest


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


def seeds(count, quick):
    """So many seeds, of which the first `quick` are in the quick set."""
    return sweep(range(count), range(quick))
