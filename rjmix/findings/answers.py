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
    return (
        f"The data show {peaks_in_words(peaks)}{_on(log)} ({chance(probability)}{aside}), which is "
        "only a lower bound on the number of groups."
    )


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
        f"The run has not converged on the number of components: so far it leans to h = "
        f"{_components(h, family)}."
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
def ask_cluster() -> str:
    return "Components and peaks need not be groups. For the number of groups, run rjmix cluster."


@answer
def no_room_for_more() -> str:
    return "The prior allows no more components, so there may be more groups."


@answer
def partial_data(dropped: int, total: int) -> str:
    return (
        f"All this leaves out the {dropped:,} of {total:,} rows that have a missing value, and "
        "those may hold other groups."
    )


@answer
def try_logs() -> str:
    return "Logarithms fit far better: try --log."


@answer
def background_share(weight: float) -> str:
    share = f"{weight:.0%}" if weight >= 0.01 else "under 1%"
    return f"The background holds {share} of the rows."


@answer
def peaks_over_background(peaks: int, probability: float) -> str:
    return f"The data show {peaks_in_words(peaks)} above the background ({chance(probability)})."


@answer
def background_alone(probability: float, h: int) -> str:
    rest = f", and the likeliest h is {h}" if h else ", though a faint group could go unseen"
    return f"With {chance(probability)} every row is background{rest}."
