"""The page of each kind of result."""

from importlib.resources import files

import jinja2

from rjmix.base import VERSION, PathLike
from rjmix.diagnostics.result import Audit
from rjmix.findings import on_fit
from rjmix.findings.finding import texts
from rjmix.model.features import Feature
from rjmix.report.page import pictures, settings, tables
from rjmix.report.page.parts import Check, Page, PageTable, Picture, Section
from rjmix.report.page.science import cluster_parts, science
from rjmix.report.plots.checks import draw_variants
from rjmix.runs.overwriting import overwrite_page
from rjmix.runs.run import Run
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.clusters.answer import GroupAnswer
from rjmix.summaries.clusters.groups import Clusters
from rjmix.summaries.peaks.modes import mode_counts
from rjmix.summaries.variants import Comparison, sentences_on

_SAID_BY_CHECKS = (on_fit.not_converged.__name__, on_fit.fails_check.__name__)
_COMPONENTS = (
    "A group may take several components of the mixture, so their numbers, h and k, are no answer. "
    "They are shown because Nobile's constraints on them test the sampler."
)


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
    run, audit = fit.run, fit.audit
    warnings = texts([each for each in fit.cautions if each.code not in _SAID_BY_CHECKS], "warning")
    checks = settings.checks(audit)
    parts = _audit_parts(audit, run)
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
        subject=(source, run.model.sample.name, f"{audit.n:,} observations"),
        answer=texts(fit.headline),
        warnings=warnings,
        sections=sections,
        settings=settings.fit_settings(run, source),
        code=settings.repeating_code(run),
        credit=settings.credit(run),
    )


def cluster_page(answer: GroupAnswer, groups: Clusters, source: str | None) -> Page:
    run, audit, posterior = answer.fit.run, answer.fit.audit, answer.posterior
    numbers = tables.group_numbers(posterior.probabilities, posterior.mcse)
    state = ("converged", "pass") if posterior.converged else ("not converged", "fail")
    detail = f"No probability has a Monte Carlo error above {posterior.mcse.max() + 0.0005:.3f}."
    checks = [settings.checks(audit)[0], Check("Chains", *state, detail)]
    parts = _audit_parts(audit, run)
    sound = all(check.mood != "fail" for check in checks)
    options = {"log": run.prior.log, "background": run.prior.background}
    stated = "".join(f"{name}={value!r}, " for name, value in options.items() if value)
    return Page(
        subject=(source, run.model.sample.name, f"{run.data.n:,} observations"),
        answer=texts(answer.sentences),
        warnings=texts(answer.cautions, "warning"),
        sections=[
            Section(
                "groups",
                "Groups",
                [*cluster_parts(run, groups), numbers],
                notes=[n for n in texts(answer.cautions, "note") if n not in groups.warnings],
            ),
            Section("checks", "The sampler's checks", parts, _COMPONENTS, checks, sound),
        ],
        settings=settings.fit_settings(run, source),
        code=f"rjmix.cluster(data, {stated}seed={run.record.settings.seed})",
    )


def audit_page(audit: Audit, source: str | None) -> Page:
    return Page(
        subject=("Audit", source, f"{audit.n:,} observations"),
        answer=(settings.audit_answer(audit), settings.lead(audit)),
        warnings=audit.warnings,
        sections=[Section("checks", "Checks", _audit_parts(audit), checks=settings.checks(audit))],
        settings=settings.audit_settings(audit, source),
    )


def comparison_page(result: Comparison, source: str | None) -> Page:
    picture = pictures.wide_picture(
        "The answer under each choice",
        "The area of a mark is the posterior probability of that number. Beside each variant is "
        "its log evidence, less that of the first.",
        lambda ax: draw_variants(ax, result),
    )
    notes = [each["text"] for each in result.summary()["findings"] if each["level"] == "note"]
    return Page(
        subject=("Comparison", source, result.name, f"{result.n:,} observations"),
        answer=texts(sentences_on(result.variants)),
        warnings=result.warnings,
        sections=[
            Section("variants", "Variants", [picture, tables.variant_table(result)], notes=notes)
        ],
        settings=settings.comparison_settings(result, source),
    )


def _audit_parts(audit: Audit, run: Run | None = None) -> list[Picture | PageTable]:
    shown = pictures.check_pictures(audit, run)
    return [*shown, tables.posterior_table(audit), tables.estimate_table(audit)]
