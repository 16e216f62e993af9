"""The report's tables, with each number written to the digits that it deserves."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rjmix.base import FloatArray
from rjmix.diagnostics.result import Audit
from rjmix.report.check_plots import at_numbers, likely_numbers
from rjmix.runs.run import Run
from rjmix.summaries.groups import Groups
from rjmix.summaries.peaks import Peaks
from rjmix.summaries.variants import Comparison

UNKNOWN = "–"
_FURTHER_FIGURES = {
    "skew": "Skew",
    "tail_weight": "Tail weight",
    "seen": "Part seen",
    "population_weight": "Share of the population",
}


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


def variable_table(run: Run, found: Groups | Peaks) -> Table:
    """In several variables: a column for each group or peak, and a row for each figure."""
    components, unit = found.components, f" ({run.observations.unit})" * bool(run.observations.unit)
    what, count = str(components.index.name), len(components)
    middle = "median" if isinstance(found, Groups) else "geometric_mean"
    figures = {"weight": "Share"} | {
        f"{figure}[{name}]": f"{name}{unit}: {figure.replace('_', ' ')}"
        for name in run.observations.variables
        for figure in ((middle, "geometric_sd") if run.prior.log else ("mean", "sd"))
    }
    rows = {
        label: [_estimate(*row) for row in components[[n, f"{n}_lower", f"{n}_upper"]].to_numpy()]
        for n, label in figures.items()
    }
    note = " ".join([_note_on_figures(found.level, 1, run), *found.warnings])
    title = f"The {count} {what}s" if count > 1 else f"The {what}"
    columns = ["", *(f"{what.capitalize()} {number}" for number in components.index)]
    return Table(title + f", given h = {count}" * (what == "group"), columns, rows, note, wide=True)


def peak_table(run: Run, peaks: Peaks) -> Table:
    columns, rows = _figures(peaks.components, peaks.cutoffs, run)
    within = ["All are of the sample, within its window."] * bool(run.observations.truncation)
    note = [_note_on_figures(peaks.level, peaks.number, run), *within, *peaks.warnings]
    title = "The peak" if peaks.number == 1 else f"The {peaks.number} peaks"
    labelled = dict(zip(map(str, peaks.components.index), rows, strict=True))
    return Table(title, ["Peak", *columns], labelled, " ".join(note), wide=True)


def group_table(run: Run, groups: Groups) -> Table:
    columns, rows = _figures(groups.components, groups.cutoffs, run)
    distinct = groups.components["distinct"]
    labels = [f"{group}{'' if clear else ' *'}" for group, clear in distinct.items()]
    note = _note_on_figures(groups.level, groups.h, run)
    if "skew" in groups.components:
        note += (
            " Skew and tail weight are 0 for a normal group. Skew is positive for a long right "
            "tail; tail weight runs from −2, flat with sharp edges, to 3, very heavy."
        )
    if "seen" in groups.components:
        note += " The first share is of the sample. The other figures are of the whole group."
    marked = [f"* {groups.warnings[0]}"] if not groups.distinct else []
    return Table(
        f"The groups, given h = {groups.h}",
        ["Group", *columns],
        dict(zip(labels, rows, strict=True)),
        " ".join(
            [note, "Empty components are left out.", *marked, *groups.warnings[len(marked) :]]
        ),
        wide=True,
    )


def _figures(
    components: pd.DataFrame, cutoffs: pd.DataFrame, run: Run
) -> tuple[list[str], list[list[Cell]]]:
    """The headings and cells of a table of peaks or groups, each with its cut-off to the next."""
    unit = f" ({run.observations.unit})" if run.observations.unit else ""
    headings = {"weight": "Share", "mean": f"Mean{unit}", "sd": f"Sd{unit}"}
    if run.prior.log:
        headings = {"weight": "Share", "median": f"Median{unit}", "geometric_sd": "Geometric sd"}
    elif "median" in components:
        headings["median"] = f"Median{unit}"
    headings |= {name: text for name, text in _FURTHER_FIGURES.items() if name in components}
    if len(cutoffs):
        headings["cutoff"] = f"Cut-off to the next{unit}"
    rows = [
        [_estimate(row[name], row[f"{name}_lower"], row[f"{name}_upper"]) for name in headings]
        for _, row in components.join(cutoffs).iterrows()
    ]
    return list(headings.values()), rows


def _note_on_figures(level: float, rows: int, run: Run) -> str:
    return (
        f"In brackets, {100 * level:g}% credible intervals. Shares are posterior means, and the "
        "rest are posterior medians."
        + " The geometric sd is a factor: about two thirds of a group lie within it of the median."
        * run.prior.log
        + " At a cut-off, a true value is equally likely to belong to either neighbour."
        * (rows > 1)
    )


def number_table(
    family: str, by_peaks: FloatArray, by_h: FloatArray, modes: FloatArray | None
) -> Table:
    of_modes = {} if modes is None else {"Modes": modes}
    posteriors = {"Peaks": by_peaks, **of_modes, f"{family.capitalize()} components, h": by_h}
    shown = np.unique(np.concatenate([np.flatnonzero(p >= 0.005) + 1 for p in posteriors.values()]))
    columns = {
        name: _probabilities(np.pad(p, (0, shown[-1])), None, shown, decimals=2)
        for name, p in posteriors.items()
    }
    note = (
        "Posterior probabilities. Peaks are the modes that the data's own counts confirm: groups "
        "that overlap make one peak, so there are at least this many groups. "
        + "Modes are all the bumps of the fitted density, however slight. " * bool(of_modes)
        + f"h is the number of groups only if every group is {family}."
    )
    return replace(_by_number("How many", "Number", shown, columns, note), wide=True)


def variant_table(result: Comparison) -> Table:
    rows = {
        variant.name: [
            *(
                Cell(str(p.argmax() + 1), f"({p.max():.2f})")
                for p in (variant.posterior_peaks, variant.posterior_h)
            ),
            Cell(_fixed(variant.log_evidence, 2), _plus_minus(variant.log_evidence_se, 2)),
            Cell(variant.method + ", not converged" * (not variant.converged)),
        ]
        for variant in result.variants
    }
    note = (
        "Each variant changes the first as it is named. Numbers are the most probable, with their "
        "probabilities. The evidence is the natural log of the marginal likelihood of the values "
        "in their own unit, so all variants compare; a difference of 3 is a factor of 20."
    )
    columns = ["Variant", "Peaks", "Nonempty components, h", "Log evidence", "Method"]
    return Table("The variants", columns, rows, note, wide=True)


def audit_tables(audit: Audit) -> list[Table]:
    return [_posterior_table(audit), _estimate_table(audit)]


def _posterior_table(audit: Audit) -> Table:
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
    return _by_number("Nonempty (h) and all (k) components", "Number", shown, columns, note)


def _estimate_table(audit: Audit) -> Table:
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


def _by_number(
    title: str, label: str, numbers: np.ndarray, columns: dict[str, list[Cell]], note: str
) -> Table:
    rows = {str(number): cells for number, *cells in zip(numbers, *columns.values(), strict=True)}
    return Table(title, [label, *columns], rows, note)


def _probabilities(
    values: FloatArray | None, errors: FloatArray | None, numbers: np.ndarray, decimals: int = 3
) -> list[Cell]:
    best = None if values is None else np.argmax(values) + 1
    decimals = decimals if errors is None else 4
    listed = zip(numbers, at_numbers(values, numbers), at_numbers(errors, numbers), strict=True)
    return [
        Cell(_fixed(value, decimals), _plus_minus(error), number == best)
        for number, value, error in listed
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
