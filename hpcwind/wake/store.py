"""HDF5 files that hold some directions of the tensor: a shard, or the whole `wake.h5`.

Every direction has a checksum and every file the key of its inputs, so that a stale, short or damaged
file is never taken for a tensor of zeros. Files appear by renaming and are opened without locks.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np

from hpcwind.base.errors import HpcwindError
from hpcwind.base.files import replacing
from hpcwind.wake.tensor import DirectionWakes, WakeInputs

FORMAT_VERSION = 1


class UnusableWakeFileError(HpcwindError):
    """The file is missing, damaged or made for other inputs."""


def write_wakes(path: Path, inputs: WakeInputs, slices: Iterable[tuple[int, DirectionWakes]]) -> None:
    # Through a Python file, a full disk is an ordinary OSError; HDF5's own driver can crash on it.
    with replacing(path) as scratch, scratch.open("w+b") as raw, h5py.File(raw, "w") as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            key=inputs.key,
            rotor_radius_m=inputs.rotor_radius_m,
            expansion=inputs.expansion,
        )
        file["sites"] = inputs.sites
        file["direction_deg"] = inputs.direction_deg
        for direction, wakes in slices:
            group = file.create_group(f"directions/{direction}")
            group.update(wakes._asdict())
            group.attrs["crc32"] = wakes.checksum()


def read_wakes(path: Path, inputs: WakeInputs, directions: Sequence[int]) -> Iterator[DirectionWakes]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs["format_version"] != FORMAT_VERSION or file.attrs["key"] != inputs.key:
                raise UnusableWakeFileError(f"{path} was made for other sites, directions or wake values")
            for direction in directions:
                group = file[f"directions/{direction}"]
                wakes = DirectionWakes(
                    *(
                        np.ascontiguousarray(group[name][()], dtype)
                        for name, dtype in zip(DirectionWakes._fields, ("i8", "i4", "f4"), strict=True)
                    )
                )
                if wakes.checksum() != group.attrs["crc32"]:
                    raise UnusableWakeFileError(f"{path} is damaged in direction {direction}")
                yield wakes
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise UnusableWakeFileError(f"{path} is {'damaged' if path.exists() else 'missing'}") from error


def read_tensor(path: Path, inputs: WakeInputs) -> Iterator[DirectionWakes]:
    return read_wakes(path, inputs, range(len(inputs.direction_deg)))


def is_whole(path: Path, inputs: WakeInputs, directions: Sequence[int]) -> bool:
    try:
        return sum(1 for _ in read_wakes(path, inputs, directions)) == len(directions)
    except UnusableWakeFileError:
        return False
