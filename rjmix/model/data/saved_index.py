"""A pandas index as plain JSON and back, so that a saved run keeps the labels of its rows."""

import datetime
import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from rjmix.base import RjmixWarning

# Labels that JSON lacks are written as {tag: text}. A datetime is also a date, so it comes first.
_TAGS: dict[str, tuple[Any, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float | np.floating, str, float),
    "missing": (type(pd.NA), str, lambda _: pd.NA),
    "timestamp": (datetime.datetime, lambda label: label.isoformat(), pd.Timestamp),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, lambda label: str(pd.Timedelta(label)), pd.Timedelta),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
}


def index_to_json(index: pd.Index) -> dict[str, Any]:
    """`index` in lists, text and finite numbers."""
    return {"names": [_label_to_json(name) for name in index.names], **_contents(index)}


def index_from_json(saved: Mapping[str, Any]) -> pd.Index:
    """The index that `index_to_json` described."""
    return _rebuilt(saved).set_names([_label_from_json(name) for name in saved["names"]])


def _contents(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        used = index.remove_unused_levels()
        levels, codes = map(index_to_json, used.levels), (part.tolist() for part in used.codes)
        return {"kind": "levels", "levels": list(levels), "codes": list(codes)}
    if isinstance(index, pd.CategoricalIndex):
        categories = {"categories": index_to_json(index.categories), "ordered": bool(index.ordered)}
        return {"kind": "categories", "codes": index.codes.tolist(), **categories}
    if isinstance(index, pd.IntervalIndex):
        ends = {"left": index_to_json(index.left), "right": index_to_json(index.right)}
        return {"kind": "intervals", "closed": index.closed, **ends}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", "frequency": index.freqstr, "ticks": index.asi8.tolist()}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = getattr(index, "tz", None)
        times = (index.tz_convert(None) if zone else index).to_numpy()
        # Only a zone that has a name is kept. Any other becomes UTC, with the same instants.
        named = isinstance(zone, datetime.timezone) or hasattr(zone, "key") or hasattr(zone, "zone")
        clock = {"dtype": str(times.dtype), "zone": zone and (str(zone) if named else "UTC")}
        return {"kind": "times", "ticks": times.view(np.int64).tolist(), **clock}
    labels = [_label_to_json(label) for label in index.tolist()]
    return {"kind": "labels", "dtype": str(index.dtype), "labels": labels}


def _rebuilt(saved: Mapping[str, Any]) -> pd.Index:
    match saved["kind"]:
        case "levels":
            return pd.MultiIndex(list(map(index_from_json, saved["levels"])), saved["codes"])
        case "categories":
            dtype = pd.CategoricalDtype(index_from_json(saved["categories"]), saved["ordered"])
            return pd.CategoricalIndex(pd.Categorical.from_codes(saved["codes"], dtype=dtype))
        case "intervals":
            left, right = index_from_json(saved["left"]), index_from_json(saved["right"])
            return pd.IntervalIndex.from_arrays(left, right, saved["closed"])
        case "periods":
            return pd.PeriodIndex.from_ordinals(saved["ticks"], freq=saved["frequency"])
        case "times":
            index = pd.Index(np.array(saved["ticks"], dtype=np.int64).view(saved["dtype"]))
            if saved["zone"]:
                index = index.tz_localize("UTC")
                with suppress(LookupError, ValueError):  # This machine may not know the zone.
                    index = index.tz_convert(saved["zone"])
            return index
    labels = [_label_from_json(label) for label in saved["labels"]]
    index = pd.Index(labels, dtype=object, tupleize_cols=False)
    with suppress(ImportError, TypeError, ValueError, NotImplementedError):
        index = index.astype(saved["dtype"])  # The type may belong to a library that is absent.
    return index


def _label_to_json(label: Any) -> Any:
    if label is None or type(label) in (str, int, bool):
        return label
    if isinstance(label, str):
        return str.__str__(label)
    if isinstance(label, np.bool_):
        return bool(label)
    if isinstance(label, numbers.Integral):
        return int(label)
    if isinstance(label, float | np.floating) and math.isfinite(label):
        return float(label)
    if isinstance(label, tuple):
        return [_label_to_json(part) for part in label]
    for tag, (kind, write, _) in _TAGS.items():
        if isinstance(label, kind):
            return {tag: write(label)}
    warnings.warn(
        f"Row labels of type {type(label).__name__} are saved as text. To match a loaded run to "
        "the data frame, convert the frame's labels with str.",
        RjmixWarning,
        stacklevel=1,
    )
    return str(label)


def _label_from_json(saved: Any) -> Any:
    if isinstance(saved, list):
        return tuple(map(_label_from_json, saved))
    if isinstance(saved, dict):
        ((tag, text),) = saved.items()
        return _TAGS[tag][2](text)
    return saved
