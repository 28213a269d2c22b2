from hpcwind.race.cluster.team import Seat, idle_core_advice, share_cores


def test_ranks_share_the_cores_that_they_are_not_bound_away_from():
    four, other = frozenset(range(4)), frozenset(range(4, 8))
    assert share_cores([Seat("a", four, 4)] * 3 + [Seat("a", other, 2), Seat("b", four, 4)]) == [
        2,
        1,
        1,
        2,
        4,
    ]


def test_cores_that_mpiexec_leaves_idle_are_told_of():
    eight = frozenset(range(8))
    bound = [Seat("a", frozenset([cpu]), 1, eight) for cpu in (0, 1)]
    assert "2 core(s), which leaves 6 idle" in idle_core_advice(bound, None)
    assert idle_core_advice(bound, 1) is idle_core_advice([Seat("a", eight, 8, eight)] * 2, None) is None
