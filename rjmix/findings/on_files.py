"""What the readers assumed or left out. `line` counts from 1, and `text` is what stands on it."""

from rjmix.base import listed
from rjmix.findings.finding import note, warning

# Above the data


@warning
def first_row_apart(line: int, text: str) -> str:
    return (
        f"Line {line} ({text!r}) stands apart, but was read as data. If it is a title, give "
        f"--skip {line}."
    )


@note
def title_above_header(title_line: int, title: str, line: int, text: str) -> str:
    return (
        f"Line {title_line} ({title!r}) was taken for a title, and line {line} ({text!r}) for "
        "the header. --skip and --header settle it."
    )


@warning
def number_in_title(line: int, text: str) -> str:
    return (
        f"Line {line} ({text!r}) holds a number, but was left out as part of the title. If it is "
        "data, give --no-header."
    )


@warning
def title_above_words(title: str, line: int, text: str, cells: int) -> str:
    return (
        f"{title!r} was taken for a title, and {text!r} for {cells} cells. If that is one value, "
        f"correct it; if not, give --skip {line - 1}."
    )


@note
def numbers_as_names(line: int, text: str) -> str:
    return f"Line {line} ({text!r}) was taken for the header. If it is data, give --no-header."


@warning
def first_row_like_names() -> str:
    return "The row under the header looks like more names, but was read as data. If so, remove it."


@warning
def words_taken_for_units(line: int, text: str) -> str:
    return f"Line {line} ({text!r}) was taken for a row of units. If it is data, correct it."


@warning
def header_may_be_shifted(first_name: str) -> str:
    return (
        f"The last column has no name, and {first_name} looks like R's row names. If it is, move "
        "the names one cell to the right."
    )


@warning
def odd_first_value(cell: str) -> str:
    return (
        f"The first value, {cell}, is unlike the rest, and was read as data. If it is a heading "
        "or a count, give --header."
    )


@warning
def heading_like_data(column: str) -> str:
    return (
        f"{column!r} was taken for a heading, but its row looks like data. Correct it if it is a "
        "value, or give --header."
    )


@note
def first_number_as_count(number: int) -> str:
    return (
        f"The first number, {number}, was taken for the count of the values, as Nmix writes it. "
        "If it is a value, give --no-header."
    )


@warning
def first_number_as_value(number: int, following: int, line: int) -> str:
    return (
        f"The first number, {number}, was read as a value, since {following} values follow. If "
        f"it is their count, as in an Nmix file, correct it or give --skip {line}."
    )


# Among the data, and below them


def _first_on(sentence: str, line: int, text: str) -> str:
    return f"{sentence}, first on line {line} ({text!r})."


@warning
def commented_rows_left_out(line: int, text: str) -> str:
    return _first_on("Rows that start with a comment mark were left out", line, text)


@warning
def commented_rows_read(line: int, text: str) -> str:
    return _first_on("Rows whose label starts with a comment mark were read", line, text)


@warning
def short_rows(line: int, text: str) -> str:
    return _first_on("The last cells of short rows were taken as missing", line, text)


@warning
def hidden_rows_read(line: int, text: str) -> str:
    return _first_on("Rows that are hidden or filtered out were read as data", line, text)


@warning
def numbers_beside_table(line: int, text: str) -> str:
    return _first_on("Numbers to the right of the table were left out", line, text)


@warning
def subtotals_read(line: int, text: str) -> str:
    return _first_on("Rows marked as a total or mean were read as data", line, text)


@note
def footer_left_out(line: int, label: str) -> str:
    return f"Line {line}, marked {label!r}, was left out."


@note
def totals_left_out(lines: list[int]) -> str:
    if len(lines) > 1:
        return f"Lines {listed(lines)} were left out, as statistics of the rows above."
    return (
        f"Line {lines[0]} was left out, as the total or the average of the other "
        "rows. If it is data, move it in among them."
    )


@warning
def totals_read(line: int) -> str:
    return (
        f"Line {line} and any below it may be statistics of the rows above, but were read as "
        "data. If they are, remove them."
    )


@warning
def last_rows_apart(line: int) -> str:
    return (
        f"Line {line} and any below it stand apart, but were read as data. If they hold a total "
        "or a mean, remove them."
    )


@warning
def similar_labels(label: str, other: str) -> str:
    return (
        f"The labels {label!a} and {other!a} look alike, but were kept apart. Spell them the same "
        "if they are one."
    )


# The notation


@note
def encoding_assumed(name: str) -> str:
    return (
        f"The file is not UTF-8, and was read as Windows-1252. If the name {name!r} looks wrong, "
        "give --encoding; the numbers are the same."
    )


@warning
def decimal_mark_assumed(cell: str) -> str:
    return (
        f"Numbers such as {cell} were read as {cell.replace(',', '.')}. If they are thousands, "
        f"give --decimal {'point' if ',' in cell else 'comma'}."
    )


@warning
def thousands_assumed(text: str) -> str:
    return (
        f"Lines such as {text!r} were read as one number. If the first part numbers the row, give "
        "--separator space --column 2."
    )


# The columns


@note
def columns_chosen(columns: list[str]) -> str:
    return f"The columns of measurements were taken to be {listed(columns)}."


@note
def index_passed_over(column: str, other: str) -> str:
    return f"{column} was read, since {other} only counts the rows. --column chooses."


@warning
def text_passed_over(column: str, other: str, cell: str) -> str:
    return f"{column} was read, since {other} holds cells such as {cell!r}. --column chooses."


@warning
def errors_passed_over(column: str, other: str) -> str:
    return f"{column} was read without errors. To use them, give --errors {other}."


@warning
def numbers_further_down(column: str, other: str, seemed_index: bool) -> str:
    change = "is no row index" if seemed_index else "holds numbers too"
    return f"{column} was read, but further down {other} {change}. --column chooses."


@warning
def limits_read_as_exact(flags: str) -> str:
    return (
        f"{flags} marks some values as limits, but they were read as exact. Write them as <0.5, "
        "or give --lower and --upper."
    )


@warning
def errors_named_wider(column: str) -> str:
    return (
        f"{column} was read as one standard error, though its name says more. If so, divide it: "
        "by 2 for 2σ, by 1.96 for half a 95% interval."
    )


@warning
def units_not_read() -> str:
    return 'The units of the columns were not read. pip install "rjmix[astropy]" for them.'


# Files to audit


@note
def column_taken_for_k(column: str) -> str:
    return f"The column {column} was taken for a trace of k."


@warning
def errors_of_probabilities_unused(column: str) -> str:
    return (
        f"{column} is not used, since the errors of probabilities are correlated. Give "
        "--covariance or --ess."
    )


@note
def trace_rebuilt() -> str:
    return (
        "This .bdlog lists the changes of k, from which k at each sweep was rebuilt. It misses "
        "the changes of h between them: to test h as well, give the run's .ent file."
    )
