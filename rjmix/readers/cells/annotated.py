"""Cells that hold more than a number: an error, a limit or a unit, or a form that is not read."""

import re
from decimal import Decimal
from typing import NamedTuple

from rjmix.readers.cells.numbers import TIDY, Notation, is_number

UNSAVED_FORMULA = "#FORMULA!"
CURRENCY = re.compile(r"[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CNY|INR|[AC][AU]D|kr\.?|zł")

_LONGEST = 80
_NUMBER = r"[+-]?[.,]?\d++(?:[.,]\d++| \d{3}(?!\d))*+(?:\.(?!\.))?(?:[eEdD][+-]?\d+)?+"
_SYMBOL = r"(?![xeE]\d|or\b)(?:[^\W\d_¼-¾⅐-⅞¹²³⁰-⁹]|[%‰°℃])++\.?(?:\^?-?[1-4](?!\d)|⁻?[¹²³])?"
_UNIT = rf"{CURRENCY.pattern}|/?{_SYMBOL}(?:(?: ?/ ?(?:10+ ?)?|[ ·*])?{_SYMBOL}){{0,3}}"
PLUS_MINUS = r"±|\+ ?/ ?-|\+-|\\pm"
LIMIT = r"[<>]=?|=[<>]|[≤≥⩽⩾≦≧＜＞]"
LIMIT_IN_WORDS = r"(?i:(less|fewer|more|greater) than |at (least|most) |up to )"
_BRACKETED_ERROR = re.compile(rf"(?<=[\d ])\(((?:{PLUS_MINUS}) *{_NUMBER})\)")
_UPPER_LIMIT = frozenset("<≤⩽≦＜")
_ANNOTATED = re.compile(
    rf"(?P<limit>{LIMIT})? *(?P<money>{CURRENCY.pattern})? *(?P<open>\()?(?P<value>{_NUMBER})"
    rf"(?:\((?P<digits>\d+(?:[.,]\d+)?)\)|(?: *(?P<first>{_UNIT}))? *(?:{PLUS_MINUS}) *"
    rf"(?P<error>(?![+-]){_NUMBER}))?(?(open)(?(error)\)|(?!)))(?P<power>[eE][+-]?\d{{1,3}})?"
    rf" *(?P<unit>{_UNIT})?"
)
_DECORATED = re.compile(r"[<>≤≥~≈$€£(=\"]*\s*[+-]?[.,]?\d[\d.,]*\s*([^\d\s][^\d]{0,7})?")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_NUMERAL = re.compile(
    rf"({CURRENCY.pattern}|{LIMIT_IN_WORDS}|[-+<>≤≥~≈±(\[=. ])*\d([^,;|\t]|(?<=\d),(?=\d))*",
    re.DOTALL,
)
_GARBLED = re.compile(r"\W*(\d|[^\W\d](?=\d*[.,]\d))[\W\dOoIleE]*((?<=\d)[^\W\d])?")
_UNIT_WITH_DIGITS = re.compile(r"\[.*\]|\(.*\)|(1|10\^-?\d+)/[lL]|[x×]?10\^-?\d+")
_DECIMAL = r"-?\d+(?:[.,]\d+)?"
_CLOCK = r"\d+:\d\d(:\d\d)?([.,]\d+)?( ?[AaPp][Mm])?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
DATE = re.compile(
    rf"(\d{{1,4}}([-/])\d\d?\2\d{{1,4}}|\d\d?\.\d\d?\.(\d\d){{1,2}}|\d\d?\.?[ -]{_MONTH}[ -]\d+"
    rf"|{_MONTH} \d\d?,? \d{{4}}|(19|20)\d\d-[01]\d)([ T]\d\d?:[-+:.\d]+( ?[A-Z]+)?)?"
)
_UNREAD_FORMS = {
    DATE.pattern: "It is a date. Give a number, such as the days from a fixed date.",
    rf"[+-]?{_CLOCK}|\d+ ?(h|m|min) ?[\d.,]+( ?(m|min|s)( ?[\d.,]+ ?s)?)?": (
        "It is a time. Give it in one unit, such as seconds."
    ),
    rf"(?!(19|20)\d\d-[01]\d ){_DECIMAL}(-|\.\.| - | to ){_DECIMAL} *({_UNIT})?": (
        "It is a range. Put its ends in two columns, and name them with --lower and --upper."
    ),
    rf"(-?\d+[ -]?)?(\d+[/⁄]\d+|[¼-¾⅐-⅞]) *({_UNIT})?": "It is a fraction. Write it in decimals.",
    rf"(?=.+\+)(?=.+-){_NUMBER}[ ^_{{(]*([+-][\d.,]+[ ^_{{}}/)]*){{2}}({_UNIT})?": (
        "Its errors are asymmetric. Give one standard error, as in 12.3 ± 0.4."
    ),
    rf"{_NUMBER} ?([x×*·]|\\times) ?10[-+^*{{}}()\d⁻⁰¹²³⁴-⁹]+ *({_UNIT})?": (
        "It has a power of ten. Write it as 1.2e3."
    ),
    rf"{_NUMBER} \([\d.,]+\)": "Its brackets are ambiguous. Write an error as 12.3 ± 0.4.",
    rf"{_NUMBER} *({PLUS_MINUS}) *{_NUMBER} *%": (
        "Its error may be relative. Write 12.3% ± 0.4%, or give the error in the value's unit."
    ),
    rf"{_NUMBER} or (less|more|lower|higher|below|above)|{LIMIT_IN_WORDS}{_NUMBER}": (
        "It is a limit. Write it as <5 or >5."
    ),
    rf"[-(]({CURRENCY.pattern}) ?{_NUMBER}\)?": "It is money. Write it without the currency.",
    UNSAVED_FORMULA: "It is a formula with no saved value. Open the workbook and save it again.",
}
_UNREAD = {re.compile(pattern): advice for pattern, advice in _UNREAD_FORMS.items()}


class Annotated(NamedTuple):
    """What a cell says. `side` is -1 for an upper limit, 1 for a lower limit, and otherwise 0."""

    value: float
    error: float | None
    side: int
    unit: str | None
    text: str


def _tidied(cell: str) -> str:
    """A cell with plain signs and spaces, and without the dollars of LaTeX."""
    text = cell.strip().translate(TIDY) if len(cell) <= _LONGEST else ""
    text = _BRACKETED_ERROR.sub(r"\1", text) if "(" in text else text
    return text.replace("$", "") if text.count("$") == 2 else text


def unread_form(cell: str) -> str | None:
    """What a cell is and what to write in its place, if it is a time, a range or the like."""
    text = _tidied(cell)
    return next((advice for form, advice in _UNREAD.items() if form.fullmatch(text)), None)


def match_annotated(cell: str) -> re.Match[str] | None:
    match = _ANNOTATED.fullmatch(_tidied(cell))
    return match if match and is_number(match["value"]) else None


def numbers_in(cell: str) -> list[str]:
    """The text of the value in a cell, and that of its error."""
    if is_number(cell):
        return [cell]
    match = match_annotated(cell)
    return list(filter(None, match.group("value", "error"))) if match else []


def parse_annotated(cell: str, notation: Notation) -> Annotated | None:
    """A cell such as "12.3 ± 0.4 kg", "12.3(4)" or "<0.5"; None if it is of no such form."""
    match = match_annotated(cell)
    if match is None or (match["error"] and match["unit"] == "%" and unread_form(cell)):
        return None
    units = set(match.group("money", "first", "unit")) - {None}
    stated = match["error"] or match["digits"]
    numbers = [notation.standard(text) for text in (match["value"], stated) if text]
    if len(units) > 1 or None in numbers or (stated and match["limit"]):
        return None
    if match["power"] and "e" in "".join(map(str, numbers)):
        return None
    value, *error = (f"{number}{match['power'] or ''}" for number in numbers)
    if match["digits"] and match["digits"].isdigit():  # in units of the value's last digit
        if len(value.lower().partition("e")[2]) > 4:
            return None
        error = [f"{match['digits']}e{Decimal(value).as_tuple().exponent}"]
    side = 0 if not match["limit"] else 1 if _UPPER_LIMIT.isdisjoint(match["limit"]) else -1
    size = float(error[0]) if error else None
    return Annotated(float(value), size, side, next(iter(units), None), cell.strip())


def has_error_or_limit(cell: str) -> bool:
    match = match_annotated(cell)
    return match is not None and any(match.group("error", "digits", "limit"))


def is_one_value(cell: str) -> bool:
    """Whether a cell is one value in a known form, whether or not that form is read."""
    return is_number(cell) or match_annotated(cell) is not None or unread_form(cell) is not None


def resembles_number(cell: str) -> bool:
    """Whether a cell is a number, or was meant for one: "<0.5", "12 kg", "1.2.3"."""
    if is_number(cell) or _SPREADSHEET_ERROR.fullmatch(cell):
        return True
    return _DECORATED.fullmatch(_tidied(cell)) is not None or has_error_or_limit(cell)


def is_garbled(cell: str) -> bool:
    """Whether a cell is digits and marks with no word among them: "1O.2", "12-13", "5.1±0.3"."""
    if is_number(cell) or DATE.fullmatch(cell) or _UNIT_WITH_DIGITS.fullmatch(cell):
        return False
    return _GARBLED.fullmatch(cell) is not None


def is_numeral(cell: str) -> bool:
    """Whether a cell starts as a number does, as times, dates and ranges also do."""
    return resembles_number(cell) or bool(_NUMERAL.fullmatch(_tidied(cell)) or DATE.fullmatch(cell))
