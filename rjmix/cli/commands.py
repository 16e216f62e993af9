"""The commands. The library loads inside them, so that --help starts at once."""

import math
import sys
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict, fields, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

import rjmix
from rjmix.base import VERSION, InputError
from rjmix.cli import options, outputs, terminal
from rjmix.report import text

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _command(function: Callable[..., None]) -> Callable[..., None]:
    # Typer would end on Ctrl-C without a word of what was kept.
    @wraps(function)
    def interruptible(**given: Any) -> None:
        try:
            function(**given)
        except KeyboardInterrupt as stop:
            terminal.end_interrupted(str(stop))

    return app.command()(options.spread_groups(interruptible))


def _print_version(asked: bool) -> None:
    if asked:
        terminal.write(f"rjmix {VERSION}\n")
        raise typer.Exit


@app.callback()
def _rjmix(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """How many groups are in these measurements? Start with: rjmix fit FILE"""


def _read(file: str, data: options.Data, prior: Any) -> Any:
    from rjmix.model.as_modelled import as_modelled

    observations = as_modelled(rjmix.read(file, **data.arguments()), prior)
    terminal.warn(*observations.notes)  # before the wait, in which the user may think again
    return observations


def _labelled(observations: Any, labels: options.Labels) -> Any:
    from rjmix.model.observations import altered

    if None not in (labels.unit, observations.unit) and labels.unit != observations.unit:
        terminal.warn(
            f"The values are in {observations.unit}. --unit calls that {labels.unit}, and converts "
            "nothing."
        )
    name, unit = labels.name or observations.name, labels.unit or observations.unit
    return altered(observations, name=name, unit=unit)


def _load(file: str, labels: options.Labels) -> Any:
    from rjmix.api.fit import Fit
    from rjmix.runs.storage import load_run
    from rjmix.summaries.assessment import Assessment

    run = load_run(file)
    return Fit(Assessment(replace(run, observations=_labelled(run.observations, labels))))


def _show(
    result: Any, layout: Callable[..., Any], json: bool, page: str | None, source: str
) -> None:
    """Write a result's page, and print its summary even if that fails."""
    try:
        if page is not None:
            rjmix.write_report(result, page, source=source)
    finally:
        terminal.answer(result.summary(), layout, json)


def _sample(run: Callable[[], Any], results: options.Results, source: str | None) -> None:
    """Present what `run` returns, also if it finished and could not be saved."""
    from rjmix.api.fit import FitInterrupted, NotSaved

    try:
        result, failures = run(), []
    except NotSaved as error:
        result, failures = error.fit, [str(error)]
    except FitInterrupted as stop:
        if stop.saved:
            terminal.end_interrupted(f"{stop} Continue with rjmix resume.")
        terminal.end_interrupted(f"{stop} Nothing new was kept; --out keeps a run as it goes.")
    try:
        outputs.present(result, results, source, failures)
    except KeyboardInterrupt:
        terminal.end_interrupted("Interrupted after sampling. Some files may not be written.")


@_command
def fit(
    file: options.DataFile,
    data: options.Data,
    results: options.Results,
    run: options.Sampling,
    model: options.WholePrior,
    out: options.Out = None,
    progress: options.Progress = None,
) -> None:
    """Find how many groups the values hold, and check the run."""
    prior = model.prior()
    outputs.check_results(results, [file], out)
    if run.prior_only and any([results.peaks, results.peak_memberships, results.cutoffs]):
        raise InputError(
            "--prior-only ignores the values, so it has no peaks or cut-offs to write."
        )
    values = _labelled(_read(file, data, prior), results)
    outputs.check_cutoffs(results, values)
    _sample(
        lambda: rjmix.fit(values, prior, out=out, progress=progress, **asdict(run)), results, file
    )


@_command
def compare(
    file: options.DataFile,
    data: options.Data,
    labels: options.Labels,
    model: options.WholePrior,
    seed: options.Seed = None,
    cores: options.Cores = None,
    json: options.Json = False,
    report: options.Report = None,
    progress: options.Progress = None,
) -> None:
    """See whether the answer survives other priors, the log scale and skewed groups."""
    chosen = model.prior()
    outputs.check_outputs([file], report=report)
    values = _labelled(_read(file, data, chosen), labels)
    result = rjmix.compare(values, chosen, seed, cores=cores, progress=progress)
    _show(result, text.comparison_summary, json, report, file)


@_command
def audit(
    files: options.AuditFiles,
    n: options.SampleSize,
    of_k: options.PriorOfK,
    form: options.FileFormat,
    ess: options.Ess = None,
    covariance: options.Covariance = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Test another sampler's posterior of k. Exit 1 if it is inconsistent."""
    outputs.check_outputs([*files, *filter(None, [covariance])], report=report)
    stated = of_k.arguments() | asdict(form)
    result = rjmix.audit(files, n=n, ess=ess, covariance=covariance, **stated)
    _show(result, text.audit_summary, json, report, " ".join(files))
    if result.verdict == "inconsistent":
        raise typer.Exit(terminal.FAILED_CHECK)


@_command
def bounds(n: options.SampleSize, of_k: options.PriorOfK, json: options.Json = False) -> None:
    """Show the most that any n values can give each k."""
    stated = of_k.arguments(endless=True)
    summary = {"n": n, **stated, "bounds": rjmix.theory.bounds(n, **stated)}
    terminal.answer(summary, text.bounds_summary, json)


@_command
def prior(n: options.SampleSize, of_k: options.PriorOfK, json: options.Json = False) -> None:
    """Show the prior of k, and what it implies for h, the nonempty components."""
    stated = of_k.arguments(endless=True)
    prior_h = rjmix.theory.prior_h(n, **stated)
    prior_k = list(map(math.exp, rjmix.theory.log_prior_k(stated["k_prior"], stated["kmax"])))
    summary = {"n": n, **stated, "prior_k": prior_k, "prior_h": prior_h}
    terminal.answer(summary, text.prior_summary, json)


@_command
def evidence(
    file: options.DataFile,
    data: options.Data,
    run: options.Chains,
    model: options.WholePrior,
    json: options.Json = False,
    progress: options.Progress = None,
) -> None:
    """Give the marginal likelihood of each k, however improbable."""
    chosen = model.prior()
    result = rjmix.evidence(_read(file, data, chosen), chosen, progress=progress, **asdict(run))
    terminal.answer(result.summary(), text.evidence_summary, json)


@_command
def report(file: options.RunFile, results: options.Results, out: options.PageOut = None) -> None:
    """Write the page of a saved run, by default beside it, and print its summary."""
    saved = _load(file, results)
    if None not in (results.report, out):
        raise InputError("--out and --report both name the page. Give one.")
    if results.report is None:
        beside = str(Path(file).with_suffix(".html"))
        results = replace(results, report=beside if out is None else out)
    outputs.check_results(results, [file])
    outputs.check_cutoffs(results, saved.observations)
    outputs.present(saved, results, None)
    terminal.tell(f"The page is {results.report}.")


@_command
def resume(
    file: options.RunFile,
    precision: options.Precision,
    results: options.Results,
    sweeps: options.Sweeps = None,
    cores: options.Cores = None,
    out: options.Out = None,
    progress: options.Progress = None,
) -> None:
    """Add sweeps to a saved run, or finish one that was cut short, and save it again."""
    from rjmix.api.fit import assessment_of

    saved = _load(file, results)
    goal = assessment_of(saved).run.goal
    in_place = out is None or outputs.same_file(out, file)
    out = file if in_place else out
    outputs.check_results(results, [] if in_place else [file], out)
    outputs.check_cutoffs(results, saved.observations)
    settings = {"cores": cores, "out": out, "progress": progress, **asdict(precision)}
    asked = (sweeps, precision.mcse, precision.max_sweeps, goal.mcse) != (None,) * 4
    if not asked and saved.k.shape[1] >= goal.sweeps:
        terminal.warn("The run is finished, so nothing is added. Give --sweeps or --mcse to go on.")
    _sample(lambda: saved.extend(sweeps, **settings), results, None)


@_command
def batch(
    files: options.DataFiles,
    data: options.Data,
    run: options.Sampling,
    model: options.WholePrior,
    by: options.By = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
    out: options.Folder = None,
    table: options.Table = None,
    progress: options.Progress = None,
) -> None:
    """Fit many files, or many groups of rows. Exit 1 if any fails."""
    from rjmix.api.batch.results import as_table, iterate
    from rjmix.api.batch.workers import Placement
    from rjmix.readers.options import Format
    from rjmix.runs.options import Options

    # A mistyped option is one error, not one for each file.
    Format(**{name: getattr(data, name) for name in vars(options.FileFormat())})
    if table is not None and out is not None and outputs.same_file(table, out):
        raise InputError(f"--table {table} is also the folder of --out. Choose another name.")
    if progress is None and sys.stdout is not None and sys.stdout.isatty():
        progress = False  # the rows themselves show it, and a bar would overwrite them
    entries = iterate(
        files,
        model.prior(),
        Options(**{each.name: getattr(run, each.name) for each in fields(Options)}),
        Placement(run.cores, None, scheduler),
        by=by,
        read_options=data.arguments(),
        out=out,
        seed=run.seed,
        progress=progress,
    )
    outputs.check_outputs(files, table=table)  # after `out` is made, as the table may go in it
    try:
        with closing(entries):
            rows = _list_entries(entries, json)
    except KeyboardInterrupt:
        kept = f"Finished fits are in {out}; the same command does the rest."
        terminal.end_interrupted(f"Interrupted. {kept if out else 'Only --out keeps fits.'}")
    if table is not None:
        from rjmix.report.tables import write_csv

        write_csv(as_table(rows), table, "batch")
    if any(row["error"] is not None for row in rows):
        raise typer.Exit(terminal.FAILED_CHECK)


def _list_entries(entries: Iterable[dict[str, Any]], json: bool) -> list[dict[str, Any]]:
    """Print each entry as it comes, and keep only its row of the table."""
    from rjmix.api.batch.results import table_row

    rows, seed = list[dict[str, Any]](), None
    try:
        for entry in entries:
            for sentence in entry.get("warnings", ()):
                terminal.tell(f"Warning: {entry['name']}: {sentence}")
            row, seed = table_row(entry), entry["batch_seed"]
            if json:
                terminal.write((",\n" if rows else "[") + terminal.as_json(entry))
            else:
                terminal.write(text.batch_line(row, first=not rows))
            rows.append(row)
    finally:
        if rows:
            terminal.write("]\n" if json else text.batch_total(rows, seed))
    return rows
