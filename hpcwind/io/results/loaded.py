"""`result.json` as a `Result`."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.errors import InputError
from hpcwind.io.results.stored import StoredAlternative, StoredBaseline, StoredResult, read_result
from hpcwind.problem.outcome.record import recorded_values
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Alternative, Audit, Baseline, SubstationUse


@dataclass(frozen=True)
class _Stated:
    """What a file says of a design, under the names of a `Valuation`. Nothing has checked it."""

    stored: StoredResult

    def __getattr__(self, name: str) -> Any:
        if name in ("design", "cable_paths") and not (self.stored.turbines and self.stored.is_connected):
            return None
        if name == "design":
            return self.stored.design()
        if name == "links":
            return tuple(link.model_dump(mode="json", by_alias=True) for link in self.stored.links)
        if name == "modes":
            return tuple(turbine.modes for turbine in self.stored.turbines if turbine.modes)
        if name == "turbulence_ratios":
            ratios = [turbine.turbulence_ratio for turbine in self.stored.turbines]
            return None if None in ratios or not ratios else np.array(ratios)
        if name == "cable_paths":
            places = {node.id: (node.x, node.y) for node in self.stored.turbines}
            places |= {node.id: (node.x, node.y) for node in self.stored.substations or ()}
            return tuple(
                np.array(cable.path or [places[end] for end in (cable.start, cable.to) if end in places])
                for cable in self.stored.cables_in_order()
            )
        if name == "substations":  # before they could be chosen, all were built
            listed = self.stored.substations or ()
            return tuple(
                SubstationUse(
                    id=s.id,
                    x=s.x,
                    y=s.y,
                    built=s.built is not False,
                    feeders=s.feeders,
                    cost=s.cost,
                    name=s.name or s.id,
                )
                for s in listed
            )
        if name.startswith("_") or name == "stored":  # pickle asks before there is anything
            raise AttributeError(name)
        return getattr(self.stored, name)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LoadedResult(Result):
    """A result whose figures are the file's, unchecked."""

    stored: StoredResult = field(repr=False)

    @property
    def _figures(self) -> Any:
        return _Stated(self.stored)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Reads a stored result. Nothing in it is checked; `hpcwind.verify` does that.

    Args:
        path: a `result.json`, or the output folder that holds one.

    Raises:
        InputError: if the file is missing, is no result, or was written by a newer release.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a result is read from a path, but a {type(path).__name__} was given.")
    file = Path(path) / "result.json" if os.path.isdir(path) else Path(path)
    stored = read_result(file)
    return LoadedResult(
        **recorded_values(stored),
        stored=stored,
        audit=_audit(stored),
        baseline=_baseline(stored.baseline),
        alternatives=tuple(map(_alternative, stored.alternatives)),
    )


def _audit(stored: StoredResult) -> Audit | None:
    if not stored.audit:
        return None
    energy = [turbine.audit_aep_kwh for turbine in stored.turbines]
    return Audit(**stored.audit.model_dump(), turbine_aep_kwh=None if None in energy else np.array(energy))


def _baseline(stored: StoredBaseline | None) -> Baseline | None:
    if not stored or not (audit := _audit(stored)):
        return None
    figures: Any = _Stated(stored)
    return Baseline(
        valuation=figures,
        audit=audit,
        cable_gap=stored.cable_gap,
        gain=stored.gain,
        gain_parts=stored.gain_parts,
        cables_given=stored.cables_given,
        yield_model=stored.yield_model,
    )


def _alternative(stored: StoredAlternative) -> Alternative:
    figures: Any = _Stated(stored)
    return Alternative(stored.differs, figures, _audit(stored), stored.yield_model)
