"""One way to call PyWake's models, FLORIS's, and plain functions. Neither library is imported here."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats


class Adapter(ABC):
    """A user's model of one kind."""

    def __init__(self, model: Any) -> None:
        self._model = model

    @abstractmethod
    def power_kw(self, places: Floats, direction_deg: Floats, speed_ms: Floats) -> Any:
        """[turbine, direction, speed], as far as the model keeps to that."""

    def lone_power_kw(self, speed_ms: Floats) -> Floats | None:
        """[speed]: its turbine's curve, if it can be asked for that. Otherwise a lone turbine is valued."""
        return None

    def rotor(self) -> tuple[float, float] | None:
        """Its turbine's diameter and hub height in metres, if it says."""
        return None


class Function(Adapter):
    """A function of x, y, the directions and the speeds."""

    def power_kw(self, places: Floats, direction_deg: Floats, speed_ms: Floats) -> Any:
        return self._model(places[:, 0].copy(), places[:, 1].copy(), direction_deg.copy(), speed_ms.copy())


class PyWake(Adapter):
    """A `WindFarmModel`. Its site's frequencies are not used."""

    def power_kw(self, places: Floats, direction_deg: Floats, speed_ms: Floats) -> Any:
        # PyWake takes the width of its bins from the order of both.
        directions, direction_rows = np.unique(direction_deg, return_inverse=True)
        speeds, speed_rows = np.unique(speed_ms, return_inverse=True)
        simulated = self._model(places[:, 0], places[:, 1], wd=directions, ws=speeds)
        return (
            simulated.Power.ilk((len(places), len(directions), len(speeds)))[:, direction_rows][
                ..., speed_rows
            ]
            / 1000
        )

    def lone_power_kw(self, speed_ms: Floats) -> Floats | None:
        turbines = self._model.windTurbines
        needs_more = set(turbines.powerCtFunction.required_inputs) - {"type"}
        return (
            None if needs_more or len(turbines.types()) > 1 else np.asarray(turbines.power(speed_ms)) / 1000
        )

    def rotor(self) -> tuple[float, float] | None:
        turbines = self._model.windTurbines
        return float(turbines.diameter()), float(turbines.hub_height())


class Floris(Adapter):
    """A `FlorisModel`. It keeps its first turbulence intensity, and a copy gets the layout and the winds."""

    def power_kw(self, places: Floats, direction_deg: Floats, speed_ms: Floats) -> Any:
        model = self._model.copy()
        blows = speed_ms > 0  # FLORIS divides by the speed
        directions, speeds = np.meshgrid(direction_deg, speed_ms[blows], indexing="ij")
        model.set(
            layout_x=places[:, 0],
            layout_y=places[:, 1],
            turbine_type=self._model.core.farm.turbine_type[:1],
            reference_wind_height=self._model.core.flow_field.reference_wind_height,
            wind_directions=directions.ravel(),
            wind_speeds=speeds.ravel(),
            turbulence_intensities=np.full(speeds.size, self._model.turbulence_intensities[0]),
        )
        model.run()
        power_kw = np.zeros((len(places), len(direction_deg), len(speed_ms)))
        power_kw[..., blows] = model.get_turbine_powers().T.reshape(len(places), *speeds.shape) / 1000
        return power_kw

    def rotor(self) -> tuple[float, float] | None:
        farm = self._model.core.farm
        return float(np.ravel(farm.rotor_diameters)[0]), float(np.ravel(farm.hub_heights)[0])


def adapter_for(model: object) -> Adapter | None:
    """By the names of its classes; None if it is none of the three kinds."""
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(model).__mro__}
    if ("py_wake", "WindFarmModel") in classes:
        return PyWake(model)
    if ("floris", "FlorisModel") in classes:
        return Floris(model)
    return Function(model) if callable(model) and not isinstance(model, type) else None
