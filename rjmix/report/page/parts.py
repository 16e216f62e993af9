"""What the template shows. All of it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Picture:
    """Images are base64. One that spans the page has a `narrow` twin for phones."""

    title: str
    caption: str
    image: str
    narrow: str | None = None


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""
    best: bool = False


@dataclass(frozen=True)
class PageTable:
    """`columns` names the row labels first, and then each cell of a row."""

    title: str
    columns: list[str]
    rows: dict[str, list[Cell]]
    note: str
    wide: bool = False


@dataclass(frozen=True)
class Check:
    """`mood` is pass, doubt or fail, and only colours the word in `state`."""

    name: str
    state: str
    mood: str
    detail: str


@dataclass(frozen=True)
class Section:
    """A `folded` section shows only its title and its checks' states until it is opened."""

    name: str
    title: str
    parts: Sequence[Picture | PageTable]
    text: str = ""
    checks: Sequence[Check] = ()
    folded: bool = False
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """The first sentence of the `answer` is the heading. What is empty is not shown."""

    subject: Sequence[str | None]
    answer: Sequence[str]
    warnings: Sequence[str]
    sections: list[Section]
    settings: dict[str, object]
    code: str | None = None
    credit: str = ""
