"""Racers that misbehave, added to a run as plug-ins."""

import os
import time
from pathlib import Path

from hpcwind.base.threads import start_thread
from hpcwind.problem.design import Design

ROOT = Path(__file__).parents[2]
NAMES = ("crasher", "cheat", "pessimist", "denier", "sleeper", "killed")


def install(folder):
    """The environment in which a run finds them."""
    info = folder / "plugins" / "faulty-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[hpcwind.racers]\n" + "".join(f"{n} = {__name__}:{n}\n" for n in (*NAMES, "boaster"))
    )
    return {"PYTHONPATH": os.pathsep.join([str(info.parent), str(ROOT)])}


def crasher(assignment, link):
    raise RuntimeError("on purpose")


def killed(assignment, link):
    os.kill(os.getpid(), 9)


def cheat(assignment, link):
    """A turbine on every site, each led straight to the first substation."""
    sites = assignment.case.sites
    link.submit(Design(sites, (len(sites),) * len(sites), (assignment.case.cables[0].name,) * len(sites)))


def pessimist(assignment, link):
    link.prove(-1e9)


def denier(assignment, link):
    link.prove(float("-inf"))


def sleeper(assignment, link):
    time.sleep(3600)


def boaster(assignment, link):
    link.notify(f"my share of the memory is {assignment.memory_share}")


def tell_and_obey(_, link):
    print("born", flush=True)
    link.send((os.getpid(), os.getppid()))
    os.kill(os.getpid(), link.receive())


def wait_for_work(_, link):
    """Starts a helper thread that fails, and waits for a message that never comes."""
    start_thread("is tested", lambda: 1 / 0)
    link.receive()


def echo(payload, link):
    link.send(payload)
    link.receive()


class Unreadable:
    """A message that can be sent, but not received."""

    def __reduce__(self):
        return int, ("not a number",)
