"""What is made of repeated values, and what the user is told about it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.model import rounding_step


class Repeats(NamedTuple):
    """Sorted distinct values, and how often each was observed."""

    values: FloatArray
    times: FloatArray

    @property
    def in_words(self) -> str:
        return f"Values repeat ({self.times.size:,} distinct among {int(self.times.sum()):,})"

    @property
    def by_chance(self) -> bool:
        """Whether the repeats are too few, in too large a sample, to be worth a warning."""
        return rounding_step.by_chance(*self)

    def within(self, low: float, high: float) -> Repeats:
        """A lone value with the ends of the data beside it, which alone give it a scale."""
        if self.values.size > 1:
            return self
        around = np.union1d(self.values, [low, high])
        return Repeats(around, np.where(around == self.values[0], self.times[0], 1.0))

    def rounding(self, x: FloatArray) -> tuple[float | FloatArray, str]:
        """The step for all of `x`, or else one for each; and the clause that says so."""
        preference = rounding_step.digit_preference(*self)
        if step := rounding_step.common_step(*self):
            clause = f", so the values are taken as rounded to a step of {step:.4g}."
            if preference and self._could_pass_for_groups(*preference):
                clause += (
                    f" Multiples of {preference[1]:.4g} are far commoner than their neighbours, "
                    "and can pass for groups: if that comes of rounding, it is the safer step."
                )
            return step, clause
        if preference:
            return self._rounding_with_preference(x, *preference)
        steps = rounding_step.local_steps(*self)
        local = steps[steps > 0]
        span = " to ".join(dict.fromkeys(f"{end:.2g}" for end in (local.min(), local.max())))
        return steps[np.maximum(np.searchsorted(self.values, x, side="right") - 1, 0)], (
            " and no one step explains it, so each repeated value is taken as rounded to the gap "
            f"to its neighbours (a step of {span})."
        )

    def _could_pass_for_groups(self, step: float, coarse: float) -> bool:
        """Whether narrow components on the multiples of `coarse` would fit better than none."""
        tall = self.times[rounding_step.is_multiple(self.values, coarse)]
        ratio = coarse / step * tall.sum() / self.times.sum()
        # The Poisson log-likelihood that a component gains on the tallest, against its rough cost.
        return bool(ratio > 1 and tall.max() * (np.log(ratio) - 1 + 1 / ratio) > 5)

    def _rounding_with_preference(
        self, x: FloatArray, step: float, coarse: float
    ) -> tuple[float | FloatArray, str]:
        if not self._could_pass_for_groups(step, coarse):
            return step, (
                f", so the values are taken as rounded to a step of {step:.4g}, though multiples "
                f"of {coarse:.4g} are preferred."
            )
        return np.where(rounding_step.is_multiple(x, coarse), coarse, step), (
            f" on a step of {step:.4g}, with so strong a preference for multiples of {coarse:.4g} "
            f"that they could pass for groups. They are taken as rounded to {coarse:.4g}, and the "
            f"other values to {step:.4g}."
        )

    def warning_if_exact(self) -> str:
        return (
            f"{self.in_words}, yet they are taken as exact. A component can shrink onto repeats, "
            "which stops the run; the fast sampler with a resolution is safe from that."
        )

    def warning_of_heaps(self) -> str | None:
        found = rounding_step.heaps(*self)
        if not found.size:
            return None
        listed = ", ".join(
            f"{self.values[at]:.10g} ({int(self.times[at]):,} times)" for at in found[:3]
        )
        more = f" and {found.size - 3:,} more" if found.size > 3 else ""
        return (
            f"Far more repeats than rounding explains: {listed}{more}. Such a value can pass for a "
            "group. If it stands for missing data, remove it; if it is a detection limit, give it "
            "as a limit (--lower and --upper)."
        )
