"""Recognizing our files where there are no receipts: in folders of the first release, and in partial copies.

Not every edit of such a file can be seen. So it is never replaced, but moved to `previous/`.
"""

import csv
import io
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from hpcwind.io.tables.writer import csv_text
from hpcwind.jobs.output.ownership import OutputFolder

_WRITTEN_TOGETHER_SECONDS = 600
_RESULT_KEYS = {"format_version", "case_hash", "racers", "versions", "turbines", "cables"}


def of_a_run(folder: OutputFolder) -> set[str]:
    """The names of the files of `solve` or `route`."""
    names = {name for name in ("result.json", "best.json") if _result(folder, name)}
    if result := _result(folder, "result.json"):
        tests: dict[str, Callable[[bytes], bool]] = {
            "turbines.csv": lambda data: _lists(data, result["turbines"], "wake_loss"),
            "cables.csv": lambda data: _lists(data, result["cables"], "cost"),
            "layout.png": _is_plot,
            "report.html": lambda data: b"hpcwind report</title>" in data and data.endswith(b"</html>"),
            "windio.yaml": lambda data: (
                data.endswith(b"{ws_superposition: Squared}\n") and b"\n#" not in data
            ),
        }
        names |= {name for name, test in tests.items() if _passes(folder, name, "result.json", test)}
    return names


def of_a_comparison(folder: OutputFolder, designs: Iterable[str]) -> set[str]:
    """The names of the files of `compare`."""
    names = {name for name in designs if _result(folder, name)}
    tests = {"comparison.png": _is_plot, "comparison.csv": lambda data: _is_table(data, "model", 5)}
    return names | {name for name, test in tests.items() if names and _passes(folder, name, max(names), test)}


def of_a_campaign(folder: OutputFolder, plots: Iterable[str]) -> set[str]:
    """The names of a campaign's table and plots."""

    def is_summary(data: bytes) -> bool:
        header, *rows = _rows(data)
        listed = header[-2:] == ["folder", "error"] and all(row[-2].startswith("runs/") for row in rows)
        return listed and _is_table(data, "case", len(rows) + 1)

    if not _passes(folder, "summary.csv", "summary.csv", is_summary):
        return set()
    return {"summary.csv"} | {name for name in plots if _passes(folder, name, "summary.csv", _is_plot)}


def of_a_failed_run(folder: OutputFolder, name: str) -> set[str]:
    """Its one line of error, beside a log from before logs had headings."""

    def is_message(data: bytes) -> bool:
        return data.count(b"\n") == 1 and not (folder.path / "run.log").read_bytes().startswith(b"# hpcwind")

    return {name} if _passes(folder, name, "run.log", is_message) else set()


def _result(folder: OutputFolder, name: str) -> dict[str, Any] | None:
    def is_result(data: bytes) -> bool:
        document = json.loads(data)
        return document.keys() >= _RESULT_KEYS and data.decode() == json.dumps(document, indent=1) + "\n"

    return json.loads((folder.path / name).read_bytes()) if _passes(folder, name, name, is_result) else None


def _passes(folder: OutputFolder, name: str, written_with: str, test: Callable[[bytes], bool]) -> bool:
    path = folder.path / name
    with suppress(OSError, ValueError, LookupError, AttributeError, TypeError, RecursionError, csv.Error):
        later = path.stat().st_mtime - (folder.path / written_with).stat().st_mtime
        is_candidate = path.is_file() and not folder.has_written(name) and later < _WRITTEN_TOGETHER_SECONDS
        return is_candidate and test(path.read_bytes())
    return False


def _rows(data: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def _lists(data: bytes, entries: list[dict[str, Any]], last_column: str) -> bool:
    """Whether the table is, to the byte, this list of the result."""
    columns = _rows(data)[0]
    rows = [{column: entry[column] for column in columns} for entry in entries]
    return last_column in columns and data.decode() == csv_text(rows)


def _is_table(data: bytes, first_column: str, length: int) -> bool:
    rows = _rows(data)
    is_even = len(rows) == length == data.count(b"\r\n") and len(set(map(len, rows))) == 1
    return is_even and rows[0][0] == first_column and "audit_npv" in rows[0]


def _is_plot(data: bytes) -> bool:
    return data.startswith(b"\x89PNG") and b"Matplotlib" in data[:200] and data[-8:-4] == b"IEND"
