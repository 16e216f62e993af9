"""Lists and numbers as a sentence has them."""

from collections.abc import Iterable


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """a, b and c."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """1 row, or 1,200 rows."""
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"
