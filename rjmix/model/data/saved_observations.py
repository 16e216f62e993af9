"""A sample as the plain arrays and JSON that a saved run holds, and back."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from rjmix.base import jsonable
from rjmix.findings.finding import Finding, as_finding
from rjmix.model.data.kinds import Counts, Data, Intervals, Points, Rounded, Vectors
from rjmix.model.data.sample import Sample
from rjmix.model.inputs.truncation import as_window

_KINDS = {
    "points": Points,
    "assumed": Rounded,
    "rounded": Rounded,
    "intervals": Intervals,
    "counts": Counts,
}


def _saved_kind(data: Data) -> str:
    if isinstance(data, Intervals | Counts):
        return type(data).__name__.lower()
    if data.lower is None:
        return "points"
    return "assumed" if data.assumed else "rounded"


def to_saved(sample: Sample) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    data = sample.data
    arrays = {
        "x": data.x,
        "errors": data.errors,
        "counts": data.frequencies,
        "lower": data.lower,
        "upper": data.upper,
        "rows": sample.rows,
    }
    description: dict[str, Any] = {
        "kind": _saved_kind(data),
        "resolution": data.resolution,
        "name": sample.name,
        "unit": sample.unit,
        "notes": [each.text for each in sample.remarks],
        "assumptions": [each.text for each in sample.assumptions],
    }
    # Absent otherwise, since a batch knows its finished jobs by a digest of this description.
    if data.window is not None:
        description["truncation"] = jsonable(data.window)
    if data.variables:
        description |= {"variables": data.variables, "steps": data.steps}
        if data.errors is not None:
            description["errors"] = "sds" if data.errors.ndim == 2 else "covariances"
        if np.isnan(data.x).any():
            description["missing"] = "keep"
    if sample.index is not None:
        from rjmix.model.data.saved_index import index_to_json

        description["index"] = index_to_json(sample.index)
    return {name: values for name, values in arrays.items() if values is not None}, description


def from_saved(
    arrays: Mapping[str, np.ndarray],
    description: Mapping[str, Any],
    finding: Callable[[str], Finding] = as_finding,
) -> Sample:
    """Restore without inferring anything again, so that a saved run keeps its likelihood."""
    saved = {name: arrays.get(name) for name in ("x", "errors", "lower", "upper")} | {
        "frequencies": arrays.get("counts"),
        "window": as_window(description.get("truncation")),
        "resolution": float(description["resolution"]),
        "assumed": description["kind"] == "assumed",
        "variables": tuple(description.get("variables", ())),
        "steps": tuple(description.get("steps", ())),
    }
    kind: Any = Vectors if saved["variables"] else _KINDS[description["kind"]]
    index = None
    if "index" in description:
        from rjmix.model.data.saved_index import index_from_json

        index = index_from_json(description["index"])
    return Sample(
        kind(**{field.name: saved[field.name] for field in fields(kind)}),
        description["name"],
        description["unit"],
        arrays.get("rows"),
        index,
        tuple(map(finding, description["notes"])),
        tuple(map(finding, description["assumptions"])),
    )
