"""The report's tables, with each number written to the digits that it deserves."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rjmix._common import FloatArray
from rjmix.diagnostics.checking import Audit
from rjmix.posterior.components import Groups
from rjmix.report.check_plots import at_numbers, likely_numbers

UNKNOWN = "–"


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""
    best: bool = False


@dataclass(frozen=True)
class Table:
    """`columns` names the row labels first, and then each cell of a row."""

    title: str
    columns: list[str]
    rows: dict[str, list[Cell]]
    note: str
    wide: bool = False


def group_table(groups: Groups) -> Table:
    rows = {
        f"{group}{'' if row['distinct'] else ' *'}": [
            _estimate(row[name], row[f"{name}_lower"], row[f"{name}_upper"])
            for name in ("weight", "mean", "sd")
        ]
        for group, row in groups.components.iterrows()
    }
    unit = f" ({groups._observations.unit})" if groups._observations.unit else ""
    note = (
        f"In brackets, {100 * groups.level:g}% credible intervals. A weight is a share of these "
        "groups: empty components are left out, so the weights sum to 1. Weights are posterior "
        "means, and the rest are medians."
    )
    marked = [f"* {groups.warnings[0]}"] if not groups.distinct else []
    return Table(
        f"The groups, given h = {groups.h}",
        ["Group", "Weight", f"Mean{unit}", f"Sd{unit}"],
        rows,
        " ".join([note, *marked, *groups.warnings[len(marked) :]]),
        wide=True,
    )


def posterior_table(audit: Audit) -> Table:
    shown = likely_numbers(audit, 0.001)
    columns = {
        "Pr(h)": _probabilities(audit.posterior_h, audit.posterior_h_mcse, shown),
        "Pr(k)": _probabilities(audit.posterior_k, audit.posterior_k_mcse, shown),
        "Prior": [Cell(_fixed(value)) for value in at_numbers(audit.prior_k, shown)],
        "Bound": [Cell(_fixed(value)) for value in at_numbers(audit.bounds, shown)],
    }
    note = (
        "Posterior probabilities, ± one Monte Carlo error where it is known. The prior is that of "
        "k. The bound is the most that any data of this size could give to that k under it."
    )
    return _by_number("The number of groups (h) and components (k)", "Number", shown, columns, note)


def estimate_table(audit: Audit) -> Table:
    shown = likely_numbers(audit, 0.001)
    columns = {
        name.capitalize(): _probabilities(values, None, shown)
        for name, values in audit.estimates.items()
        if values is not None
    }
    pairs = zip(
        at_numbers(audit.f_dagger, shown), at_numbers(audit.f_dagger_se, shown), strict=True
    )
    columns["f†"] = [Cell(_fixed(value, 4), _plus_minus(error)) for value, error in pairs]
    note = (
        "Visits is the sampler's own estimate. Mode and mean are corrected to obey the constraints."
    )
    if "Nonempty" in columns:
        note += " Nonempty is computed from the visits to h, and obeys them by construction."
    return _by_number("Estimates of the posterior of k", "k", shown, columns, note)


def mode_table(modes: FloatArray) -> Table:
    likely = np.flatnonzero(modes >= 0.001) + 1
    shown = np.arange(likely[0], likely[-1] + 1)
    note = (
        "Modes are the peaks of the density of the groups, however slight. Groups that overlap can "
        "share one."
    )
    columns = {"Probability": _probabilities(modes, None, shown)}
    return _by_number("The number of modes", "Modes", shown, columns, note)


def _by_number(
    title: str, label: str, numbers: np.ndarray, columns: dict[str, list[Cell]], note: str
) -> Table:
    rows = {str(number): cells for number, *cells in zip(numbers, *columns.values(), strict=True)}
    return Table(title, [label, *columns], rows, note)


def _probabilities(
    values: FloatArray | None, errors: FloatArray | None, numbers: np.ndarray
) -> list[Cell]:
    best = None if values is None else np.argmax(values) + 1
    decimals = 3 if errors is None else 4
    listed = zip(numbers, at_numbers(values, numbers), at_numbers(errors, numbers), strict=True)
    return [
        Cell(_fixed(value, decimals), _plus_minus(error), number == best)
        for number, value, error in listed
    ]


def _estimate(center: float, lower: float, upper: float) -> Cell:
    """Written to two digits of the distance to the nearer end of the interval."""
    reach = min(abs(center - lower), abs(upper - center))
    if reach == 0:
        return Cell(f"{center:.6g}")
    place = math.floor(math.log10(reach)) - 1
    text, low, high = (_to_place(value, place) for value in (center, lower, upper))
    return Cell(text, f"({low} to {high})")


def _to_place(value: float, place: int) -> str:
    """`value` rounded to a multiple of 10 ** place."""
    value = round(value, -place)
    if -8 <= place <= 6 or value == 0:
        return _fixed(value, int(np.clip(-place, 0, 8)))
    digits = min(16, math.floor(math.log10(abs(value))) - place)
    return f"{value:.{max(0, digits)}e}".replace("-", "−")


def _fixed(value: float, decimals: int = 3) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else UNKNOWN


def _plus_minus(error: float) -> str:
    return f"± {error:.4f}" if math.isfinite(error) else ""
