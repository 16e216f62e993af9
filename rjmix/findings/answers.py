"""The sentences of a fit's answer. `summaries/headline.py` has the condition for each."""

from collections.abc import Sequence

from rjmix.base import counted
from rjmix.findings.finding import answer
from rjmix.findings.numbers import chance, peaks_in_words


def _components(h: int, family: str) -> str:
    return counted(h, f"{family} component")


def _on(log: bool) -> str:
    return " on a log scale" if log else ""


def _fault(consistent: bool) -> str:
    return "has not converged" if consistent else "fails its check"


def _likeliest(h: Sequence[int], family: str, probability: float, interval: Sequence[int]) -> str:
    """`h` has two numbers if they are tied."""
    low, high = interval
    spread = f"; 90% interval {low} to {high}" if low < high else ""
    tied, each = (f"{h[0]} or ", " each") if len(h) > 1 else ("", "")
    return f"h = {tied}{_components(h[-1], family)} ({chance(probability)}{each}{spread})"


@answer
def peaks(
    peaks: int, probability: float, log: bool, rival: int | None, rival_probability: float | None
) -> str:
    aside = "" if rival is None else f"; {rival_probability:.2f} for {rival}"
    return f"The data show {peaks_in_words(peaks)}{_on(log)} ({chance(probability)}{aside})."


@answer
def components(
    h: Sequence[int], family: str, probability: float, interval: Sequence[int], fixed_k: int | None
) -> str:
    given = "The" if fixed_k is None else f"With k fixed at {fixed_k}, the"
    return f"{given} fit takes {_likeliest(h, family, probability, interval)}."


@answer
def components_at_rest(h: int, family: str) -> str:
    return (
        f"Every chain, started from few components or many, settled on h = "
        f"{_components(h, family)}; but a run that hardly moves cannot show that it has converged."
    )


@answer
def components_unsettled(h: int, family: str) -> str:
    return (
        "The chains agree on that, but the run has not converged on the rest: so far it leans to "
        f"h = {_components(h, family)}."
    )


@answer
def unreliable_run(consistent: bool, peaks: int, log: bool, h: int, family: str) -> str:
    return (
        f"The run {_fault(consistent)}, so do not rely on it: so far it leans to "
        f"{peaks_in_words(peaks)}{_on(log)}, and to h = {_components(h, family)}."
    )


@answer
def unreliable_model(peaks: int, log: bool, h: int, family: str) -> str:
    return (
        f"The model does not fit these data, so do not rely on its {peaks_in_words(peaks)}"
        f"{_on(log)} and h = {_components(h, family)}."
    )


@answer
def prior_alone(h: Sequence[int], family: str, probability: float, interval: Sequence[int]) -> str:
    favourite = _likeliest(h, family, probability, interval)
    return f"The prior alone, ignoring the values, favours {favourite}."


@answer
def unreliable_prior_run(consistent: bool, h: int) -> str:
    return f"Under the prior alone, the run {_fault(consistent)}: so far it leans to h = {h}."


@answer
def few_values(n: int) -> str:
    return f"Among only {n} observations a group can easily go unconfirmed, so there may be more."


@answer
def lower_bound() -> str:
    return "Groups that overlap or are small make no peak of their own, so there may be more."


@answer
def more_components(peaks: int, probability: float, departures: str, rival: str | None) -> str:
    advice = "" if rival is None else f" To weigh {rival} groups, run rjmix compare."
    return (
        f"With {chance(probability)}, h is above {peaks}: the extra components may stand for "
        f"{departures}, or for groups that overlap or are too small to confirm.{advice}"
    )


@answer
def fewer_components(peaks: int, probability: float) -> str:
    return f"With {chance(probability)}, h is below {peaks}, so not every peak need be a group."


@answer
def no_room_for_more() -> str:
    return "The prior allows no more components, so there may be more groups."


@answer
def one_bent_group(family: str) -> str:
    return f"Groups that overlap can pass for one {family} group: rjmix compare weighs the two."


@answer
def one_group(n: int, family: str) -> str:
    return (
        f"One {family} group is enough for these {n:,} observations, though a second that is "
        "small or overlaps it could go unseen."
    )


@answer
def one_component_each(family: str) -> str:
    return f"Each peak then looks like one {family} group."


@answer
def partial_data(dropped: int, total: int) -> str:
    return (
        f"All this leaves out the {dropped:,} of {total:,} rows that have a missing value, and "
        "those may hold other groups."
    )


@answer
def try_logs() -> str:
    return "Logarithms fit far better: try --log."
