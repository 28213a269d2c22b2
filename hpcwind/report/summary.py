"""Plain text for the terminal."""

import textwrap
from collections.abc import Sequence

from hpcwind.problem.case import Case
from hpcwind.problem.outcome.result import Result
from hpcwind.report.alternatives import better_under_the_audit
from hpcwind.report.words import (
    agreement,
    cautions,
    inputs_line,
    key_figures,
    solver_columns,
    solver_row,
    verdict,
)

_MAX_RACE_ROWS = 16


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], last_is_text: bool = True) -> str:
    """Columns lined up. The first is set left, and so is the last if it holds text."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    left = (0, len(header) - 1) if last_is_text else (0,)
    return "\n".join(
        "  ".join(
            cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in (header, *rows)
    )


def summary(case: Case, result: Result) -> str:
    """What `solve` and `route` print at the end."""
    heading = f"{result.case_name}: {result.status} after {result.seconds:.1f} s"
    parts = [heading if result.status == "infeasible" else f"{heading} ({result.stop_reason})"]
    parts[0] += f"\n{inputs_line(case)}"
    if figures := list(key_figures(case, result)):
        parts.append("\n".join(f"  {name:<12} {value}" for name, value in figures))
    parts += [textwrap.fill(f"Warning: {text}.", 100) for text in cautions(case, result)]
    parts.append(textwrap.fill(verdict(result), 100))
    if better := better_under_the_audit(case, result):
        parts.append(textwrap.fill(better, 100))
    if evidence := agreement(result):
        parts.append(textwrap.fill(evidence, 100))
    if racers := result.shown_racers:
        hidden = len(racers) - _MAX_RACE_ROWS
        table = text_table(solver_columns(result), [solver_row(racer) for racer in racers[:_MAX_RACE_ROWS]])
        parts.append(table + (f"\n... and {hidden} more in result.json" if hidden > 0 else ""))
    return "\n\n".join(parts)
