"""The units that a file gives to its columns."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from rjmix._common import InputError
from rjmix.model.units import convert
from rjmix.readers.table import Column

BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_FUNCTION = re.compile(r"(.*[ _])?(log\d*|ln|lg|exp|sqrt|abs)", re.IGNORECASE)
# Brackets also say what kind of figure a column holds, as in "error (1σ)" and "lower (95% CI)".
_REMARK = re.compile(
    r"(?i:±|\+/-|\b(\d ?)?(σ|sigma|s\.?[de]\.?m?|std|rms|ci|abs(olute)?|stat|sys|err(or)?|mean"
    r"|median|max|lower|upper|total|raw|obs(erved)?|corr(ected)?|est(imated)?)\b\.?)|\b\d ?s\b"
    r"|\d+(\.\d+)? ?%|^[\d -]+$"
)


def stated_unit(column: Column, columns: Sequence[Column]) -> str | None:
    """The unit in a column's metadata or row of units, or else in the brackets of its name."""
    unit = column.unit
    match = BRACKETED.fullmatch(column.name or "")
    if unit is None and match and not _FUNCTION.fullmatch(match[1]):
        # The brackets of "sd(x)" name another column.
        unit = None if any(match[2] == other.name for other in columns) else match[2]
    return _REMARK.sub("", unit or "").strip(" ,;") or None


def are_alike(units: Collection[str]) -> bool:
    """Whether these words are all the same, or units of one kind such as kg and g."""
    try:
        for unit in units:
            convert([], unit, min(units), "the values", difference=False)
    except InputError:
        return False
    return True
