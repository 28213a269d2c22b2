"""Wind series in NetCDF, and the optional libraries that the tests of such files need."""

import numpy as np

from tests.support.commands import needs

netcdf, pyproj, rasterio = map(needs, ("netCDF4", "pyproj", "rasterio"))


HOURS = 48


def write_netcdf(path, axes, **variables):
    """An axis is its values and attributes; a variable has its dimensions first."""
    with netcdf.Dataset(path, "w") as dataset:
        for name, (values, _) in axes.items():
            dataset.createDimension(name, len(values))
        own = {name: ((name,), *axis) for name, axis in axes.items()}
        for name, (dimensions, values, attributes) in (own | variables).items():
            variable = dataset.createVariable(name, "f8", dimensions)
            variable.setncatts(attributes)
            variable[...] = values


def records(header, row, hours=range(HOURS)):
    stamps = (str(np.datetime64("2020-01-01T00:00") + int(60 * hour)) for hour in hours)
    return "\n".join([f"time,{header}", *(f"{stamp},{line}" for stamp in stamps for line in row.split(";"))])
