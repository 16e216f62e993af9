"""What a reader of a table of groups or peaks should beware of."""

from collections.abc import Sequence
from typing import Any

from rjmix.base import listed
from rjmix.findings.finding import warning
from rjmix.findings.on_data import cell_in_words


def _named(noun: str, numbers: Sequence[int]) -> str:
    return f"{noun}{'s' if len(numbers) > 1 else ''} {listed(numbers)}"


@warning
def indistinct_groups(groups: Sequence[int]) -> str:
    return (
        f"{_named('Group', groups)} cannot be told apart from other groups by mean or by sd. There "
        "the intervals and memberships depend on how labels were matched; the density and the "
        "co-clustering do not."
    )


@warning
def chains_disagree(rhat: float) -> str:
    return f"The chains disagree about these groups (R-hat {rhat:.2f}). Run more sweeps."


@warning
def few_draws(noun: str, number: int, draws: int) -> str:
    return (
        f"These {noun}s rest on the {draws} kept draws that have {number} of them, so their "
        "intervals are rough. Run more chains, or more sweeps if they were few."
    )


@warning
def unseen_part_unknown(groups: Sequence[int], shares_given: bool) -> str:
    ending = "." if shares_given else ", and no shares of the whole population are given."
    return (
        f"{_named('Group', groups)}: the data do not show how much lies outside the window, so the "
        f"mean and sd lean on the prior{ending}"
    )


@warning
def peaks_beyond_limits(peaks: Sequence[int]) -> str:
    return (
        f"{_named('Peak', peaks)}: the values lie beyond a limit, at an open end. The share is "
        "known, but the place and spread are mostly the prior's."
    )


@warning
def pulled_peak(peak: int, farthest: dict[str, Any] | None) -> str:
    cell = f" The farthest is {cell_in_words(**farthest)}." if farthest else ""
    return f"Peak {peak}: far values pull the mean and sd. Use the median.{cell}"
