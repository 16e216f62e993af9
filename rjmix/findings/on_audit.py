"""Findings on what was given to `audit`."""

from rjmix.findings.finding import warning


@warning
def partial_table(total: float) -> str:
    return (
        f"The table sums to {total:.3g}. The rest is taken to lie at the k that it leaves out, so "
        "the corrected estimates need not sum to 1 either."
    )


@warning
def partial_marginal_likelihoods(listed: int, possible: int) -> str:
    return (
        f"Only {listed} of the {possible} values of k in the prior are listed. The probabilities "
        "are given that k is one of them; the test is unaffected."
    )


@warning
def other_assumptions(n: int, k_prior: object, kmax: int, concentration: float) -> str:
    return (
        f"This run was made with n = {n}, k_prior = {k_prior}, kmax = {kmax}, concentration = "
        f"{concentration}. It was audited under other assumptions."
    )


@warning
def other_form(background: bool) -> str:
    made, audited = ("with", "without") if background else ("without", "with")
    return f"This run was made {made} a background, and audited {audited} one (--background)."


@warning
def chains_like_k_and_h() -> str:
    return (
        "One of these two chains of k never exceeds the other. If they are k and h, give k as the "
        "source and h as h=."
    )
