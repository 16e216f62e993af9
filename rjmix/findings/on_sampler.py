"""Where a sampler, or the evidence, has met its own limits."""

from collections.abc import Sequence

import numpy as np

from rjmix.findings.finding import warning


@warning
def beta_at_limit() -> str:
    return (
        "beta came down to the limit of floats, where the sampler cuts its prior off: these data "
        "do not bound the components' widths from below. Raise beta_shape, or fix beta."
    )


@warning
def narrow_as_bins(place: float) -> str:
    return (
        f"A component near {place:.6g} is about as narrow as the cells "
        "into which the values were binned, so its width is poorly known. To use every value as "
        "it is, turn binning off (--no-binning)."
    )


@warning
def evidence_unresolved(k: Sequence[int], posterior_given: bool) -> str:
    runs = np.split(np.array(k), np.flatnonzero(np.diff(k) > 1) + 1)
    listed = ", ".join(f"{run[0]} to {run[-1]}" if run.size > 1 else str(run[0]) for run in runs)
    text = (
        f"The evidence is unresolved for k = {listed}: the chains crossed there too seldom, or did "
        "not agree, so no figure with a sound error can be given. More sweeps may resolve it."
    )
    if posterior_given:
        return text
    return f"{text} The best k may be among these, so no posterior of k is given."


@warning
def evidence_limits_of_tables(most_parameters: int, most_rounded_rows: int) -> str:
    return (
        f"In several variables, no number of sweeps anchors a mixture of over {most_parameters} "
        f"parameters, or one of over {most_rounded_rows:,} rounded rows."
    )
