"""What the case's projection means for the rest of it: where north is, and in what its bare metres are."""

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.case.reading import Reading
from hpcwind.io.gis.crs import convergence_deg, parse_crs
from hpcwind.problem.energy.wind import Wind

_USUAL_CONVERGENCE_DEG = 3.5  # a little more than at the edge of a UTM zone


def on_the_map(reading: Reading, wind: Wind, north: str | None, middle: Floats) -> Wind:
    """The wind with its directions counted from the map's north.

    Args:
        reading: finds the case's files, and records how they were read.
        wind: as it was read.
        north: what the case counts directions from: "true", "grid", or None if it does not say.
        middle: of the site, where the angle between the two norths is taken.

    Raises:
        BadValueError: if the directions must be turned, and the case has no projection.
    """
    frame = reading.frame
    where = reading.file.path
    if north == "true" and not frame.crs:
        raise BadValueError(
            "wind.north", "is true, which needs the projection of the case's metres. Add `crs`."
        )
    if north == "grid" or not frame.crs:
        return wind
    # Rounded, since the last bits differ between machines, and a resume compares them all.
    turned = round(convergence_deg(parse_crs(frame.crs, where), middle, where), 2)
    if north is None:
        if abs(turned) > _USUAL_CONVERGENCE_DEG:
            warn(
                f"the north of {frame.name} is {abs(turned):.1f}° off true north at the site, and the wind's "
                "directions count from the map's north; set wind.north to true to turn them, or else to grid"
            )
        return wind
    reading.record(where, "wind north", [f"directions turned by {-turned:+g}°, from true north to the map's"])
    return wind.turned(-turned)


def doubt_an_adopted_datum(reading: Reading, middle: Floats) -> None:
    """Warns if a later file has given sites in bare metres a datum that moves them."""
    frame = reading.frame
    if frame.crs and frame.has_a_datum_of_its_own(middle, reading.file.path):
        warn(
            f"the case names no `crs`, so its metres are taken to be in a file's projection, {frame.name}. "
            "In WGS 84 or ETRS89 the same numbers are other places; give the case's `crs`"
        )
