"""Reading the proof in a checkpoint of versions 1 to 4, in which only the decomposition has a ledger."""

from typing import Any


def upgraded_ledgers(version: int, ledger: dict[str, Any] | None) -> dict[str, dict[str, Any]]:
    """Today's snapshots by racer, from the one `ledger` of a checkpoint of that `version`."""
    if not ledger:
        return {}
    if version < 3:
        ledger = _with_an_iteration(ledger)
    if version < 4:  # it was searched from one end only
        ledger |= {"halves": {}, "round": ledger["round"] and ledger["round"] | {"halves": None}}
    ledger["iteration"] = ledger.pop("sweep")
    for subtree in ledger["subtrees"]:
        subtree["prefix"] = subtree.pop("path")
    return {"decomposition": ledger}


def _with_an_iteration(ledger: dict[str, Any]) -> dict[str, Any]:
    """The open round becomes an iteration over its one count."""
    ceilings = {count: proof["ceiling"] for count, proof in ledger["proofs"].items()}
    last_nodes = max(proof["nodes"] for proof in ledger["proofs"].values())
    running = ledger["round"]
    return {
        "order": ledger["order"],
        "is_out_of_reach": False,
        "last_nodes": last_nodes,
        "ceilings": ceilings,
        "sweep": running
        and {
            "level": running["level"],
            "counts": [],
            "planned_nodes": 0.0,
            "top": max(ceilings.values()),
            "most_nodes": 40 * last_nodes + 1e9,
            "nodes": 0.0,
        },
        "round": running and {"count": running["count"], "ceiling": running["ceiling"]},
        "subtrees": ledger["subtrees"],
    }
