"""The report's tables, with each number written to the digits that it deserves."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.base import FloatArray
from rjmix.diagnostics.result import Audit
from rjmix.report.page.parts import Cell, PageTable
from rjmix.report.plots.canvas import with_unit
from rjmix.report.plots.checks import at_numbers, likely_numbers, posteriors_at
from rjmix.runs.run import Run
from rjmix.summaries.groups.components import Groups
from rjmix.summaries.groups.group_set import GroupSet
from rjmix.summaries.variants import Comparison

UNKNOWN = "–"
_FURTHER_FIGURES = {
    "skew": "Skew",
    "tail_weight": "Tail weight",
    "seen": "Part seen",
    "population_weight": "Share of the population",
}
_WITHOUT_UNIT = {"weight": "Share", "geometric_sd": "Geometric sd", **_FURTHER_FIGURES}


def group_table(run: Run, found: GroupSet) -> PageTable:
    """In one variable: a row for each group or peak, with its cut-off to the next."""
    components, unit = found.components, run.model.sample.unit
    names = ["weight", *run.scale.figures, "median", *_FURTHER_FIGURES, "cutoff"]
    table = components.join(found.cutoffs) if len(components) > 1 else components
    headings = {name: _heading(name, unit) for name in names if name in table}
    rows = {
        f"{number}" if row.get("distinct", True) else f"{number} *": [
            _estimate(row[name], row[f"{name}_lower"], row[f"{name}_upper"]) for name in headings
        ]
        for number, row in table.iterrows()
    }
    notes = []
    if "cutoff" in headings:
        notes.append("At a cut-off, a true value is equally likely to belong to either neighbour.")
    if "skew" in headings:
        notes.append(
            "Skew and tail weight are 0 for a normal group. Skew is positive for a long right "
            "tail; tail weight runs from −2, flat with sharp edges, to 3, very heavy."
        )
    if "seen" in headings:
        notes.append("The first share is of the sample. The other figures are of the whole group.")
    elif run.data.window is not None:
        notes.append("All are of the sample, within its window.")
    if any(label.endswith("*") for label in rows):
        notes.append("* Not distinct.")
    columns = [str(components.index.name).capitalize(), *headings.values()]
    return _of_groups(run, found, columns, rows, notes)


def variable_table(run: Run, found: GroupSet) -> PageTable:
    """In several variables: a column for each group or peak, and a row for each figure."""
    components, unit = found.components, run.model.sample.unit
    headings = {"weight": "Share"} | {
        f"{figure}[{name}]": f"{name}: {_heading(figure, unit, str.lower)}"
        for name in run.data.variables
        for figure in run.scale.figures
    }
    rows = {
        label: [_estimate(*row) for row in components[[n, f"{n}_lower", f"{n}_upper"]].to_numpy()]
        for n, label in headings.items()
    }
    what, notes = str(components.index.name).capitalize(), []
    if run.prior.background:
        notes.append(f"The background has the other {1 - components['weight'].sum():.0%}.")
    if run.data.errors is not None:
        notes.append("The figures are those of the true values, without their errors.")
    columns = ["", *(f"{what} {each}" for each in components.index)]
    return _of_groups(run, found, columns, rows, notes)


def _heading(figure: str, unit: str | None, case: Callable[[str], str] = str) -> str:
    if figure in _WITHOUT_UNIT:
        return case(_WITHOUT_UNIT[figure])
    return with_unit(case("Cut-off to the next" if figure == "cutoff" else figure.title()), unit)


def _of_groups(
    run: Run, found: GroupSet, columns: list[str], rows: dict[str, list[Cell]], notes: list[str]
) -> PageTable:
    number = len(found.components)
    noun = found.components.index.name
    title = f"The {noun}" if number == 1 else f"The {number} {noun}s"
    note = (
        f"In brackets, {100 * found.level:g}% credible intervals. Shares are posterior means, and "
        "the rest are posterior medians."
    )
    if "geometric_sd" in run.scale.figures:
        note += " The geometric sd is a factor: two thirds of a group lie within it of the median."
    if isinstance(found, Groups):
        title, note = f"The groups, given h = {number}", f"{note} Empty components are left out."
    return PageTable(title, columns, rows, " ".join([note, *notes, *found.warnings]), wide=True)


def group_numbers(probabilities: FloatArray, mcse: FloatArray) -> PageTable:
    """The arrays start at no group."""
    shown = np.flatnonzero(probabilities >= 0.005)
    cells = [
        Cell(_fixed(p, 2), _plus_minus(error, 2), bool(p == probabilities.max()))
        for p, error in zip(probabilities[shown], mcse[shown], strict=True)
    ]
    note = "Posterior probabilities, ± one Monte Carlo error."
    return _by_number("How many groups", "Number", shown, {"Probability": cells}, note)


def mode_table(modes: FloatArray) -> PageTable:
    shown = np.flatnonzero(modes >= 0.005)
    note = "Modes are all the bumps of the fitted density, however slight."
    columns = {"Probability": _probabilities(modes[shown], decimals=2)}
    return _by_number("Modes", "Number", shown + 1, columns, note)


def number_table(family: str, by_peaks: FloatArray, by_h: FloatArray) -> PageTable:
    posteriors = {"Peaks": by_peaks, f"{family.capitalize()} components, h": by_h}
    # What a posterior lacks of 1 is the probability of a background alone.
    posteriors = {name: np.append(1 - p.sum(), p) for name, p in posteriors.items()}
    shown = np.unique(np.concatenate([np.flatnonzero(p >= 0.005) for p in posteriors.values()]))
    columns = {
        name: _probabilities(np.pad(p, (0, shown[-1]))[shown], decimals=2)
        for name, p in posteriors.items()
    }
    note = (
        "Posterior probabilities. Peaks are the modes that the data's own counts confirm: groups "
        "that overlap make one peak, so there may be more groups. h is the number of groups only "
        f"if every group is {family}. For the number of groups, run rjmix cluster."
    )
    return replace(_by_number("How many", "Number", shown, columns, note), wide=True)


def variant_table(result: Comparison) -> PageTable:
    rows = {
        variant.name: [
            *(
                Cell(str(p.argmax() + 1), f"({p.max():.2f})")
                for p in (variant.posterior_peaks, variant.posterior_h)
            ),
            Cell(_fixed(variant.log_evidence, 2), _plus_minus(variant.log_evidence_se, 2)),
            Cell(variant.method if variant.converged else f"{variant.method}, not converged"),
        ]
        for variant in result.variants
    }
    note = (
        "Each variant changes the first as it is named. Numbers are the most probable, with their "
        "probabilities. The evidence is the natural log of the marginal likelihood of the values "
        "in their own unit, so all variants compare; a difference of 3 is a factor of 20."
    )
    columns = ["Variant", "Peaks", "Nonempty components, h", "Log evidence", "Method"]
    return PageTable("The variants", columns, rows, note, wide=True)


def posterior_table(audit: Audit) -> PageTable:
    shown = likely_numbers(audit, 0.001, with_none=True)
    of_h, of_k = posteriors_at(audit, shown)
    columns = {
        "Pr(h)": _probabilities(*of_h),
        "Pr(k)": _probabilities(*of_k),
        "Prior": [Cell(_fixed(value)) for value in at_numbers(audit.prior_k, shown)],
        "Bound": [Cell(_fixed(value)) for value in at_numbers(audit.bounds, shown)],
    }
    note = (
        "Posterior probabilities, ± one Monte Carlo error where it is known. The prior is that of "
        "k. The bound is the most that any data of this size could give to that k under it."
    )
    return _by_number("Nonempty (h) and all (k) components", "Number", shown, columns, note)


def estimate_table(audit: Audit) -> PageTable:
    shown = likely_numbers(audit, 0.001)
    columns = {
        name.capitalize(): _probabilities(at_numbers(values, shown))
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


def _by_number(
    title: str, label: str, numbers: np.ndarray, columns: dict[str, list[Cell]], note: str
) -> PageTable:
    rows = {str(number): cells for number, *cells in zip(numbers, *columns.values(), strict=True)}
    return PageTable(title, [label, *columns], rows, note)


def _probabilities(values: FloatArray, errors: Any = np.nan, decimals: int = 3) -> list[Cell]:
    best, decimals = np.fmax.reduce(values), 4 if np.isfinite(errors).any() else decimals
    return [
        Cell(_fixed(value, decimals), _plus_minus(error), bool(value == best))
        for value, error in np.broadcast(values, errors)
    ]


def _estimate(center: float, lower: float, upper: float) -> Cell:
    """Written to two digits of the distance to the nearer end of the interval."""
    if not math.isfinite(center + lower + upper):
        return Cell(UNKNOWN)
    reach = min(abs(center - lower), abs(upper - center))
    if reach <= 1e-12 * abs(center):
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


def _plus_minus(error: float, decimals: int = 4) -> str:
    return f"± {error:.{decimals}f}" if math.isfinite(error) else ""
