"""The units that a file gives to its columns."""

import re
from collections.abc import Collection, Sequence

from rjmix.base import InputError
from rjmix.model.inputs.units import convert
from rjmix.model.inputs.variables import FUNCTION
from rjmix.readers.table.file_table import Column

BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
COMMON_UNIT = re.compile(
    r"([kMGcmµμunp]?(m|g|s|[lL]|mol|M|Hz|Pa|eV|V|W|J|N|pc|Jy|yr|bar|cal)|mas|mag|dex|deg|rad|arcsec"
    r"|min|h|days?|years?|[kMG]a|K|°[CF]?|deg ?[CF]|[%‰]|pp[mb]|in|ft|lbs?|oz|ha|t|mmHg|bpm|dB)"
    r"(\^?[23]|[²³])?"
)
_PERCENT = re.compile(r"(?<!\d\d)(?<!\d\d )(?<!\.\d)%|(?<![a-z])(pct|per ?cent(?!ile))", re.I)
_RELATIVE = re.compile(r"(?<![a-z])(rel(ative)?|rsd)(?![a-z])", re.I)
_WIDER = re.compile(r"(?<![\d.])([23] ?(σ|sigma|s[de]?\b)|9[059] ?%)", re.I)
# Brackets also say what kind of figure a column holds, as in "error (1σ)" and "lower (95% CI)".
_REMARK = re.compile(
    r"(?i:±|\+/-|\b(\d ?)?(σ|sigma|s\.?[de]\.?m?|std|rms|ci|abs(olute)?|stat|sys|err(or)?|mean"
    r"|median|max|lower|upper|total|raw|obs(erved)?|corr(ected)?|est(imated)?)\b\.?)|\b\d ?s\b"
    r"|\d+(\.\d+)? ?%|^[\d -]+$"
)


def without_unit(name: str) -> str:
    """A name less the brackets at its end: "v" for "v (km/s)"."""
    match = BRACKETED.fullmatch(name)
    return match[1] if match else name


def may_be_relative(errors: str, values: str) -> bool:
    """Whether errors may be shares of their values, by the name and unit of each column.

    "err_pct" may be, unless the values are in % too, and "95% CI" is not.
    """
    in_percent = _PERCENT.search(errors) and not _PERCENT.search(values)
    return bool(in_percent or (_RELATIVE.search(errors) and not _RELATIVE.search(values)))


def is_wider_than_standard(errors: str) -> bool:
    """Whether the name of a column of errors says that they are 2σ or a 95% interval."""
    return _WIDER.search(errors) is not None


def stated_unit(column: Column, columns: Sequence[Column]) -> str | None:
    """The unit in a column's metadata or row of units, or else in the brackets of its name."""
    unit = column.unit
    match = BRACKETED.fullmatch(column.name or "")
    if unit is None and match and not FUNCTION.fullmatch(match[1]):
        # The brackets of "sd(x)" name another column.
        unit = None if any(match[2] == other.name for other in columns) else match[2]
    # "v / km/s" is a quantity over its unit only in a table that writes all its units so.
    plain = [other.name or "" for other in columns if " / " not in (other.name or "")]
    divides = column.unit is None and " / " in (column.name or "") and len(columns) - len(plain) > 1
    if divides and not any(map(BRACKETED.fullmatch, plain)):
        unit = str(column.name).partition(" / ")[2].strip("() ")
    return _REMARK.sub("", unit or "").strip(" ,;") or None


def are_alike(units: Collection[str]) -> bool:
    """Whether these words are all the same, or units of one kind such as kg and g."""
    try:
        for unit in units:
            convert([], unit, min(units), "the values", difference=False)
    except InputError:
        return False
    return True
