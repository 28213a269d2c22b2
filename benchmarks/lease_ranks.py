"""The relaxation on many ranks: simulated, and beside real runs.

The real ledger hands its nodes to simulated ranks of one core. Each node is really bounded, from the warm
start that its message brings, and the time that this takes advances its rank's clock. A rank spends time on
annealing by the real rule. Every message is pickled, waits for rank 0's one link, and takes as much of rank
0's time as it does in a real run.
"""

import functools
import heapq
import itertools
import math
import pickle
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.cases import lease
from benchmarks.measure import Measured, header, measure, row
from benchmarks.releases import ROOT
from benchmarks.solved_lease import solved_lease
from hpcwind.model.model import Model
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.ledger import Ledger
from hpcwind.solvers.relaxation.worker import annealing_share
from hpcwind.solvers.shared_proof import Ticket

_DELAY_SECONDS = 0.006  # of a message: the ranks at both ends sleep between their polls of MPI
_LINK_BYTES_PER_SECOND = 1.25e9  # 10 Gb/s
_ANNEALING_STAGE_SECONDS = 0.01  # on average, before an idle rank notices a node
# A case, its best known NPV, the gap to prove that to, and the numbers of ranks beside one.
PROOFS = (
    ("permit-79", 943.42e6, 0.001, (4, 16, 64)),
    ("permit-160", 1406.96e6, 0.0016, (16,)),
    ("permit-100", 842.40e6, 0.00148, (16, 64)),
)


@dataclass
class Simulation:
    """One proof on some ranks."""

    seconds: float = 0.0
    nodes: int = 0
    node_seconds: float = 0.0
    rank_0_seconds: float = 0.0
    message_bytes: int = 0


@functools.cache
def rank_0_seconds_per_node() -> float:
    """From real runs of four ranks, whose workers answer at once with messages of the real size.

    It is what a longer run adds to a shorter one, so that the start-up is not counted.
    """
    short = _echoed_run(seconds=20)
    long = _echoed_run(seconds=40)
    added_seconds = long.samples[-1].rank_0_seconds - short.samples[-1].rank_0_seconds
    seconds = added_seconds / (_nodes_of(long) - _nodes_of(short))
    print(f"Rank 0 takes {1000 * seconds:.2f} ms a node.\n")
    return seconds


def _echoed_run(seconds: float) -> Measured:
    options = "--portfolio", "relaxation", "--time-limit", seconds
    return measure("solve", lease("permit-100"), *options, ranks=4, source=ROOT, module="benchmarks.echo")


def _nodes_of(real: Measured) -> int:
    return int(re.findall(r"searched ([\d,]+) node", real.log)[0].replace(",", ""))


def simulated() -> None:
    rank_0_seconds_per_node()
    header(
        "Case", "Gap", "Ranks", "Nodes", "Their time", "Simulated time", "Speed-up", "Rank 0 busy", "Messages"
    )
    for name, best_npv, gap, many in PROOFS:
        model, _ = solved_lease(name)
        alone = math.nan
        for ranks in (1, *many):
            run = simulate(model, best_npv, gap, ranks)
            alone = run.seconds if ranks == 1 else alone
            row(
                name,
                f"{100 * gap:g} %",
                ranks,
                f"{run.nodes:,}",
                f"{run.node_seconds:.0f} s",
                f"{run.seconds:.1f} s",
                f"{alone / run.seconds:.1f}×",
                f"{run.rank_0_seconds / run.seconds:.0%}",
                f"{run.message_bytes / run.seconds / 1e6:.0f} MB/s",
            )


def real_beside_simulated() -> None:
    """A simulation has the real run's design from the start, and ends at its bound."""
    rank_0_seconds_per_node()
    header(
        "Ranks",
        "Nodes",
        "Time",
        "Simulated nodes",
        "Simulated time",
        "Rank 0's share",
        "Its memory",
    )
    model, _ = solved_lease("permit-100")
    for ranks in (1, 2, 16):
        real = measure("solve", lease("permit-100"), "--gap", 0.002, "--threads", 1, ranks=ranks)
        npv = real.result["npv"]
        simulation = ["-", "-"]
        if ranks <= 2:  # more have no cores of their own here
            run = simulate(model, npv, real.result["gap"], ranks, _improvements(real))
            simulation = [f"{run.nodes:,}", f"{run.seconds:.1f} s"]
        own_seconds, all_seconds = _processor_seconds_while_proving(real)
        row(
            ranks,
            f"{_nodes_of(real):,}",
            f"{_proving_seconds(real):.1f} s",
            *simulation,
            f"{own_seconds / all_seconds:.1%}",
            f"{max(sample.rank_0_gb for sample in real.samples):.2f} GB",
        )


def _improvements(real: Measured) -> list[float]:
    """When each better design was found, in seconds from the first."""
    first_seen: dict[float, float] = {}
    for step in real.result["history"]:
        if step["npv"] is not None:
            first_seen.setdefault(step["npv"], step["seconds"])
    return [seconds - min(first_seen.values()) for seconds in first_seen.values()]


def _proving_seconds(real: Measured) -> float:
    """From the first design, after which the root is handed out."""
    steps = [step["seconds"] for step in real.result["history"] if step["npv"] is not None]
    return float(steps[-1] - steps[0])


def _processor_seconds_while_proving(real: Measured) -> tuple[float, float]:
    """Of rank 0's own process, and of all. The workers' time counts in the samples until they end."""
    last = max(range(len(real.samples)), key=lambda index: real.samples[index].all_seconds)
    share_proving = _proving_seconds(real) / real.result["history"][-1]["seconds"]
    start = real.samples[round(last * (1 - share_proving))]
    end = real.samples[last]
    return end.rank_0_seconds - start.rank_0_seconds, end.all_seconds - start.all_seconds


def simulate(
    model: Model, best_npv: float, gap: float, ranks: int, improvements: Sequence[float] = ()
) -> Simulation:
    """The proof of a design to a gap. The ranks anneal as if designs were found at the `improvements`."""
    ledger = Ledger(model, gap, plain_ceilings(model))
    for rank in range(ranks):
        ledger.join(rank, 1)
    cluster = _Cluster(Bounder(model, lambda: best_npv, lambda _: None), ranks, improvements)
    run = cluster.run
    while ledger.bound > best_npv * (1 + gap):
        started = time.perf_counter()
        answers = cluster.arrived()
        for rank, message in answers:
            ledger.accept(rank, pickle.loads(message))
        tasks = [(rank, pickle.dumps(ticket)) for rank, ticket in ledger.hand_out(best_npv, run.seconds, 1e9)]
        busy_seconds = max(time.perf_counter() - started, len(answers) * rank_0_seconds_per_node())
        run.rank_0_seconds += busy_seconds
        run.seconds += busy_seconds
        for rank, message in tasks:
            cluster.send(rank, message)
        if ledger.bound > best_npv * (1 + gap):
            cluster.wait_for_an_answer()
    return run


class _Cluster:
    """The ranks' clocks, and the messages that are on their way."""

    def __init__(self, bounder: Bounder, ranks: int, improvements: Sequence[float]) -> None:
        self._improvements = improvements
        self.run = Simulation()
        self._bounder = bounder
        self._free_at = [0.0] * ranks
        self._annealing_due = [0.0] * ranks
        self._link_free_at = 0.0
        self._order = itertools.count()
        self._answers: list[tuple[float, int, int, bytes]] = []  # a heap, by the time of arrival

    def send(self, rank: int, message: bytes) -> None:
        """Has the rank bound a node, once it is free."""
        started = time.perf_counter()
        ticket = pickle.loads(message)
        answer = pickle.dumps(Ticket(ticket.number, list(self._bounder.answers(ticket.content))[-1]))
        seconds = time.perf_counter() - started
        self.run.nodes += 1
        self.run.node_seconds += seconds
        self.run.message_bytes += len(message) + len(answer)

        # The link is charged for both messages now, as if it could not send and receive at once.
        on_the_link = (len(message) + len(answer)) / _LINK_BYTES_PER_SECOND
        self._link_free_at = max(self._link_free_at, self.run.seconds) + on_the_link
        begins = self._free_at[rank]
        if (arrives := self._link_free_at + _DELAY_SECONDS) > begins:
            self._annealing_due[rank] -= arrives + _ANNEALING_STAGE_SECONDS - begins  # it annealed while idle
            begins = arrives + _ANNEALING_STAGE_SECONDS
        heapq.heappush(self._answers, (begins + seconds + _DELAY_SECONDS, next(self._order), rank, answer))
        improved_at = max((each for each in self._improvements if each <= begins), default=0.0)
        self._annealing_due[rank] += annealing_share(improved_at, begins) * seconds
        annealing = 0.0 if ticket.content.is_urgent else max(self._annealing_due[rank], 0.0)
        self._annealing_due[rank] -= annealing
        self._free_at[rank] = begins + seconds + annealing

    def wait_for_an_answer(self) -> None:
        """Moves rank 0's clock on to the next one."""
        self.run.seconds = max(self.run.seconds, self._answers[0][0])

    def arrived(self) -> list[tuple[int, bytes]]:
        """The answers that have reached rank 0, each with its rank."""
        answers = []
        while self._answers and self._answers[0][0] <= self.run.seconds:
            answers.append(heapq.heappop(self._answers)[2:])
        return answers
