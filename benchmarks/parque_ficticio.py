"""Parque Ficticio, DTU's hilly example site. Its data are not ours, and are read from `py_wake`."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray
from py_wake.deficit_models.noj import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data import hornsrev1
from py_wake.examples.data.ParqueFicticio import ParqueFicticio_path
from py_wake.site import XRSite
from py_wake.site.wasp_grid_site import load_wasp_grd
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind

HUB_M = 70
EXPANSION = 0.075
SPACING_M = 240
SPEEDS_MS = np.arange(4.0, 26)
DIRECTIONS_DEG = np.arange(360) + 0.5
_NAMES = {"Sector_frequency": "sector_probability", "Weibull_A": "weibull_a", "Weibull_k": "weibull_k"}


def climates() -> xarray.Dataset:
    """The local Weibulls at 30 and 200 m, on the nodes that have data. The speed-ups are left out."""
    data = load_wasp_grd(ParqueFicticio_path, speedup_using_pickle=False)
    data = data.rename({"A": "Weibull_A", "k": "Weibull_k", "f": "Sector_frequency", "z": "h", "sec": "wd"})
    data = data[list(_NAMES)].dropna("x", how="all").dropna("y", how="all")
    data["Sector_frequency"] = data.Sector_frequency / data.Sector_frequency.sum("wd")
    return data.assign_coords(wd=np.arange(0, 360, 30))


def case_spec(folder: Path, turbines: int) -> dict[str, Any]:
    """Free V80s on all the ground that has data, for the most energy. The wind goes into the folder."""
    data = climates()
    data.rename(_NAMES | {"h": "height", "wd": "wind_direction"}).to_netcdf(folder / "parque-ficticio.nc")
    (west, east), (south, north) = (data[axis].values[[0, -1]].tolist() for axis in "xy")
    corners = [[west, south], [east, south], [east, north], [west, north]]
    return {
        "name": f"parque-ficticio-{turbines}",
        "sites": {"area": {"boundary": corners, "spacing_m": 200}},
        "layout": {
            "min_turbines": turbines,
            "max_turbines": turbines,
            "min_spacing_m": SPACING_M,
            "placement": "free",
        },
        "turbine": {
            "rotor_diameter_m": 80,
            "hub_height_m": HUB_M,
            "curve": {
                "speed_ms": hornsrev1.power_curve[:, 0].tolist(),
                "power_kw": (hornsrev1.power_curve[:, 1] / 1000).tolist(),
                "ct": hornsrev1.ct_curve[:, 1].tolist(),
            },
        },
        "wind": {
            "resource": {"file": str(folder / "parque-ficticio.nc")},
            "speed_bin_edges_ms": [*(SPEEDS_MS - 0.5).tolist(), 25.5],
        },
        "wake": {"expansion": EXPANSION},
        "economics": {
            "price_per_kwh": 0.07,
            "opex_per_rated_kwh": 0.005,
            "turbine_cost": 2.6e6,
            "lifetime_years": 25,
            "discount_rate": 0.06,
        },
    }


def pywake_model() -> PropagateDownwind:
    """hpcwind's model. Each direction has its sector's climate, which PyWake would otherwise interpolate."""
    data = climates().isel(wd=np.round(DIRECTIONS_DEG / 30).astype(int) % 12)
    data = data.assign_coords(wd=DIRECTIONS_DEG).assign(TI=0.1)
    data["Sector_frequency"] = data.Sector_frequency * 12 / len(DIRECTIONS_DEG)
    deficit = NOJDeficit(ct2a=ct2a_mom1d, k=EXPANSION)
    return PropagateDownwind(XRSite(data, bounds="limit"), hornsrev1.V80(), deficit, SquaredSum())


def pywake_kwh(layout: Any) -> Any:
    """[turbine]"""
    return pywake_model()(*layout.T, wd=DIRECTIONS_DEG, ws=SPEEDS_MS).aep().sum(["wd", "ws"]).values * 1e6
