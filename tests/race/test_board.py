from hpcwind.problem.design import with_cheapest_cables
from hpcwind.race.board import Board
from tests.support.cases import tiny


def test_a_bound_below_a_verified_design_discredits_its_prover():
    case, faults = tiny(), []
    board = Board(case, faults.append)
    board.claim(9e9, "honest")
    board.claim(1.0, "liar")
    npv = board.submit(with_cheapest_cables(case, case.sites[:2], [2, 2]), "finder").npv
    board.claim(npv + 1, "liar")
    assert (board.bound, board.proved_by, len(faults)) == (9e9, "honest", 1)
    board.claim(npv - 0.01, "honest")  # a solver's rounding
    assert (board.bound, board.within(0), len(faults)) == (npv, True, 1)
