"""A file for each wake model. Outside this package only the verifier, with its own formulas, tells them
apart."""

from hpcwind.problem.case import Case
from hpcwind.wake.models.park import Park
from hpcwind.wake.models.protocol import WakeModel
from hpcwind.wake.models.simplified import LinearWake, NoWake

_MODELS: dict[str, type[WakeModel]] = {"park": Park, "none": NoWake, "linear": LinearWake}


def wake_model(case: Case) -> WakeModel:
    return _MODELS[case.wake.model](case.wake, case.turbine)
