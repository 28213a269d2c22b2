import math

import numpy as np
import pytest

from hpcwind import InputError, InputWarning
from hpcwind.problem.energy.climate import Binning, from_table, from_weibull
from tests.support.cases import CURVE, tiny

EDGES = np.array([0, 5, 10.0])


def rose(directions, frequencies, **binning):
    return from_weibull(
        Binning(EDGES, **binning), directions, frequencies, [8] * len(directions), [2] * len(directions)
    )


def test_a_bin_has_its_weibull_mass_at_its_middle():
    wind = rose([0, 180], [1, 3], subdivisions=2)
    assert wind.speed_ms.tolist() == [2.5, 7.5]
    assert wind.direction_deg.tolist() == [315, 45, 135, 225]
    assert wind.probability[2, 1] == pytest.approx(0.75 / 2 * (math.exp(-25 / 64) - math.exp(-100 / 64)))


def test_defaults_are_bins_of_one_and_steps_of_three_degrees():
    wind = tiny(
        turbine={"rotor_diameter_m": 100, "curve": CURVE},
        wind__speed_bin_edges_ms=None,
        wind__subdivisions=None,
    ).wind
    assert wind.speed_ms.tolist() == [speed + 0.5 for speed in range(3, 25)]
    assert (len(wind.direction_deg), len(wind.for_audit().direction_deg)) == (120, 360)


@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
@pytest.mark.parametrize(
    ("directions", "frequencies"),
    [
        ([180, 360], [0.6, 0.4]),
        ([-180, 0], [60, 40]),
        ([0, 180, 360], [40, 60, 40]),  # the first row again, to close the rose
        ([0, 180, 360], [20, 60, 20]),  # two halves
        ([0, 180, 360], [0.1, 0.6, 0.3]),
    ],
)
@pytest.mark.parametrize("normalize", [True, False])
def test_the_same_rose_written_differently(directions, frequencies, normalize):
    wind, plain = rose(directions, frequencies, normalize=normalize), rose([0, 180], [0.4, 0.6])
    assert wind.sector_deg.tolist() == [0, 180]
    assert wind.probability == pytest.approx(plain.probability)


def test_a_repeated_sector_is_an_error():
    with pytest.raises(InputError, match="180° is given twice"):
        rose([0, 180, 180], [1, 1, 2])


def test_uneven_sectors_are_warned_of():
    with pytest.warns(InputWarning, match="not evenly spaced"):
        rose([0, 10, 180], [1, 1, 1])


def test_a_table_is_sorted_and_normalized():
    wind = from_table(Binning(EDGES), [180, 0], [9, 5], [[10, 20], [30, 40]])
    assert wind.speed_ms.tolist() == [5, 9]
    assert wind.sector_probability == pytest.approx(np.array([[0.4, 0.3], [0.2, 0.1]]))
