"""The wake models, a file for each. Outside this package only the verifier tells them apart."""

from hpcwind.problem.case import Case
from hpcwind.wake.models.gaussian import Gaussian
from hpcwind.wake.models.park import Park
from hpcwind.wake.models.park2 import Park2
from hpcwind.wake.models.protocol import WakeModel
from hpcwind.wake.models.simplified import LinearWake, NoWake
from hpcwind.wake.models.turbopark import TurbOPark

_MODELS: dict[str, type[WakeModel]] = {
    "park": Park,
    "park2": Park2,
    "gaussian": Gaussian,
    "turbopark": TurbOPark,
}


def wake_model(case: Case) -> WakeModel:
    """The model that the case names, for the case's turbine."""
    real = _MODELS[case.wake.model](case.wake, case.turbine)
    if case.wake.is_physical:
        return real
    return (LinearWake if case.wake.simplified == "linear" else NoWake)(case.wake, case.turbine, real)
