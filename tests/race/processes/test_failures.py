"""No helper thread or child dies unnoticed."""

import ast
import threading

import pytest

from hpcwind import HpcwindError
from hpcwind.base.threads import start_thread
from hpcwind.race.cluster.team import Team
from hpcwind.race.messages import Ended
from tests.support.commands import ROOT
from tests.support.faulty_racers import Unreadable


def first_message(target, payload):
    team = Team()
    job = team.launch(0, f"tests.support.faulty_racers:{target}")
    team.deliver(job, payload)
    if isinstance(payload, dict):
        payload["added later"] = True
    try:
        while not (events := team.poll(1)):
            pass
    finally:
        team.halt_all()
    return events[0].message


def test_a_message_is_sent_as_it_was_when_it_was_handed_over():
    """A case fills its caches while it is on its way to a racer."""
    assert first_message("echo", {"large": bytes(20_000_000)}).keys() == {"large"}


def test_a_message_that_cannot_be_sent_fails_at_once():
    team = Team()
    job = team.launch(0, "tests.support.faulty_racers:echo")
    with pytest.raises(TypeError, match="pickle"):
        team.deliver(job, threading.Lock())
    team.halt_all()


@pytest.mark.parametrize(
    ("target", "payload", "cause"),
    [
        ("echo", Unreadable(), "the thread that receives a solver's work failed: ValueError"),
        ("wait_for_work", None, "the thread that is tested failed: ZeroDivisionError"),
    ],
)
def test_a_child_ends_with_the_cause_when_one_of_its_threads_fails(target, payload, cause):
    message = first_message(target, payload)
    assert isinstance(message, Ended)
    assert message.outcome == "failed"
    assert cause in message.detail


def test_a_failed_thread_of_rank_0_ends_the_run():
    start_thread("is tested", lambda: 1 / 0).join()
    with pytest.raises(HpcwindError, match="the thread that is tested failed: ZeroDivisionError"):
        Team().poll(0)


def test_threads_are_started_only_where_their_failures_are_passed_on():
    starters = {
        str(path.relative_to(ROOT))
        for path in (ROOT / "hpcwind").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in ("Thread", "Timer")
    }
    assert starters == {"hpcwind/base/threads.py", "hpcwind/solvers/threads.py"}
