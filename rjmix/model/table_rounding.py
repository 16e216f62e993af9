"""The box within which each row of a table is known, from stated rounding or from its repeats."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rjmix.base import FloatArray
from rjmix.model import repeated_rows, spacing, table


class Boxes(NamedTuple):
    """Each variable's step, how far a box reaches to either side, and what a fit should say."""

    steps: FloatArray
    reach: FloatArray
    assumed: bool
    notes: tuple[str | None, ...]

    def as_fields(self, x: FloatArray) -> dict[str, Any]:
        """Those of `Observations` with the rows `x`."""
        fields = {
            "steps": tuple(self.steps.tolist()),
            "_own_notes": tuple(filter(None, self.notes)),
        }
        if not self.reach.any():
            return fields | {"lower": None, "upper": None, "_kind": "points"}
        kind = "assumed" if self.assumed else "rounded"
        return fields | {"lower": x - self.reach, "upper": x + self.reach, "_kind": kind}


def find_boxes(
    rows: FloatArray, row_counts: FloatArray, variables: Sequence[str], resolution: Any
) -> Boxes:
    """Refuse columns that cannot be fitted. `resolution` is as the user gave it."""
    seen = row_counts > 0
    x, counts = rows[seen], row_counts[seen]
    gaps = table.check_columns(x, variables)
    heaps = table.warning_of_heaps(x, counts, variables)
    if not is_automatic(resolution):
        steps = table.stated_steps(resolution, len(variables))
        return Boxes(steps, steps / 2, False, (heaps,))
    pairs = zip(x.T, gaps, strict=True)
    steps = np.array([spacing.inferred_step(each, counts, gap) for each, gap in pairs])
    repeated, reach = repeated_rows.reach_of_rows(x, counts, gaps, steps), np.zeros(rows.shape)
    heaped = np.transpose([repeated_rows.reach_of_heaps(each, counts) for each in x.T])
    reach[seen] = np.maximum(repeated[:, None] * gaps, heaped)
    notes = table.note_on_steps(variables, steps), repeated_rows.note_on_repeats(repeated, counts)
    return Boxes(steps, np.maximum(reach, steps / 2), True, (heaps, *notes))


def is_automatic(resolution: Any) -> bool:
    return isinstance(resolution, str) and resolution == "auto"
