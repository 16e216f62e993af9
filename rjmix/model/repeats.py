"""What is made of repeated values, and what the user is told about it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rjmix._common import FloatArray
from rjmix.model import ties


class Repeats(NamedTuple):
    """Sorted distinct values, and how often each was observed."""

    values: FloatArray
    times: FloatArray

    @property
    def in_words(self) -> str:
        return f"Values repeat ({self.times.size:,} distinct among {int(self.times.sum()):,})"

    def within(self, low: float, high: float) -> Repeats:
        """A lone value with the ends of the data beside it, which alone give it a scale."""
        if self.values.size > 1:
            return self
        around = np.union1d(self.values, [low, high])
        return Repeats(around, np.where(around == self.values[0], self.times[0], 1.0))

    def rounding(self, x: FloatArray) -> tuple[float | FloatArray, str]:
        """The step for all of `x`, or else one for each; and the clause that says so."""
        if step := ties.common_step(*self):
            return step, f", so the values are taken as rounded to a step of {step:.4g}."
        steps = ties.local_steps(*self)
        local = steps[steps > 0]
        span = " to ".join(dict.fromkeys(f"{end:.2g}" for end in (local.min(), local.max())))
        return steps[np.maximum(np.searchsorted(self.values, x, side="right") - 1, 0)], (
            " and no one step explains it, so each repeated value is taken as rounded to the gap "
            f"to its neighbours (a step of {span})."
        )

    def warning_if_exact(self) -> str:
        return (
            f"{self.in_words}, yet they are taken as exact. A component can shrink onto repeats, "
            "which stops the run; the fast sampler with a resolution is safe from that."
        )

    def warning_of_heaps(self) -> str | None:
        found = ties.heaps(*self)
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
