"""Cells as numbers: missing values, minus signs, decimal marks and grouped digits."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from string import ascii_lowercase

import numpy as np

from rjmix.base import FloatArray

RawCells = Sequence[str] | np.ndarray  # as text, or as numbers if the file stores them so

# Not "Na" or "No", which name columns.
_MISSING_WORDS = "NA na N/A n/a N/a n.a. N.A. #N/A #NV <NA> NaN nan NAN -nan NULL null None none"
MISSING = frozenset(["", "missing", "?", ".", "...", "…", "-", "--", "---", "–", "—", "−", "\\N"])
MISSING |= frozenset(_MISSING_WORDS.split())
MISSING |= {"nan(ind)", "-nan(ind)", "#NULL!"}  # C on Windows, and SPSS
MISSING |= {f".{letter}" for letter in ascii_lowercase}  # Stata

TIDY = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣－", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f'’", " ")
    | {"．": ".", "＋": "+"}
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLACEHOLDER = re.compile(
    r"(?i:n[./] ?[adm]\.?|k\. ?a\.|b\.?d\.?l\.?|[<>] ?(lo[dq]|lloq|uloq|m?dl)|err:\d+|nan|null|nil"
    r"|none|missing|unknown|not (detected|measured|available))|nd|ND|NaT|[-*?#.,]+"
)
_PLAIN_BYTES = b"0123456789eE+- \t\n"


def _grammar(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{groups}])(\d{{2,3}}(?P=group))*\d{{3}}"
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    return re.compile(rf"[+-]?(({whole})({fraction})?|[{decimal}]\d+)([eEdD][+-]?\d+)?")


_GRAMMARS = {
    (".", False): _grammar(".", " "),
    (".", True): _grammar(".", " ,"),
    (",", False): _grammar(",", " "),
    (",", True): _grammar(",", " ."),
}


class StoredNumber(str):
    """The text of a number that a file stores as a number, to which no notation applies."""


@dataclass(frozen=True)
class Notation:
    """The decimal mark, and whether the other mark may group thousands."""

    decimal: str = "."
    grouped: bool = False

    def standard(self, cell: str) -> str | None:
        """A cell as Python writes numbers, "nan" if it is missing, None if it is no number."""
        if isinstance(cell, StoredNumber):
            return cell
        text = cell.strip()
        if text in MISSING:
            return "nan"
        text = text.translate(TIDY)
        if match := _GRAMMARS[self.decimal, self.grouped].fullmatch(text):
            text = text.replace(match["group"] or " ", "")
            return text.replace(",", ".").lower().replace("d", "e")
        if _INFINITE.fullmatch(text):
            return "-inf" if text.startswith("-") else "inf"
        return None

    def parse(self, cells: RawCells) -> tuple[FloatArray, list[int]]:
        """The numbers, NaN where missing or unreadable, and the places of the unreadable."""
        if isinstance(cells, np.ndarray):
            return cells if cells.dtype.kind == "f" else cells.astype(float), []
        if (values := self._parse_plain(cells)) is not None:
            return values, []
        present = np.array([cell.strip() not in MISSING for cell in cells], dtype=bool)
        if (filled := self._parse_plain(list(compress(cells, present)))) is not None:
            values = np.full(len(cells), math.nan)
            values[present] = filled
            return values, []
        texts = [self.standard(cell) for cell in cells]
        unreadable = [place for place, text in enumerate(texts) if text is None]
        return np.array([float(text or "nan") for text in texts]), unreadable

    def _parse_plain(self, cells: Sequence[str]) -> FloatArray | None:
        # float() also takes "1_0" and "nan", so it sees only what holds nothing but digits.
        joined = "".join(cells).encode(errors="replace")
        if joined.translate(None, _PLAIN_BYTES + self.decimal.encode()):
            return None
        texts = cells if self.decimal == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            return None


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number in some notation."""
    text = cell if cell.isascii() and "'" not in cell else cell.translate(TIDY)
    point, comma = _GRAMMARS[".", True], _GRAMMARS[",", True]
    return bool(point.fullmatch(text) or comma.fullmatch(text) or _INFINITE.fullmatch(text))


def is_whole(cell: str) -> bool:
    """Whether a cell is bare digits, few enough to count something."""
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def is_placeholder(cell: str) -> bool:
    """Whether a cell stands where a value should, but may be a limit or a fault: "n.d.", "???"."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_year(cell: str) -> bool:
    return is_whole(cell) and 1900 <= int(cell) <= 2100


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells run 0, 1, 2, ... or 1, 2, 3, ..."""
    values = Notation().parse(cells)[0]
    steps = np.arange(len(values))
    return len(values) > 1 and any(np.array_equal(values, steps + start) for start in (0, 1))


@dataclass(frozen=True)
class Marks:
    """What some cells show of their notation."""

    decimal: str | None  # the mark that most cells can only have as a decimal mark
    grouped: bool  # a cell such as 1,234.5 or 1.234.567 shows that thousands are marked
    doubtful: dict[str, str]  # for each mark, a cell such as 9,172 that reads both ways


def find_marks(cells: Iterable[str]) -> Marks:
    proven = {".": 0, ",": 0}
    grouped, doubtful = False, dict[str, str]()
    for cell in cells:
        if isinstance(cell, StoredNumber):
            continue
        text = cell.translate(TIDY)
        if _THOUSANDS.fullmatch(text):
            doubtful.setdefault(text[-4], cell)
            continue
        readings = [mark for mark in proven if _GRAMMARS[mark, True].fullmatch(text)]
        if len(readings) == 1:
            proven[readings[0]] += 1
            grouped |= not _GRAMMARS[readings[0], False].fullmatch(text)
    decimal = max(proven, key=proven.__getitem__) if any(proven.values()) else None
    return Marks(decimal, grouped, doubtful)
