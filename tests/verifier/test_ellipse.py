import math

import numpy as np
import pytest

import hpcwind
from hpcwind.problem.design import Design
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.problem.sites.patterns import Grid
from hpcwind.verifier.rules import broken_rules, layout_breaches
from tests.support.cases import tiny
from tests.support.reading import with_warnings

NO_CABLES = {"cables": None, "substations": None}


ELLIPSE = {"layout__ellipse": {"along_m": 800, "across_m": 400, "direction_deg": 30}, **NO_CABLES}


@pytest.mark.parametrize(("bearing", "least"), [(30, 800), (210, 800), (120, 400), (75, 505.96442563)])
def test_the_ellipse_is_between_towers_and_holds_for_neighbours_and_fixed_turbines(bearing, least):
    toward = np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    for share, is_kept in ((1, True), (1 - 1e-8, False)):
        pair = np.array([[0, 0], share * least * toward])
        assert is_kept != bool(list(layout_breaches(tiny(**ELLIPSE), pair)))
        beside = tiny(**ELLIPSE, neighbours={"points": pair[1:].tolist()})
        assert is_kept == ([0, 0] in beside.sites.tolist())
        fixed = tiny(**ELLIPSE, layout__fixed={"points": pair.tolist()})
        assert is_kept != ("layout.ellipse asks" in (why_infeasible(fixed) or ""))


def test_a_grids_nodes_keep_the_ellipse_built_or_not():
    area = {"boundary": [[0, 0], [3000, 0], [3000, 3000], [0, 3000]], "spacing_m": 500}
    case = tiny(**ELLIPSE, sites={"area": area}, layout__placement="grid")
    for step, broken in ((1000, []), (500, ["grid"])):
        design = Design([[0, 0], [2000, 0]], (), (), pattern=Grid((0, 0), ((step, 0), (0, step))))
        assert [breach.partition(":")[0] for breach in broken_rules(case, design)] == broken


def test_a_users_layout_may_miss_the_ellipse_by_rounding():
    for north, warning in ((692, "taken for rounding"), (680, "that layout.ellipse asks that way")):
        assert warning in with_warnings(hpcwind.evaluate, tiny(**ELLIPSE), [[0, 0], [400, north]])[1]
