"""HDF5 files that hold some directions of the tensor: a shard, or the whole `wake.h5`.

Every direction has a checksum and every file the key of its inputs, so that a stale, short or damaged
file is never taken for a tensor of zeros. Files appear by renaming and are opened without locks.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np

from hpcwind.base.errors import HpcwindError, InputError
from hpcwind.base.files import keep_damaged, replacing
from hpcwind.wake.tensor import DirectionWakes, WakeInputs

FORMAT_VERSION = 1
_ATTRIBUTES = {"format_version", "key", "rotor_radius_m"}
_MODEL_ATTRIBUTES = {"expansion", "thrust", "initial_width", "turbulence_intensity", "hub_height_m", "image"}
_HDF5_ERRORS = (OSError, KeyError, ValueError, RuntimeError, TypeError, AttributeError)


class UnusableWakeFileError(HpcwindError):
    """The file is missing, damaged or made for other inputs."""


def write_wakes(path: Path, inputs: WakeInputs, slices: Iterable[tuple[int, DirectionWakes]]) -> None:
    """Writes the `slices`, each a direction's index with its entries.

    The file appears whole or not at all.
    """
    # Through a Python file, a full disk is an ordinary OSError; HDF5's own driver can crash on it.
    with replacing(path) as scratch, scratch.open("w+b") as raw, h5py.File(raw, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, key=inputs.key, **inputs.model.parameters)
        file["sites"] = inputs.sites
        file["direction_deg"] = inputs.direction_deg
        for direction, wakes in slices:
            group = file.create_group(f"directions/{direction}")
            group.update(starts=wakes.starts, waked=wakes.waked, deficit=wakes.deficit)
            group.attrs["crc32"] = wakes.checksum()


def read_wakes(path: Path, inputs: WakeInputs, directions: Sequence[int]) -> Iterator[DirectionWakes]:
    """Yields the entries of these directions. Raises `UnusableWakeFileError`."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if not _is_made_from(file, inputs):
                raise UnusableWakeFileError(f"{path} was made for other sites, directions or wake values")
            for direction in directions:
                if (wakes := _checked(file[f"directions/{direction}"])) is None:
                    raise UnusableWakeFileError(f"{path} is damaged in direction {direction}")
                yield wakes
    except _HDF5_ERRORS as error:
        raise UnusableWakeFileError(f"{path} is {'damaged' if path.exists() else 'missing'}") from error


def _is_made_from(file: h5py.File, inputs: WakeInputs) -> bool:
    """The key is of rounded values, and a wake can begin within their last digit."""
    return (
        dict(file.attrs) == {"format_version": FORMAT_VERSION, "key": inputs.key, **inputs.model.parameters}
        and np.array_equal(file["sites"], inputs.sites)
        and np.array_equal(file["direction_deg"], inputs.direction_deg)
    )


def _checked(group: h5py.Group) -> DirectionWakes | None:
    kinds = zip(DirectionWakes._fields, ("i8", "i4", "f4"), strict=True)
    wakes = DirectionWakes(*(np.ascontiguousarray(group[name][()], dtype) for name, dtype in kinds))
    return wakes if wakes.checksum() == group.attrs["crc32"] else None


def read_tensor(path: Path, inputs: WakeInputs) -> Iterator[DirectionWakes]:
    """The same as `read_wakes`, for all the directions."""
    return read_wakes(path, inputs, range(len(inputs.direction_deg)))


def is_whole(path: Path, inputs: WakeInputs, directions: Sequence[int]) -> bool:
    """Whether the file holds these directions undamaged, for these inputs."""
    try:
        return sum(1 for _ in read_wakes(path, inputs, directions)) == len(directions)
    except UnusableWakeFileError:
        return False


def is_foreign(path: Path) -> bool:
    """Whether something is there that hpcwind did not write, or that has been added to since."""
    if not path.is_file():
        links_to_a_cache = path.is_symlink() and re.fullmatch(r"[0-9a-f]{24}\.h5", path.readlink().name)
        return os.path.lexists(path) and not links_to_a_cache
    try:
        with h5py.File(path, "r", locking=False) as file:
            if set(file.attrs) - _MODEL_ATTRIBUTES != _ATTRIBUTES or set(file) != {
                "sites",
                "direction_deg",
                "directions",
            }:
                return True
            parts = ({*group, *group.attrs} for group in file["directions"].values())
            return any(found != {*DirectionWakes._fields, "crc32"} for found in parts)
    except _HDF5_ERRORS:
        try:
            with path.open("rb") as raw:
                start = raw.read(2**16)
        except OSError:
            return True
        return bool(start) and not (start.startswith(b"\x89HDF") and b"rotor_radius_m" in start)


def make_way(path: Path, notify: Callable[[str], None]) -> None:
    """Makes sure that the path may be replaced. Raises `InputError` if the file is not hpcwind's."""
    if is_foreign(path):
        raise InputError(
            f"{path}: exists and is not a wake file as hpcwind wrote it. Choose another --out, or move it."
        )
    if path.is_file() and path.stat().st_size and not _is_intact(path):
        notify(f"{path} is damaged, and is computed again; the old one is now {keep_damaged(path).name}")


def _is_intact(path: Path) -> bool:
    try:
        with h5py.File(path, "r", locking=False) as file:
            return all(map(_checked, file["directions"].values()))
    except _HDF5_ERRORS:
        return False
