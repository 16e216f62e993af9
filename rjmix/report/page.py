"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files

import jinja2

from rjmix._common import VERSION, InputError, PathLike, check_writable
from rjmix.diagnostics.checking import Audit
from rjmix.posterior.comparison import Comparison
from rjmix.posterior.fit import Fit
from rjmix.posterior.goodness import MISFIT
from rjmix.posterior.overwriting import overwrite_page
from rjmix.report import comparison_plot, data_plots, page_tables, pictures, wording
from rjmix.report.canvas import audit_of
from rjmix.report.page_tables import Table
from rjmix.report.pictures import Picture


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


def write_report(
    result: Fit | Audit | Comparison,
    path: PathLike,
    *,
    source: PathLike | None = None,
    h: int | None = None,
    peaks: int | None = None,
) -> None:
    """Write the page for a fit, an audit or a comparison, atomically.

    `source` names the input file on it. `h` and `peaks` are the numbers of groups and of peaks to
    draw and list, by default the most probable.
    """
    check_writable(path)
    name = None if source is None else str(source)
    if isinstance(result, Comparison):
        page = _comparison_page(result, name)
    elif isinstance(result, Fit):
        page = _fit_page(result, name, h, peaks)
    else:
        page = _audit_page(audit_of(result), name)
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


def _fit_page(fit: Fit, source: str | None, h: int | None, number: int | None) -> Page:
    audit, (answer, *more) = fit.check(), fit._headline
    # The checks already give their own reason and advice.
    said = tuple(filter(None, [audit.reason, audit.advice]))
    if not fit._record.settings.prior_only:
        said += fit.observations.notes  # these follow the peaks
    warnings = [text for text in fit._cautions if not text.endswith(said)]
    checks = wording.checks(audit)
    parts: list[Picture | Table] = [
        *pictures.check_pictures(fit, audit),
        *page_tables.audit_tables(audit),
    ]
    passed = all(check.mood == "pass" for check in checks)
    sections = [
        Section("checks", "The sampler's checks", parts, wording.lead(audit), checks, passed)
    ]
    if fit._record.settings.prior_only:
        warnings.append("This run ignored the values, so no peaks, groups or density are shown.")
    else:
        sections = [*_science(fit, h, number), *sections]
    return Page(
        subject=_subject(source, fit.observations.name, f"{audit.n:,} observations"),
        answer=answer,
        lead=" ".join(more),
        warnings=warnings,
        sections=sections,
        settings=wording.fit_settings(fit, source),
        code=wording.repeating_code(fit),
    )


def _science(fit: Fit, h: int | None, number: int | None) -> list[Section]:
    """The peaks, the normal groups, and whether the model fits."""
    peaks = fit.peaks(number)
    curve = data_plots.density_curve(peaks.run, peaks.level)
    numbers = page_tables.number_table(fit.posterior_peaks, fit.posterior_h, fit.modes())
    parts: list[Picture | Table] = []
    text = "Each component is normal. One that is skewed or heavy-tailed in truth takes several."
    try:
        groups = fit.groups(h)
        parts = [*pictures.group_pictures(curve, groups), page_tables.group_table(groups)]
    except InputError as refusal:
        if h is not None:
            raise
        text = f"No groups are shown: {refusal}"
    misfit = [warning for warning in fit._cautions if warning.startswith(MISFIT)]
    verdict = "The counts show no plain misfit. That does not make each component a real group."
    return [
        Section(
            "peaks",
            "Peaks",
            [pictures.peak_picture(curve, peaks), page_tables.peak_table(peaks), numbers],
            notes=fit.observations.notes,
        ),
        Section("groups", "Normal groups", parts, text),
        Section(
            "fit",
            "Does the model fit?",
            [pictures.predictive_picture(fit)],
            " ".join(misfit) or verdict,
        ),
    ]


def _audit_page(audit: Audit, source: str | None) -> Page:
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


def _comparison_page(result: Comparison, source: str | None) -> Page:
    answer, *more = result.sentences
    picture = pictures.wide_picture(
        "The answer under each choice",
        "The area of a mark is the posterior probability of that number. Beside each variant is "
        "its log evidence, less that of the first.",
        lambda ax: comparison_plot.comparison(result, ax=ax),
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
