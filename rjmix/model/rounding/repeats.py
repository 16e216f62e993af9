"""Which rounding is assumed for the repeated values of one variable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.findings import on_rounding
from rjmix.findings.finding import Finding
from rjmix.model.rounding import rounding_step


class Repeats(NamedTuple):
    """Sorted distinct values, and how often each was observed."""

    values: FloatArray
    times: FloatArray

    @property
    def sizes(self) -> tuple[int, int]:
        """The number of distinct values, and of all."""
        return self.times.size, int(self.times.sum())

    def within(self, low: float, high: float) -> Repeats:
        """A lone value with the ends of the data beside it, which alone give it a scale."""
        if self.values.size > 1:
            return self
        around = np.union1d(self.values, [low, high])
        return Repeats(around, np.where(around == self.values[0], self.times[0], 1.0))

    def rounding(
        self, x: FloatArray, span: tuple[float, float] | None
    ) -> tuple[float | FloatArray, Finding]:
        """The step for all of `x`, or else one for each. `span` is the range of any intervals."""
        facts = (*self.sizes, span is not None)
        values, times = self if span is None else self.within(*span)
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

    def widths_of_limits(self, x: FloatArray) -> FloatArray:
        """For a heap at either end, the gap to its neighbours; 0 for the rest of `x`.

        Within a fine step, its component would be so narrow that the prior shunned wider ones.
        """
        widths = np.zeros(len(x))
        for at in np.intersect1d(rounding_step.heaps(*self), [0, self.values.size - 1]):
            value, gap = self.values[at], rounding_step.local_steps(*self)[at]
            widths[x == value] = min(gap, value) if value > 0 else gap  # to keep a logarithm
        return widths

    def warning_of_heaps(self) -> Finding | None:
        found = rounding_step.heaps(*self)
        if not found.size:
            return None
        named = found[: on_rounding.NAMED_HEAPS]
        values, times = self.values[named].tolist(), self.times[named].astype(int).tolist()
        return on_rounding.heaped_values(values, times, found.size)
