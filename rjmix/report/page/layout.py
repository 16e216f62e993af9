"""The page of a fit, of an audit and of a comparison."""

from importlib.resources import files

import jinja2

from rjmix.base import VERSION, PathLike
from rjmix.diagnostics.result import Audit
from rjmix.findings import on_fit
from rjmix.findings.finding import texts
from rjmix.model.features import Feature
from rjmix.report.page import pictures, settings, tables
from rjmix.report.page.parts import Page, PageTable, Picture, Section
from rjmix.report.page.science import science
from rjmix.report.plots.variants import draw_variants
from rjmix.runs.overwriting import overwrite_page
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.peaks.modes import mode_counts
from rjmix.summaries.variants import Comparison, sentences_on

_SAID_BY_CHECKS = (on_fit.not_converged.__name__, on_fit.fails_check.__name__)


def write_page(page: Page, path: PathLike) -> None:
    template = jinja2.Template(
        files(__package__).joinpath("page.html").read_text(encoding="utf-8"),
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
    run, audit, (answer, *more) = fit.run, fit.audit, texts(fit.headline)
    warnings = texts([each for each in fit.cautions if each.code not in _SAID_BY_CHECKS], "warning")
    checks = settings.checks(audit)
    parts = audit_parts(audit, pictures.traces_picture(run))
    if run.model.supports(Feature.MODES) and not run.record.settings.prior_only:
        parts.append(tables.mode_table(mode_counts(run)))
    passed = all(check.mood == "pass" for check in checks)
    sections = [
        Section("checks", "The sampler's checks", parts, settings.lead(audit), checks, passed)
    ]
    if run.record.settings.prior_only:
        warnings += ("This run ignored the values, so no peaks, groups or density are shown.",)
    else:
        sections = [*science(fit, h, number), *sections]
    return Page(
        subject=subject_of(source, run.model.sample.name, f"{audit.n:,} observations"),
        answer=answer,
        lead=" ".join(more),
        warnings=warnings,
        sections=sections,
        settings=settings.fit_settings(run, source),
        code=settings.repeating_code(run),
        credit=settings.credit(run),
    )


def audit_page(audit: Audit, source: str | None) -> Page:
    return Page(
        subject=subject_of("Audit", source, f"{audit.n:,} observations"),
        answer=settings.audit_answer(audit),
        lead=settings.lead(audit),
        warnings=audit.warnings,
        sections=[Section("checks", "Checks", audit_parts(audit), checks=settings.checks(audit))],
        settings=settings.audit_settings(audit, source),
    )


def comparison_page(result: Comparison, source: str | None) -> Page:
    answer, *more = texts(sentences_on(result.variants))
    picture = pictures.wide_picture(
        "The answer under each choice",
        "The area of a mark is the posterior probability of that number. Beside each variant is "
        "its log evidence, less that of the first.",
        lambda ax: draw_variants(ax, result),
    )
    notes = [each["text"] for each in result.summary()["findings"] if each["level"] == "note"]
    return Page(
        subject=subject_of("Comparison", source, result.name, f"{result.n:,} observations"),
        answer=answer,
        lead=" ".join(more),
        warnings=result.warnings,
        sections=[
            Section("variants", "Variants", [picture, tables.variant_table(result)], notes=notes)
        ],
        settings=settings.comparison_settings(result, source),
    )


def audit_parts(audit: Audit, *more: Picture) -> list[Picture | PageTable]:
    return [*pictures.audit_pictures(audit), *more, *tables.audit_tables(audit)]


def subject_of(*parts: str | None) -> str:
    return " · ".join(filter(None, parts))
