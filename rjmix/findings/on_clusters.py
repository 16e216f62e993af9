"""The sentences of `cluster`. `summaries/clusters/answer.py` has the condition for each."""

from collections.abc import Sequence

from rjmix.base import counted, listed
from rjmix.findings.finding import answer, note, warning
from rjmix.findings.numbers import chance


def _groups(number: int) -> str:
    return counted(number, "group") if number else "no group, only background"


@answer
def likeliest_groups(groups: int, probability: float, log: bool) -> str:
    on, odds = " on a log scale" if log else "", chance(probability)
    if probability < 0.5:
        return f"The number of groups{on} is unclear: the likeliest is {groups} ({odds})."
    return f"Most likely there {'are' if groups > 1 else 'is'} {_groups(groups)}{on} ({odds})."


@answer
def credible_groups(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return "The 90% credible set holds no other number."
    unbroken = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    which = f"{numbers[0]} to {numbers[-1]}" if unbroken else listed(numbers, "or")
    return f"With 90% probability the number is {which}."


@answer
def groups_unsettled(consistent: bool) -> str:
    fault = "has not converged" if consistent else "fails its check"
    return f"But the run {fault}, so do not rely on this."


@answer
def groups_misfit() -> str:
    return "But the model does not fit these data, so do not rely on this."


@answer
def too_few_to_tell(n: int) -> str:
    return f"With only {n} observations, a group can easily be missed or imagined."


@answer
def doubt_of_small_group(rows: int) -> str:
    return f"The doubt is whether about {counted(rows, 'observation')} form a group of their own."


@answer
def doubt_of_overlap() -> str:
    return "The doubt is that groups which overlap can look like one group of an odd shape."


@answer
def one_group_or_hidden() -> str:
    return "Groups that overlap almost wholly, or have only a few members, would not show."


@warning
def groups_not_converged(mcse: float, sweeps: int) -> str:
    return (
        f"The chains do not yet agree on the number of groups: after {sweeps:,} sweeps each, a "
        f"probability has a Monte Carlo error of {mcse:.2f}. To go on, save the run with --out, "
        "give it to rjmix resume with more --sweeps, and then to rjmix cluster; or in Python use "
        "rjmix.cluster(result.fit.extend(sweeps))."
    )


@warning
def too_many_components(kmax: int) -> str:
    return f"The fit takes nearly all of its {kmax} components, so there may be more groups."


@warning
def hidden_groups(groups: Sequence[int]) -> str:
    return (
        f"Group{'s' if len(groups) > 1 else ''} {listed(groups)}: the values lie beyond a limit, "
        "at an open end. The share is known, but the place, the spread and the number of groups "
        "there are mostly the prior's."
    )


@note
def strays_left_out(share: float) -> str:
    return (
        f"About {share:.0%} of the weight lies in outliers, or in tails that several groups share. "
        "Those rows have labels, but the groups' figures leave them out."
    )
