"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.resources import files

import jinja2

from rjmix._common import VERSION, InputError, PathLike, check_writable
from rjmix.diagnostics.checking import Audit
from rjmix.posterior import findings
from rjmix.posterior.components import Groups
from rjmix.posterior.fit import Fit
from rjmix.posterior.overwriting import overwrite_page
from rjmix.report import page_tables, pictures, wording
from rjmix.report.canvas import audit_of


@dataclass(frozen=True)
class Page:
    """What the template shows, in its order. All of it is plain text."""

    subject: str
    answer: str
    lead: str
    checks: list[wording.Check]
    warnings: list[str]
    pictures: list[pictures.Picture]
    tables: list[page_tables.Table]
    settings: dict[str, str]
    code: str | None = None


def write_report(
    result: Fit | Audit, path: PathLike, *, source: PathLike | None = None, h: int | None = None
) -> None:
    """Write the page for a fit or an audit, atomically. `source` names the input file on it.

    `h` is the number of groups to draw and list, by default the most probable.
    """
    audit = audit_of(result)
    check_writable(path)
    name = None if source is None else str(source)
    page = (
        _fit_page(result, audit, name, h) if isinstance(result, Fit) else _audit_page(audit, name)
    )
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


def _fit_page(fit: Fit, audit: Audit, source: str | None, h: int | None) -> Page:
    groups, refusals = _groups_of(fit, h)
    tables = [page_tables.posterior_table(audit), page_tables.estimate_table(audit)]
    if groups is not None:
        tables = [page_tables.group_table(groups), *tables, page_tables.mode_table(fit.modes())]
    # The checks already give their own reason and advice.
    said = tuple(filter(None, [audit.reason, audit.advice]))
    cautions = [text for text in findings.cautions(fit, audit) if not text.endswith(said)]
    return Page(
        subject=_subject(source, fit.observations.name, f"{audit.n:,} observations"),
        answer=findings.answer(fit, audit),
        lead=wording.lead(audit),
        checks=wording.checks(audit),
        warnings=cautions + refusals,
        pictures=pictures.fit_pictures(fit, audit, groups),
        tables=tables,
        settings=wording.fit_settings(fit, source),
        code=wording.repeating_code(fit),
    )


def _audit_page(audit: Audit, source: str | None) -> Page:
    return Page(
        subject=_subject("Audit", source, f"{audit.n:,} observations"),
        answer=wording.audit_answer(audit),
        lead=wording.lead(audit),
        checks=wording.checks(audit),
        warnings=list(audit.warnings),
        pictures=pictures.audit_pictures(audit),
        tables=[page_tables.posterior_table(audit), page_tables.estimate_table(audit)],
        settings=wording.audit_settings(audit, source),
    )


def _groups_of(fit: Fit, h: int | None) -> tuple[Groups | None, list[str]]:
    """The groups to show, or why there are none."""
    if fit._record.settings.prior_only:
        return None, ["This run ignored the values, so no groups or density are shown."]
    try:
        return fit.groups(h), []
    except InputError as refusal:
        if h is not None:
            raise
        return None, [f"No groups are shown: {refusal}"]


def _subject(*parts: str | None) -> str:
    return " · ".join(filter(None, parts))
