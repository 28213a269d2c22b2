"""Signs that a run's headline figures say more about the run than about the farm."""

from collections.abc import Iterator

from hpcwind.problem.outcome.result import Result
from hpcwind.race.coordinator import TIME_LIMIT
from hpcwind.solvers.registry import START_LAYOUT

_LEAST_SHARE = 0.5  # of the run, that a search should have had
_PLENTY_SECONDS = 120


def doubts_about_the_search(result: Result, compiling_seconds: float) -> Iterator[str]:
    """The warnings to put beside the headline."""
    searched = result.search_seconds or 0.0
    was_cut_off = result.stop_reason == TIME_LIMIT or result.interrupted
    if was_cut_off and searched < min(_LEAST_SHARE * result.seconds, _PLENTY_SECONDS):
        cause = (
            "the kernels had to be compiled, which `hpcwind doctor --compile` does once and for all"
            if compiling_seconds
            else "the rest went on preparing the case"
        )
        yield (
            f"the search had little or no time: {searched:.1f} s of {result.seconds:.1f} s, since {cause}. "
            "Much better designs may exist; go on with --resume, or raise --time-limit"
        )
    elif was_cut_off and result.design and result.found_by in (START_LAYOUT.name, "baseline"):
        yield "the search found nothing better than the layout that it was given; more time may change that"
    if result.gain is not None and round(result.gain) < 0 and result.goal.depends_on_the_price:
        yield (
            f"under the audit the design is worth {round(-result.gain):,} less than the baseline, which need "
            "not stand on the candidate sites or keep every rule"
        )
