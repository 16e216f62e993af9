"""The report: one HTML file that needs nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files

import jinja2
import numpy as np

from rjmix.base import VERSION, InputError, PathLike
from rjmix.diagnostics.result import Audit
from rjmix.report import data_plots, page_tables, pictures, variant_plot, wording
from rjmix.report.page_tables import Table
from rjmix.report.pictures import Picture
from rjmix.runs.overwriting import overwrite_page
from rjmix.runs.run import Run
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.goodness_of_fit import MISFIT
from rjmix.summaries.groups import Groups, find_groups
from rjmix.summaries.headline import most_probable
from rjmix.summaries.modes import mode_counts
from rjmix.summaries.peaks import Peaks, find_peaks
from rjmix.summaries.variants import Comparison, sentences_on

_LEVEL = 0.95


@dataclass(frozen=True)
class Section:
    """A `folded` section shows only its title and its checks' states until it is opened."""

    name: str
    title: str
    parts: Sequence[Picture | Table]
    text: str = ""
    checks: list[wording.Check] = field(default_factory=list)
    folded: bool = False
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """What the template shows, in its order. All of it is plain text."""

    subject: str
    answer: str
    lead: str
    warnings: list[str]
    sections: list[Section]
    settings: dict[str, str]
    code: str | None = None
    credit: str = ""


def write_page(page: Page, path: PathLike) -> None:
    template = jinja2.Template(
        files("rjmix.report").joinpath("page.html").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = template.render(page=page, version=VERSION).lstrip()
    with overwrite_page(path) as scratch:
        # A file's name can hold bytes that are no text at all.
        scratch.write_text(html, encoding="utf-8", errors="replace")


def fit_page(fit: Assessment, source: str | None, h: int | None, number: int | None) -> Page:
    run, audit, (answer, *more) = fit.run, fit.audit, fit.headline
    # The checks already give their own reason and advice.
    said = tuple(filter(None, [audit.reason, audit.advice]))
    if not run.record.settings.prior_only:
        said += run.observations.notes  # these follow the peaks
    warnings = [text for text in fit.cautions if not text.endswith(said)]
    checks = wording.checks(audit)
    parts: list[Picture | Table] = [
        *pictures.check_pictures(run, audit),
        *page_tables.audit_tables(audit),
    ]
    passed = all(check.mood == "pass" for check in checks)
    sections = [
        Section("checks", "The sampler's checks", parts, wording.lead(audit), checks, passed)
    ]
    if run.record.settings.prior_only:
        warnings.append("This run ignored the values, so no peaks, groups or density are shown.")
    else:
        sections = [*_science(fit, h, number), *sections]
    return Page(
        subject=_subject(source, run.observations.name, f"{audit.n:,} observations"),
        answer=answer,
        lead=" ".join(more),
        warnings=warnings,
        sections=sections,
        settings=wording.fit_settings(run, source),
        code=wording.repeating_code(run),
        credit=wording.credit(run),
    )


def _science(fit: Assessment, h: int | None, number: int | None) -> list[Section]:
    """The peaks, the groups, and whether the model fits."""
    run, family, peaks = fit.run, fit.run.family.name, find_peaks(fit.run, number, _LEVEL)
    several, by_h = bool(run.observations.variables), np.asarray(fit.audit.posterior_h)
    shown = _TableParts(run) if several else _AxisParts(run)
    modes = None if several else mode_counts(run)
    numbers = page_tables.number_table(family, fit.peak_counts.posterior(), by_h, modes)
    parts: list[Picture | Table] = []
    text = f"A group that one {family} component cannot match takes several."
    try:
        parts = shown.of_groups(find_groups(run, most_probable(by_h) if h is None else h, _LEVEL))
    except InputError as refusal:
        if h is not None:
            raise
        text = f"No groups are shown: {refusal}"
    sections = [
        Section("peaks", "Peaks", [*shown.of_peaks(peaks), numbers], notes=run.observations.notes),
        Section("groups", f"{family.capitalize()} groups", parts, text),
    ]
    if several:
        return sections
    misfit = " ".join(warning for warning in fit.cautions if warning.startswith(MISFIT))
    verdict = "The counts show no plain misfit. That does not make each component a real group."
    picture = pictures.predictive_picture(run)
    return [*sections, Section("fit", "Does the model fit?", [picture], misfit or verdict)]


class _AxisParts:
    """The pictures and tables of one variable."""

    def __init__(self, run: Run) -> None:
        self.run, self.curve = run, data_plots.density_curve(run, _LEVEL)

    def of_peaks(self, peaks: Peaks) -> list[Picture | Table]:
        picture = pictures.peak_picture(self.run, self.curve, peaks)
        return [picture, page_tables.peak_table(self.run, peaks)]

    def of_groups(self, groups: Groups) -> list[Picture | Table]:
        drawn = pictures.group_pictures(self.run, self.curve, groups)
        return [*drawn, page_tables.group_table(self.run, groups)]


@dataclass(frozen=True)
class _TableParts:
    """Those of several."""

    run: Run

    def of_peaks(self, found: Peaks | Groups) -> list[Picture | Table]:
        return [
            pictures.pairs_picture(self.run, found),
            page_tables.variable_table(self.run, found),
        ]

    of_groups = of_peaks


def audit_page(audit: Audit, source: str | None) -> Page:
    parts: list[Picture | Table] = [
        *pictures.audit_pictures(audit),
        *page_tables.audit_tables(audit),
    ]
    return Page(
        subject=_subject("Audit", source, f"{audit.n:,} observations"),
        answer=wording.audit_answer(audit),
        lead=wording.lead(audit),
        warnings=list(audit.warnings),
        sections=[Section("checks", "Checks", parts, checks=wording.checks(audit))],
        settings=wording.audit_settings(audit, source),
    )


def comparison_page(result: Comparison, source: str | None) -> Page:
    answer, *more = sentences_on(result.variants)
    picture = pictures.wide_picture(
        "The answer under each choice",
        "The area of a mark is the posterior probability of that number. Beside each variant is "
        "its log evidence, less that of the first.",
        lambda ax: variant_plot.draw_variants(ax, result),
    )
    return Page(
        subject=_subject("Comparison", source, result.name, f"{result.n:,} observations"),
        answer=answer,
        lead=" ".join(more),
        warnings=list(result.warnings),
        sections=[Section("variants", "Variants", [picture, page_tables.variant_table(result)])],
        settings=wording.comparison_settings(result, source),
    )


def _subject(*parts: str | None) -> str:
    return " · ".join(filter(None, parts))
