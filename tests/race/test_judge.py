import threading

import pytest

from hpcwind.race.judge import Judge
from hpcwind.verifier.valuation import InfeasibleDesignError


def test_a_slow_verdict_holds_up_nothing_and_verdicts_keep_their_order():
    may_finish = threading.Event()

    def verify(design):
        may_finish.wait()
        if design == "broken":
            raise InfeasibleDesignError("it breaks a rule")
        return f"the value of {design}"

    judge = Judge(verify)
    judge.submit("first finder", "broken")
    judge.submit("second finder", "sound")
    assert judge.is_busy and not list(judge.verdicts(wait=False))

    may_finish.set()
    (first, refusal), (second, verdict) = judge.verdicts(wait=True)
    assert (first, second, verdict()) == ("first finder", "second finder", "the value of sound")
    with pytest.raises(InfeasibleDesignError):
        refusal()
    assert not judge.is_busy
    judge.close()
