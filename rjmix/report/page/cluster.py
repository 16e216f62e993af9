"""The page of `cluster`: the number, one picture and the groups, with the checks folded away."""

from rjmix.findings.finding import texts
from rjmix.report.page import pictures, settings, tables
from rjmix.report.page.layout import audit_parts, subject_of
from rjmix.report.page.parts import Check, Page, PageTable, Picture, Section
from rjmix.report.page.science import pair_picture
from rjmix.report.plots.choice import plots_of
from rjmix.report.plots.line import LinePlots
from rjmix.runs.run import Run
from rjmix.summaries.clusters.answer import GroupAnswer
from rjmix.summaries.clusters.groups import Clusters

_COMPONENTS = (
    "A group may take several components of the mixture, so their numbers, h and k, are no answer. "
    "They are shown because Nobile's constraints on them test the sampler."
)


def cluster_page(answer: GroupAnswer, groups: Clusters, source: str | None) -> Page:
    run, audit, posterior = answer.fit.run, answer.fit.audit, answer.posterior
    lead, *more = texts(answer.sentences)
    numbers = tables.group_numbers(posterior.probabilities, posterior.mcse)
    state = ("converged", "pass") if posterior.converged else ("not converged", "fail")
    detail = f"No probability has a Monte Carlo error above {posterior.mcse.max() + 0.0005:.3f}."
    checks = [settings.checks(audit)[0], Check("Chains", *state, detail)]
    parts = audit_parts(audit, pictures.traces_picture(run))
    sound = all(check.mood != "fail" for check in checks)
    options = {"log": run.prior.log, "background": run.prior.background}
    stated = "".join(f"{name}={value!r}, " for name, value in options.items() if value)
    return Page(
        subject=subject_of(source, run.model.sample.name, f"{run.data.n:,} observations"),
        answer=lead,
        lead=" ".join(more),
        warnings=texts(answer.cautions, "warning"),
        sections=[
            Section(
                "groups",
                "Groups",
                [*_described(run, groups), numbers],
                notes=[n for n in texts(answer.cautions, "note") if n not in groups.warnings],
            ),
            Section("checks", "The sampler's checks", parts, _COMPONENTS, checks, sound),
        ],
        settings=settings.fit_settings(run, source),
        code=f"rjmix.cluster(data, {stated}seed={run.record.settings.seed})",
    )


def _described(run: Run, groups: Clusters) -> list[Picture | PageTable]:
    plots = plots_of(run, groups.level)
    if not isinstance(plots, LinePlots):
        picture = pair_picture(plots, plots.scatter(groups), "group")
        return [picture, tables.variable_table(run, groups)] if groups.number else [picture]
    caption = "The density of a new value, with its pointwise 95% credible band."
    if groups.number > 1:
        caption += " Colours share it among the numbered groups."
    title = "The data and their groups"
    picture = pictures.wide_picture(title, caption, lambda ax: plots.peaks(ax, groups))
    return [picture, tables.group_table(run, groups)]
