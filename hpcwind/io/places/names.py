"""The names that users give to turbines, positions, substations, homes and exclusions."""

from collections import Counter
from collections.abc import Sequence

from hpcwind.base.errors import warn
from hpcwind.io.files.column_use import ColumnUse
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.writer import without_apostrophe
from hpcwind.problem.network.substations import Substation, substation_id

_NUMBERING = r"id|identifier|no|nr|number"
_THINGS = {
    "turbine": "turbine|wtg?|wea|site|pos|position|location",
    "substation": "substation|oss|osp|platform",
    "receptor": "receptor|home|house|dwelling|building",
    "exclusion": "exclusion|obstacle|zone|area|feature|wreck",
}


def name_patterns(role: str) -> tuple[str, ...]:
    """The headers of a column of names, best first, as `bare_header` spells them."""
    thing = _THINGS.get(role, _THINGS["turbine"])
    numbered = rf"({thing})(id|no|nr|number)?"
    if role == "receptor":  # in OpenStreetMap's data `building` is the kind of building
        numbered = r"(receptor|home|house|dwelling)(id|no|nr)?|buildingid"
    patterns = (rf"({thing})?(name|label|tag)|bezeichnung", numbered, _NUMBERING)
    return (*patterns, "address") if role == "receptor" else patterns


def read_names(file: InputFile, use: ColumnUse, role: str) -> tuple[str, ...]:
    """Each row's name, which may be empty; or no names if the file has no column for them.

    Args:
        file: with the user's choice of that column, if any.
        use: the columns of the table or layer.
        role: "turbine", "substation", "receptor" or "exclusion".
    """
    chosen = file.columns.get("name")
    index = use.called(chosen) if chosen else _first_filled(use, name_patterns(role))
    if index is None:
        return ()
    names = tuple(tidy_name(without_apostrophe(cell)) for cell in use.take(index))
    use.set_aside(name_patterns(role)[1])  # a number beside the name
    return names


def _first_filled(use: ColumnUse, patterns: Sequence[str]) -> int | None:
    """A layer with several kinds of thing has columns that are empty for this kind. Those are passed over."""
    indices = (index for pattern in patterns for index in use.matching(pattern))
    return next((index for index in indices if any(use.take(index))), None)


def could_be_names(cells: Sequence[str]) -> bool:
    """Whether each of several rows has a text of its own."""
    return all(cells) and len(set(cells)) == len(cells) > 1


def tidy_name(name: str) -> str:
    """The name on one line, without characters that cannot be printed."""
    return "".join(filter(str.isprintable, " ".join(name.split())))


def usable_names(where: object, names: Sequence[str], substations: Sequence[Substation]) -> tuple[str, ...]:
    """The turbines' names if each is there and is unique; otherwise none, with a warning about `where`."""
    names = [" ".join(name.split()) for name in names]
    taken = {substation_id(index) for index in range(len(substations))}
    taken |= {substation.name for substation in substations if substation.name}
    counts = Counter([*names, *taken])
    twice = next((name for name, count in counts.items() if count > 1), None)
    if any(names) and ("" in counts or twice):
        why = "one is missing" if "" in counts else f"'{twice}' is used twice, or by a substation"
        warn(f"{where}: the turbines' names are not used, since {why}")
    return tuple(names) if "" not in counts and not twice else ()
