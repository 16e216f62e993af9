"""What a user may say about a file, where the file does not say it itself."""

from dataclasses import dataclass

from rjmix.base import InputError, whole_number

WHITESPACE = " "
ONE_COLUMN = ""

_SEPARATOR_WORDS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": WHITESPACE,
    "none": ONE_COLUMN,
}
_DECIMAL_WORDS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class Format:
    """How a file is written. None leaves a matter to be found from the file."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        separator = _SEPARATOR_WORDS.get(str(self.separator), self.separator)
        if separator is not None and not _can_separate(separator):
            raise InputError(
                "separator must be comma, semicolon, tab, space, none or one punctuation mark, "
                f"not {self.separator!r}."
            )
        if self.decimal is not None and str(self.decimal) not in _DECIMAL_WORDS:
            raise InputError(f"decimal must be point or comma, not {self.decimal!r}.")
        if self.header is not None and not isinstance(self.header, bool):
            raise InputError(f"header must be True, False or None, not {self.header!r}.")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        object.__setattr__(self, "separator", separator)
        object.__setattr__(self, "decimal", _DECIMAL_WORDS.get(str(self.decimal)))
        object.__setattr__(self, "skip", whole_number("skip", self.skip, least=0))


def _can_separate(separator: object) -> bool:
    if not isinstance(separator, str) or len(separator) > 1:
        return False
    return separator == ONE_COLUMN or not (separator.isalnum() or separator in '"\r\n.+-')


def _check_encoding(encoding: str) -> None:
    try:
        "1".encode(encoding)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{encoding!r} is not a known encoding. Examples: utf-8, utf-16, cp1252, shift_jis."
        ) from error
