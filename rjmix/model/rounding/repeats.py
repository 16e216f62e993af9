"""Which rounding is assumed for the repeated values of one variable.

`values` are the sorted distinct ones, and `times` says how often each was observed.
"""

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_rounding
from rjmix.findings.finding import Finding
from rjmix.model.rounding import rounding_step


def rounding(
    values: FloatArray, times: FloatArray, x: FloatArray, span: tuple[float, float] | None = None
) -> tuple[float | FloatArray, Finding]:
    """The step for all of `x`, or else one for each. `span` is the range of any intervals."""
    facts = times.size, int(times.sum()), span is not None
    if span and values.size == 1:  # only the ends of the data give a lone value a scale
        around = np.union1d(values, span)
        values, times = around, np.where(around == values[0], times[0], 1.0)
    preference = rounding_step.digit_preference(values, times)
    strong = preference and rounding_step.could_pass_for_groups(values, times, *preference)
    if step := rounding_step.common_step(values, times):
        if preference and strong:
            return step, on_rounding.round_values_preferred(*facts, *preference)
        return step, on_rounding.rounded_to_step(*facts, step)
    if preference:
        step, coarse = preference
        if not strong:
            return step, on_rounding.rounded_to_step(*facts, step, coarse)
        steps = np.where(rounding_step.is_multiple(x, coarse), coarse, step)
        return steps, on_rounding.rounded_to_two_steps(*facts, step, coarse)
    steps = rounding_step.local_steps(values, times)
    plain = rounding_step.gaps_explain(values, times)
    finding = on_rounding.rounded_to_gaps if plain else on_rounding.repeated_values
    at = np.maximum(np.searchsorted(values, x, side="right") - 1, 0)
    return steps[at], finding(*facts, steps[steps > 0].min(), steps.max())


def widths_of_limits(values: FloatArray, times: FloatArray, x: FloatArray) -> FloatArray:
    """For a heap at either end, the gap to its neighbours; 0 for the rest of `x`.

    Within a fine step, its component would be so narrow that the prior shunned wider ones.
    """
    widths = np.zeros(len(x))
    for at in np.intersect1d(rounding_step.heaps(values, times), [0, values.size - 1]):
        value, gap = values[at], rounding_step.local_steps(values, times)[at]
        widths[x == value] = min(gap, value) if value > 0 else gap  # to keep a logarithm
    return widths


def warning_of_heaps(values: FloatArray, times: FloatArray) -> Finding | None:
    found = rounding_step.heaps(values, times)
    if not found.size:
        return None
    named = found[: on_rounding.NAMED_HEAPS]
    heights = times[named].astype(int).tolist()
    return on_rounding.heaped_values(values[named].tolist(), heights, found.size)
