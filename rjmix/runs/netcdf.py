"""Groups of named arrays to and from netCDF-4, with every stored byte under a checksum."""

import io
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

FORMAT = 4  # the newest version of the saved run
_CHUNK_VALUES = 2**17
_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


class Variable(NamedTuple):
    """An array and the names of its axes. One named after its only axis is a coordinate.

    An `auxiliary` coordinate can be read by its name, but is not among a group's data variables.
    """

    dims: tuple[str, ...]
    values: np.ndarray
    auxiliary: bool = False


Group = dict[str, Variable]


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(
        max(1, min(length, _CHUNK_VALUES // math.prod(shape[axis + 1 :])))
        for axis, length in enumerate(shape)
    )


def _write_variable(target: Any, name: str, dims: tuple[str, ...], values: np.ndarray) -> None:
    is_text = values.dtype.kind == "U"
    if is_text:  # as netCDF's characters, since its strings would lie in an unchecked heap
        dims = (*dims, "byte")
        values = np.char.encode(values, "utf-8", "backslashreplace")[..., None].view("S1")
    for dim, length in zip(dims, values.shape, strict=True):
        if dim not in target.dimensions:
            target.dimensions[dim] = length
    filters = {}
    if values.ndim and values.size:  # HDF5 filters only chunks, and other arrays have none
        filters = {"chunks": _chunks(values.shape), "compression": "gzip", "compression_opts": 1}
        filters |= {"shuffle": True, "fletcher32": True}
    stored = target.create_variable(name, dims, data=values, **filters)
    if is_text:
        stored.attrs["_Encoding"] = np.bytes_("utf-8")


def _write_group(target: Any, group: Group) -> dict[str, str]:
    """Return the coordinates that only repeat an array, and are left to be linked to its path."""
    written: dict[int, str] = {}
    repeats = {}
    for name, (dims, values, auxiliary) in group.items():
        if auxiliary and id(values) in written:
            repeats[f"{target.name}/{name}"] = written[id(values)]
        else:
            _write_variable(target, name, dims, values)
            written[id(values)] = f"{target.name}/{name}"
    if coordinates := [name for name, variable in group.items() if variable.auxiliary]:
        target.attrs["coordinates"] = " ".join(coordinates)
    return repeats


def encode(groups: Mapping[str, Group], attributes: Mapping[str, str | int]) -> bytes:
    """The bytes of a file. Text attributes must be ASCII.

    The file is built in memory because HDF5 cannot always close a file after a failed write,
    whereas a plain write to a full disk is a plain OSError.
    """
    import h5netcdf
    import h5py

    buffer = io.BytesIO()
    repeats: dict[str, str] = {}
    # From the layout of HDF5 1.10 on, headers and chunk indexes carry checksums. Text of
    # fixed length lies inside those; text of variable length would lie in an unchecked heap.
    with h5netcdf.File(buffer, "w", libver=("v110", "v110")) as file:
        for key, value in attributes.items():
            file.attrs[key] = np.bytes_(value) if isinstance(value, str) else np.int32(value)
        for name, group in groups.items():
            repeats |= _write_group(file.create_group(name), group)
    with h5py.File(buffer, "r+", libver=("v110", "v110")) as file:
        for path, first in repeats.items():
            file[path] = file[first]  # a hard link
    return buffer.getvalue()


def read_text(file: Any, key: str) -> str:
    """A text attribute of an open h5py file, whichever way a writer stored it."""
    value = file.attrs[key]
    return value.decode("ascii") if isinstance(value, bytes) else str(value)


def read_group(group: Any) -> dict[str, np.ndarray]:
    """The variables of an open h5py group, in this machine's byte order."""
    arrays = {}
    for name, stored in group.items():
        if bytes(stored.attrs.get("NAME", b"")).startswith(_BARE_DIMENSION):
            continue
        if stored.dtype.kind not in "iuf":
            raise ValueError(f"{stored.name} holds no numbers")
        arrays[name] = np.asarray(stored[()], dtype=stored.dtype.newbyteorder("="))
    return arrays
