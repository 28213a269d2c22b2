"""The state of a race, and its stored form.

The keys here are the format. They must stay as they are, whatever the fields are called. Each prover writes
the form of its own ledger. docs/compatibility.md says what the earlier versions lack.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.layout import CablePlan
from hpcwind.problem.outcome.progress import Milestone
from hpcwind.problem.sites.patterns import pattern_from, stored_pattern
from hpcwind.solvers.old_ledgers import upgraded_ledgers
from hpcwind.verifier.valuation import InfeasibleDesignError, verify

FORMAT_VERSION = 5


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state of a race."""

    case_hash: str
    seconds: float  # of all the runs so far
    design: Design | None
    found_by: str | None
    claims: dict[str, float]  # each prover's bound
    history: list[Milestone]
    ledgers: dict[str, dict[str, Any]]  # the snapshots of the shared proofs, by racer
    exact_case_hash: str | None = None
    given: dict[str, Any] | None = (
        None  # the user's layouts, which belong to the run; see `jobs/run/given.py`
    )
    # If the objective is the LCOE: the `price` that the claims and ledgers are for, and its own `claims`.
    lcoe: dict[str, Any] | None = None

    def is_of(self, case: Case) -> bool:
        """Whether it was made for exactly this case."""
        if self.exact_case_hash or self.case_hash != case.fingerprint:
            return self.exact_case_hash == case.exact_fingerprint
        # Version 1 has only the rounded hash. That can hide a changed price, which the saved design's value
        # then shows.
        saved_npv = self.history[-1].npv if self.history else None
        if not self.design or saved_npv is None:
            return not case.has_blurred_fingerprint
        try:
            valuation = verify(case, self.design)
        except InfeasibleDesignError:
            return False
        return abs(valuation.npv - saved_npv) <= 1e-9 * (valuation.capex + abs(valuation.npv))


def stored_state(checkpoint: Checkpoint) -> dict[str, Any]:
    """The file's `state`, in the newest version."""
    return {
        "case_hash": checkpoint.case_hash,
        "seconds": checkpoint.seconds,
        "design": _stored_design(checkpoint.design) if checkpoint.design else None,
        "found_by": checkpoint.found_by,
        "claims": checkpoint.claims,
        "history": [_stored_milestone(milestone) for milestone in checkpoint.history],
        "ledgers": checkpoint.ledgers,
        "exact_case_hash": checkpoint.exact_case_hash,
        "given": checkpoint.given,
        "lcoe": checkpoint.lcoe,
    }


def checkpoint_from(state: dict[str, Any], version: int) -> Checkpoint:
    """Reads the `state` of a file of that version, which may be any up to `FORMAT_VERSION`."""
    return Checkpoint(
        case_hash=state["case_hash"],
        seconds=state["seconds"],
        design=_design_from(state["design"]) if state["design"] else None,
        found_by=state["found_by"],
        claims=state["claims"],
        history=[_milestone_from(milestone) for milestone in state["history"]],
        ledgers=state["ledgers"] if version >= 5 else upgraded_ledgers(version, state["ledger"]),
        exact_case_hash=state.get("exact_case_hash"),
        given=state.get("given"),
        lcoe=state.get("lcoe"),
    )


def _stored_design(design: Design) -> dict[str, Any]:
    return {
        "turbines": design.turbines.tolist(),
        "parents": design.parents,
        "cable_types": design.cable_types,
        "names": design.names,
        "pattern": stored_pattern(design.pattern),
        **({"modes": design.modes} if design.modes else {}),
        **stored_links(design),
        **({"paths": [path.tolist() for path in design.paths]} if design.paths else {}),
    }


def _design_from(stored: dict[str, Any]) -> Design:
    """Without its names, which a run gives anew at its end."""
    return Design(
        turbines=stored["turbines"],
        parents=tuple(stored["parents"]),
        cable_types=tuple(stored["cable_types"]),
        pattern=pattern_from(stored.get("pattern")),
        modes=tuple(map(tuple, stored.get("modes", ()))),
        **links_from(stored),
        paths=tuple(map(np.array, stored.get("paths", ()))),
    )


def stored_links(cables: Design | CablePlan) -> dict[str, Any]:
    """The keys for any links."""
    return {"links": cables.links, "link_types": cables.link_types} if cables.links else {}


def links_from(stored: dict[str, Any]) -> dict[str, Any]:
    """The reverse, as arguments for either type."""
    return {
        "links": tuple(map(tuple, stored.get("links", ()))),
        "link_types": tuple(stored.get("link_types", ())),
    }


def _stored_milestone(milestone: Milestone) -> dict[str, Any]:
    return {
        "seconds": milestone.seconds,
        "npv": milestone.npv,
        "bound": milestone.bound,
        "lcoe_per_kwh": milestone.lcoe_per_kwh,
        "lcoe_bound": milestone.lcoe_bound,
    }


def _milestone_from(stored: dict[str, Any]) -> Milestone:
    return Milestone(
        seconds=stored["seconds"],
        npv=stored["npv"],
        bound=stored["bound"],
        lcoe_per_kwh=stored.get("lcoe_per_kwh"),
        lcoe_bound=stored.get("lcoe_bound"),
    )
