"""What was made of repeated values. As in `on_data`, a batch's digest takes in these sentences.

In one variable, `distinct` of the `n` values differ, and `intervals` tells whether they stand among
rows that were given as intervals, for which no step can be stated.
"""

from collections.abc import Sequence

from rjmix.base import listed
from rjmix.findings.finding import note, warning

NAMED_HEAPS = 3


def _repeats(distinct: int, n: int) -> str:
    return f"Values repeat ({distinct:,} distinct among {n:,})"


def _override(intervals: bool) -> str:
    if intervals:
        return "Give those rows intervals of their own to override this."
    return "Set resolution (--resolution) to the true step, or to 0 for exact values."


def _to_step(distinct: int, n: int, step: float) -> str:
    return f"{_repeats(distinct, n)}, so the values are taken as rounded to a step of {step:.4g}"


def _to_gaps(distinct: int, n: int, intervals: bool, least: float, most: float) -> str:
    span = " to ".join(dict.fromkeys(f"{end:.2g}" for end in (least, most)))
    return (
        f"{_repeats(distinct, n)} and no one step explains it, so each repeated value is taken as "
        f"rounded to the gap to its neighbours (a step of {span}). {_override(intervals)}"
    )


@note
def rounded_to_step(
    distinct: int, n: int, intervals: bool, step: float, preferred: float | None = None
) -> str:
    though = f", though multiples of {preferred:.4g} are preferred" if preferred else ""
    return f"{_to_step(distinct, n, step)}{though}. {_override(intervals)}"


@warning
def round_values_preferred(
    distinct: int, n: int, intervals: bool, step: float, preferred: float
) -> str:
    return (
        f"{_to_step(distinct, n, step)}. Multiples of {preferred:.4g} are far commoner than their "
        "neighbours, and can pass for groups: if that comes of rounding, it is the safer step. "
        f"{_override(intervals)}"
    )


@note
def rounded_to_two_steps(
    distinct: int, n: int, intervals: bool, step: float, preferred: float
) -> str:
    return (
        f"{_repeats(distinct, n)} on a step of {step:.4g}, with so strong a preference for "
        f"multiples of {preferred:.4g} that they could pass for groups. They are taken as rounded "
        f"to {preferred:.4g}, and the other values to {step:.4g}. {_override(intervals)}"
    )


@note
def rounded_to_gaps(distinct: int, n: int, intervals: bool, least: float, most: float) -> str:
    return _to_gaps(distinct, n, intervals, least, most)


@warning
def repeated_values(distinct: int, n: int, intervals: bool, least: float, most: float) -> str:
    """More repeats than any rounding would give, so that the gaps may be too narrow."""
    return _to_gaps(distinct, n, intervals, least, most)


@warning
def repeats_taken_as_exact(distinct: int, n: int) -> str:
    return (
        f"{_repeats(distinct, n)}, yet they are taken as exact. A component can shrink onto "
        "repeats, which stops the run; the fast sampler with a resolution is safe from that."
    )


def _heaps(places: Sequence[str], times: Sequence[int], total: int) -> str:
    named = [f"{place} ({each:,} times)" for place, each in zip(places, times, strict=True)]
    more = f" and {total - NAMED_HEAPS:,} more" if total > NAMED_HEAPS else ""
    return f"Far more repeats than rounding explains: {', '.join(named[:NAMED_HEAPS])}{more}."


@warning
def heaped_values(values: Sequence[float], times: Sequence[int], total: int) -> str:
    """The tallest of `total` heaps."""
    return (
        f"{_heaps([f'{value:.10g}' for value in values], times, total)} Such a value can pass for "
        "a group. If it stands for missing data, remove it; if it is a detection limit, give it as "
        "a limit (--lower and --upper)."
    )


@warning
def heaped_columns(variables: Sequence[str], values: Sequence[float], times: Sequence[int]) -> str:
    """The tallest heap of each column that has one."""
    places = [f"{value:.10g} in {name}" for name, value in zip(variables, values, strict=True)]
    return (
        f"{_heaps(places, times, len(places))} Such rows can pass for a group. If they are copies, "
        "or stand for missing data, leave them out."
    )


@note
def rounded_columns(variables: Sequence[str], steps: Sequence[float]) -> str:
    rounded = [f"{name} to {step:.4g}" for name, step in zip(variables, steps, strict=True)]
    return (
        f"Values repeat, so they are taken as rounded: {listed(rounded)}. Set resolution "
        "(--resolution) to the true steps, or to 0 for exact values."
    )


@warning
def repeated_rows(repeated: int, n: int) -> str:
    return (
        f"{repeated:,} of {n:,} rows repeat one another exactly, which rounding does not explain. "
        "Each is taken as known only to within its neighbours. If they are copies, leave them out, "
        "since they make chance patterns look real."
    )


@warning
def copied_table(copies: int, rows: int) -> str:
    return (
        f"Nearly every row stands {copies} times, so the table is taken as {copies} copies of "
        f"{rows:,} rows, and counted once. To count every row, set resolution (--resolution)."
    )
