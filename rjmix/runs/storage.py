"""The saved run, which every later release must open. docs/reference/format.md specifies it."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rjmix.base import VERSION, InputError, PathLike, jsonable
from rjmix.findings.finding import Finding, as_finding, texts
from rjmix.model.data.saved_observations import from_saved, to_saved
from rjmix.model.model import Model
from rjmix.model.prior import Prior, family_of
from rjmix.runs import netcdf
from rjmix.runs.inference_data import derived_groups, sampled_groups
from rjmix.runs.netcdf import FORMAT, Group, Variable
from rjmix.runs.options import Goal
from rjmix.runs.run import Run
from rjmix.sampler.record import Draws, Record, Settings

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The groups that `load` reads. All others are derived from these, for ArviZ.
_ESSENTIAL = ("components", "observations", "sampler_state", "traces")
# What the header has gained since format 1. Each key is written only by the runs that use it.
_FIRST_FORMAT = {"log": 2, "index": 2, "family": 3, "truncation": 3}
_FIRST_FORMAT |= {"errors": 4, "missing": 4, "background": 4}
_LATER_ARGUMENTS = {"log": False, "family": "normal", "background": False}

Arrays = Mapping[str, Mapping[str, np.ndarray]]


def check_path(path: Any) -> Path:
    """`path` as a Path, or an error."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"A path is needed, such as 'run.nc', not {path!r}.")
    return Path(path)


def checksum(text: str, arrays: Arrays) -> str:
    """SHA-256 of ASCII `text` and of each array's path, type, shape and little-endian values."""
    digest = hashlib.sha256(text.encode("ascii"))
    for group in sorted(arrays):
        for name, values in sorted(arrays[group].items()):
            little = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<"))
            shape = ",".join(map(str, values.shape))
            digest.update(f"\n{group}/{name} {little.dtype.str} {shape}\n".encode())
            digest.update(little.data)
    return digest.hexdigest()


def _packed(state: Mapping[str, Any]) -> Group:
    # The sampler's arrays change from release to release, and the format must not.
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **state)
    return {"npz": Variable(("byte",), np.frombuffer(archive.getvalue(), np.uint8))}


def _unpacked(archive: np.ndarray) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(archive.tobytes()), allow_pickle=False) as state:
        return dict(state)


def prior_to_saved(prior: Prior) -> dict[str, Any]:
    """The prior's arguments, without those that format 1 lacks and this prior does not use."""
    unused = {name for name, usual in _LATER_ARGUMENTS.items() if getattr(prior, name) == usual}
    return {name: value for name, value in asdict(prior).items() if name not in unused}


def _oldest_format(header: Mapping[str, Any]) -> int:
    """The oldest version that holds this run, so that as many releases as can will open it."""
    keys = [*header["prior"], *header["observations"]]
    return max(_FIRST_FORMAT.get(key, 1) for key in keys)


def encode(run: Run, *, pointwise: bool = True) -> bytes:
    """The bytes of the saved run; without `pointwise`, ArviZ's two large groups are left out."""
    record = run.record
    columns, description = to_saved(run.model.sample)
    header = {
        "observations": description,
        "prior": prior_to_saved(run.prior),
        "settings": asdict(record.settings),
        "goal": asdict(run.goal),
        "acceptance": record.acceptance,
        "seconds": record.seconds,
        "cells": record.cells,
        "notes": texts(record.notes),
        "findings": [asdict(each) for each in (*run.model.sample.findings, *record.notes)],
    }
    text = json.dumps(jsonable(header), allow_nan=False)
    essential = sampled_groups(run) | {
        "observations": {
            name: Variable(("row", "variable", "other_variable")[: column.ndim], column)
            for name, column in columns.items()
        },
        "sampler_state": _packed(record.state),
    }
    arrays = {
        name: {key: variable.values for key, variable in group.items()}
        for name, group in essential.items()
    }
    attributes: dict[str, str | int] = {
        "rjmix_format": _oldest_format(header),
        "rjmix_version": VERSION,
        "rjmix_run": text,
        "rjmix_checksum": checksum(text, arrays),
    }
    return netcdf.encode(derived_groups(run, with_pointwise=pointwise) | essential, attributes)


def is_saved_run(path: PathLike) -> bool:
    """Whether the file says that it is one. Other files of netCDF or HDF5 hold data."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as stream:
                if stream.read(len(_SIGNATURE)) == _SIGNATURE:
                    import h5py

                    with h5py.File(stream, "r") as file:
                        return "rjmix_format" in file.attrs
    return False


def _read(path: Path) -> tuple[dict[str, Any], Arrays]:
    import h5py

    foreign = f"{path} is not a run saved by rjmix. Give a file written by fit.save or by --out."
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or device. Give the file of a saved run.")
    try:
        with path.open("rb") as stream:
            if stream.read(len(_SIGNATURE)) != _SIGNATURE:
                raise InputError(foreign)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    # Files are replaced whole and never changed, and some network disks refuse locks.
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        if "rjmix_format" not in file.attrs:
            raise InputError(foreign)
        if (found := int(np.asarray(file.attrs["rjmix_format"]).item())) > FORMAT:
            raise InputError(
                f"{path} has format version {found}, which is newer than rjmix {VERSION} can read "
                f"(version {FORMAT}). Upgrade rjmix to open it."
            )
        text = netcdf.read_text(file, "rjmix_run")
        arrays = {group: netcdf.read_group(file[group]) for group in _ESSENTIAL}
        if checksum(text, arrays) != netcdf.read_text(file, "rjmix_checksum"):
            raise ValueError("rjmix_checksum differs")
    return json.loads(text), arrays


def _rebuild(header: Mapping[str, Any], arrays: Arrays) -> Run:
    rates, prior, kept = header["acceptance"], Prior(**header["prior"]), arrays["components"]
    known = {each["text"]: Finding(**each) for each in header.get("findings", ())}

    def finding(text: str) -> Finding:
        return known.get(text) or as_finding(text)

    record = Record(
        settings=Settings(**header["settings"]),
        k=arrays["traces"]["k"],
        h=arrays["traces"]["h"],
        draws=Draws.from_arrays(family_of(prior), kept["sweep"], kept),
        state=_unpacked(arrays["sampler_state"]["npz"]),
        acceptance={move: np.nan if rate is None else rate for move, rate in rates.items()},
        seconds=header["seconds"],
        cells=header["cells"],
        notes=tuple(map(finding, header["notes"])),
    )
    sample = from_saved(arrays["observations"], header["observations"], finding)
    model = Model(sample, prior, record.settings.sampler == "classic")
    return Run(model, record, Goal(**header["goal"]))


def load_run(path: PathLike) -> Run:
    """Open a saved run, or say why it cannot be opened."""
    path = check_path(path)
    try:
        return _rebuild(*_read(path))
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path} holds more than fits in this machine's memory.") from None
    except Exception as error:  # h5py reports damage under half a dozen unrelated types.
        raise InputError(
            f"{path} is damaged: it is cut short, or its contents do not match their checksums. "
            "Restore a copy, or fit again."
        ) from error
