import copy
import dataclasses
import json
from pathlib import Path

import pytest

from hpcwind.io.case.file import load_case
from hpcwind.problem.identity.case_form import case_form
from hpcwind.problem.identity.features import Feature
from hpcwind.problem.identity.fingerprint import exact_fingerprint
from tests.support.cases import SMALL_CASES, TABLE, tiny
from tests.support.feature_cases import case_with


def test_the_hash_follows_the_problem_and_not_its_name():
    assert tiny(name="other").fingerprint == tiny().fingerprint != tiny(wake__expansion=0.06).fingerprint


def test_each_addition_changes_the_hash_and_an_empty_one_does_not():
    additions = [
        {"routing": {"clearance_m": 2}},
        {"routing": {"max_cables_per_turbine": 2}},
        {"routing": {"obstacles": [[5, 5], [9, 5], [5, 9]]}},
        {"neighbours": {"points": [[-900, 0]]}},
        *({"foundations": {"depth": {"points": [[0, 0, depth]]}, **TABLE}} for depth in (20, 21)),
    ]
    assert len({tiny(**changes).fingerprint for changes in [{}, *additions]}) == 7
    assert tiny(routing={}, neighbours={"points": []}).fingerprint == tiny().fingerprint


RELEASED_HASHES = json.loads((Path(__file__).parent / "released_hashes.json").read_text())


@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
def test_cases_keep_their_released_hashes():
    """The file holds what the release at 3fb86ca gave. Never regenerate it."""
    for name, hashes in RELEASED_HASHES.items():
        case = load_case(SMALL_CASES / name if name.endswith(".yaml") else name)
        assert [case.fingerprint, case.exact_fingerprint] == hashes, name


def changed_copies(value, path):
    """Each field that defines the problem, with a copy of the value in which just that field differs."""
    if dataclasses.is_dataclass(value):
        for part in dataclasses.fields(value):
            if part.compare:
                for name, held in changed_copies(getattr(value, part.name), f"{path}.{part.name}"):
                    other = copy.copy(value)
                    object.__setattr__(other, part.name, held)
                    yield name, other
    elif isinstance(value, tuple) and value:
        for name, first in changed_copies(value[0], path):
            yield name, value._make([first, *value[1:]]) if hasattr(value, "_make") else (first, *value[1:])
    elif isinstance(value, str):
        yield path, value + "x"
    elif isinstance(value, bool):
        yield path, not value
    elif value is None or isinstance(value, tuple):
        yield path, (1.5,) if value is not None else _SOMETHING
    else:
        yield path, value + 1


class _Something(float):
    """Stands for any value in a field that had none, be that a number or a part with fields of its own."""

    def __getattr__(self, name):
        return () if name in ("quiet_modes", "periods") else 1.5


_SOMETHING = _Something(1.5)


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
def test_no_field_that_defines_the_problem_is_missing_from_the_hash(feature):
    """A proof passes between cases with the same hash, so a field that is left out would make a wrong one."""
    case = case_with(feature)
    unseen = [
        name
        for name, other in changed_copies(case, "case")
        if exact_fingerprint(case_form(other)) == case.exact_fingerprint
    ]
    assert not unseen
