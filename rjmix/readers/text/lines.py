"""Bytes as numbered lines of text, in blocks, and a line as cells."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

from rjmix.base import InputError
from rjmix.readers.cells.annotated import LIMIT, PLUS_MINUS
from rjmix.readers.options import ONE_COLUMN, WHITESPACE
from rjmix.readers.source import CHUNK, Source, check_rows

LEGACY_ENCODING = "cp1252"
ALIGNED = "  "  # columns padded with blanks, whose cells may hold single ones
BETWEEN_VALUES = "   "  # blanks, but for those in "12.3 ± 0.4", "< 5" and a last "7 kg"
BLANKS = (WHITESPACE, ALIGNED, BETWEEN_VALUES, ONE_COLUMN)

# UTF-32 goes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x1a]")
_COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?]|#{3,}\s*$)|%|//)")
_TRAILING_COMMENT = re.compile(r'[ \t]+#(?!N/A)[^"]*$')
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # around a table pasted from Markdown
_OPEN_QUOTE = re.compile(r'(^|[,;\t| ])"([^"]|"")*+$')
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?![^ \t])|([^ \t]+)')
_VALUE = re.compile(
    rf'"[^"]*"|(?:(?:{LIMIT}) +)?\S+(?: +\(?(?:{PLUS_MINUS}) *\S+| \d+/\d+| to \S+)?'
    r'(?:(?<=\d) (?!NA)[^\s\d"<>≤≥+.-][^"]*$)?'
)
_LONGEST_CELL_LINES = 100


@dataclass(frozen=True)
class Lines:
    """Lines without their ends, and the number of each in the file."""

    numbers: Sequence[int]
    texts: list[str]


def find_encoding(source: Source) -> str:
    """By the byte-order mark; else UTF-16 by its zeros, UTF-8 if valid, or Windows Western."""
    head = source.head()
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    stream, decoder = source.rewound(), codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := stream.read(CHUNK):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return "utf-8" if head.startswith(codecs.BOM_UTF8) else LEGACY_ENCODING
    return "utf-8"


def check_length(source: Source) -> None:
    """Refuse too many lines before any is parsed."""
    stream, feeds, returns = source.rewound(), 0, 0
    while chunk := stream.read(CHUNK):
        feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
        check_rows(source.name, max(feeds, returns) - 1)


def read_lines(source: Source, encoding: str, first: int, separator: str = "") -> Generator[Lines]:
    """The lines from number `first` on, less blank ones. A quoted cell may join several.

    A line of nothing but tabs is not blank if they are the `separator`.
    """
    number = 1
    for text in _decoded_blocks(source, encoding):
        texts = text.removesuffix("\n").split("\n")
        skipped = min(max(first - number, 0), len(texts))
        lines = Lines(range(number + skipped, number + len(texts)), texts[skipped:])
        number += len(texts)
        yield _without_blanks(_join_quoted(lines) if '"' in text else lines, separator)


def _without_blanks(lines: Lines, separator: str) -> Lines:
    filled = list(map(str.strip, lines.texts))
    if all(filled):
        return lines
    if separator == "\t":
        filled = [text.strip(" ") if "\t" in text else text.strip() for text in lines.texts]
    return Lines(list(compress(lines.numbers, filled)), list(compress(lines.texts, filled)))


def _decoded_blocks(source: Source, encoding: str) -> Iterator[str]:
    # A byte that does not decode becomes U+FFFD, which no number can hold unnoticed.
    reader = io.TextIOWrapper(source.rewound(), encoding, errors="replace")
    try:
        while text := reader.read(CHUNK // 4) + reader.readline():
            for _ in range(_LONGEST_CELL_LINES):
                if text.count('"') % 2 == 0:
                    break
                text += reader.readline()
            if "\0" in text or len(_CONTROLS.findall(text, 0, 4096)) > 8:
                raise InputError(
                    f"{source.name} is not text, or is damaged. rjmix reads delimited text, "
                    "xlsx, Parquet, .npy, FITS, ECSV, VOTable, MRT, IPAC and LaTeX."
                )
            if "```" in text:
                text = _FENCE.sub("", text)
            yield text if text.isascii() and "\x1a" not in text else _INVISIBLE.sub("", text)
    except UnicodeError as error:
        raise InputError(f"{source.name} is not in {encoding}. Check --encoding.") from error
    finally:
        if not source.stream.closed:
            reader.detach()


def _join_quoted(lines: Lines) -> Lines:
    numbers, texts, start = [], [], 0
    while start < len(lines.texts):
        text, stop = lines.texts[start], start + 1
        if text.count('"') % 2 and _OPEN_QUOTE.search(text) and not is_comment(text):
            stop = _end_of_quote(lines.texts, start)
            text = "\n".join(lines.texts[start:stop])
        numbers.append(lines.numbers[start])
        texts.append(text)
        start = stop
    return Lines(numbers, texts)


def _end_of_quote(texts: list[str], start: int) -> int:
    """One past the line that closes the quote left open at `start`; a stray one joins nothing."""
    for index in range(start + 1, min(start + _LONGEST_CELL_LINES, len(texts))):
        rest = texts[index].replace('""', "")
        if '"' in rest:
            return index + 1 if re.match(r'[^"]*"([,;\t| ]|$)', rest) else start + 1
    return start + 1


def is_comment(text: str) -> bool:
    """Whether a line starts with #, % or //, and not with a spreadsheet's #N/A or the like."""
    return _COMMENT.match(text) is not None


def split_line(text: str, separator: str) -> list[str]:
    """The cells of a line, trimmed and unquoted."""
    if separator in BLANKS and "#" in text:
        text = _TRAILING_COMMENT.sub("", text)
    if separator == ONE_COLUMN:
        # pandas writes "" for a missing value, to tell it from a blank line.
        return ["NA" if text.strip() == '""' else _unquote(text.strip())]
    if separator == WHITESPACE:
        return [(quoted or bare).strip() for quoted, bare in _WORD.findall(text)]
    if separator == BETWEEN_VALUES:
        return [_unquote(cell.strip()) for cell in _VALUE.findall(text)]
    if separator == ALIGNED:
        return [_unquote(cell) for cell in re.split(r"[ \t]{2,}|\t", text.strip())]
    return [cell.strip() for cell in _split_delimited(text, separator)]


def _split_delimited(text: str, separator: str) -> list[str]:
    if '"' not in text:
        return text.split(separator)
    unpadded = re.sub(f'" +(?={re.escape(separator)}|$)', '"', text)
    try:
        return next(csv.reader([unpadded], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return text.split(separator)  # quotes that do not pair up are ordinary characters


def _unquote(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in cell[1:-1].replace('""', ""):
        return cell[1:-1].replace('""', '"').strip()
    return cell


def split_plain(texts: list[str], separator: str, width: int) -> list[str] | None:
    """All cells of a block, row after row, at speed; None unless every line is a plain full row."""
    joined = "\n".join(texts)
    marked = any(mark in joined for mark in ("#", "%", "//", "---", "==="))
    if marked or separator in (ALIGNED, BETWEEN_VALUES):
        return None
    if '"' in joined:
        escaped = separator == WHITESPACE and ("\\" in joined or "\t" in joined)
        return None if escaped or not separator else _split_quoted(texts, separator, width)
    if separator == ONE_COLUMN:
        return texts
    if separator == WHITESPACE:
        # str.split also cuts at the no-break spaces that group digits.
        plain = joined.isascii() and set(map(len, map(str.split, texts))) == {width}
        return joined.split() if plain else None
    blanks = separator + " \t"
    if {text.count(separator) if text.strip(blanks) else -1 for text in texts} != {width - 1}:
        return None
    return joined.replace("\n", separator).split(separator)


def _split_quoted(texts: list[str], separator: str, width: int) -> list[str] | None:
    try:
        rows = list(csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    if len(rows) != len(texts) or set(map(len, rows)) != {width} or not all(map(any, rows)):
        return None
    if separator == WHITESPACE and not all(row[-1] for row in rows):
        return None  # a trailing blank is no cell
    return [cell for row in rows for cell in row]
