"""Where the sun stands, by the Astronomical Almanac's short formulas. They are good to 0.01°.

pvlib has the same, but would bring pandas with it. A test holds the two together.
"""

import numpy as np

from hpcwind.base.arrays import Floats

MINUTES_A_DAY = 1440
_FIRST_DAY = 9131.5  # the start of 2025, in days from noon on 1 January 2000


def sun_in_2025(longitude: float, latitude: float) -> tuple[Floats, Floats]:
    """[minute of the year in UTC] twice, in radians: its height without refraction, and its true bearing."""
    days = _FIRST_DAY + np.arange(365 * MINUTES_A_DAY) / MINUTES_A_DAY
    anomaly = np.radians(357.528 + 0.9856003 * days)
    mean_longitude_deg = 280.460 + 0.9856474 * days
    ecliptic = np.radians(mean_longitude_deg + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    hour_angle = np.radians(280.46061837 + 360.98564736629 * days + longitude) - right_ascension

    site = np.radians(latitude)
    towards_the_meridian = np.cos(declination) * np.cos(hour_angle)
    east = -np.cos(declination) * np.sin(hour_angle)
    north = np.sin(declination) * np.cos(site) - towards_the_meridian * np.sin(site)
    up = np.sin(declination) * np.sin(site) + towards_the_meridian * np.cos(site)
    return np.arcsin(up.clip(-1, 1)), np.arctan2(east, north)
