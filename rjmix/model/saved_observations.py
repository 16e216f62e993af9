"""Observations as the plain arrays and JSON that a saved run holds, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rjmix.base import jsonable
from rjmix.model.observations import Observations
from rjmix.model.truncation import as_window

_ARRAYS = ("x", "errors", "counts", "lower", "upper", "rows")


def to_saved(observations: Observations) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    arrays = {
        name: getattr(observations, name)
        for name in _ARRAYS
        if getattr(observations, name) is not None
    }
    description: dict[str, Any] = {
        "kind": observations._kind,
        "resolution": observations.resolution,
        "name": observations.name,
        "unit": observations.unit,
        "notes": list(observations._given_notes),
        "assumptions": list(observations._own_notes),
    }
    # Absent otherwise, since a batch knows its finished jobs by a digest of this description.
    if observations.truncation is not None:
        description["truncation"] = jsonable(observations.truncation)
    if observations.variables:
        description |= {"variables": observations.variables, "steps": observations.steps}
    if observations._index is not None:
        from rjmix.model.saved_index import index_to_json

        description["index"] = index_to_json(observations._index)
    return arrays, description


def from_saved(arrays: Mapping[str, np.ndarray], attrs: Mapping[str, Any]) -> Observations:
    """Restore without inferring anything again, so that a saved run keeps its likelihood."""
    observations = object.__new__(Observations)
    observations._set(x=np.array(arrays["x"]))
    observations._set(**{name: np.array(arrays[name]) for name in _ARRAYS[1:] if name in arrays})
    observations._set(_kind=attrs["kind"], resolution=float(attrs["resolution"]))
    observations._set(name=attrs["name"], unit=attrs["unit"])
    observations._set(_given_notes=tuple(attrs["notes"]), _own_notes=tuple(attrs["assumptions"]))
    observations._set(truncation=as_window(attrs.get("truncation")))
    observations._set(**{name: tuple(attrs.get(name, ())) for name in ("variables", "steps")})
    if "index" in attrs:
        from rjmix.model.saved_index import index_from_json

        observations._set(_index=index_from_json(attrs["index"]))
    return observations
