"""NetCDF files, read by the CF conventions: maps of depths, and the wind series of one place."""
