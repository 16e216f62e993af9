"""The commands. The library loads inside them, so that --help starts at once."""

import math
import sys
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import rjmix
from rjmix.base import VERSION, InputError
from rjmix.cli import options, outputs, terminal
from rjmix.report import text

app = typer.Typer(
    cls=options.Group,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _command(function: Callable[..., None]) -> Callable[..., None]:
    return app.command(cls=options.Command)(options.spread_groups(function))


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
    """How many groups are in these measurements? Start with: rjmix cluster FILE"""


def _read(
    file: str, data: options.Data, prior: Any, sampler: str = "fast", missing: str = "drop"
) -> Any:
    """The model of the file's values. What was noticed is said before the wait."""
    from rjmix.model.model import resolve

    model = resolve(rjmix.read(file, **data.arguments(missing)), prior, sampler)
    terminal.caution(map(asdict, model.findings))
    return model


def _labelled(sample: Any, labels: options.Labels) -> Any:
    if None not in (labels.unit, sample.unit) and labels.unit != sample.unit:
        terminal.warn(
            f"The values are in {sample.unit}. --unit calls that {labels.unit}, and converts "
            "nothing."
        )
    return replace(sample, name=labels.name or sample.name, unit=labels.unit or sample.unit)


def _load(
    file: str, results: options.Results | options.GroupResults, progress: bool | None = None
) -> Any:
    from rjmix.runs.storage import load_run
    from rjmix.summaries.assessment import Assessment

    run = load_run(file)
    outputs.check_cutoffs(results, run.model)
    model = replace(run.model, sample=_labelled(run.model.sample, results))
    return rjmix.Fit(Assessment(replace(run, model=model, progress=progress)))


def _show(
    result: Any, layout: Callable[..., Any], json: bool, page: str | None, source: str
) -> None:
    """Write a result's page, and print its summary even if that fails."""
    try:
        if page is not None:
            rjmix.write_report(result, page, source=source)
    finally:
        terminal.answer(result.summary(), layout, json)


def _sample(
    run: Callable[[], Any], results: options.Results | options.GroupResults, source: str | None
) -> None:
    """Present what `run` returns, also if it finished and could not be saved."""
    from rjmix.api.keeping import FitInterrupted, NotSaved

    try:
        result, failures = run(), []
    except NotSaved as error:
        result = error.fit if isinstance(results, options.Results) else rjmix.cluster(error.fit)
        failures = [str(error)]
    except FitInterrupted as stop:
        if stop.saved:
            terminal.end_interrupted(f"{stop} Continue with rjmix resume.")
        terminal.end_interrupted(f"{stop} Nothing new was kept; --out keeps a run as it goes.")
    try:
        outputs.present(result, results, source, failures)
    except KeyboardInterrupt:
        terminal.end_interrupted("Interrupted after sampling. Some files may not be written.")


@_command
def cluster(
    file: options.DataOrRun,
    data: options.Data,
    results: options.GroupResults,
    log: options.Log = False,
    background: options.Background = False,
    cores: options.Cores = None,
    seed: options.Seed = None,
    out: options.Out = None,
    progress: options.Progress = None,
) -> None:
    """Find how many groups of any shape the data hold, and who is in each."""
    from rjmix.runs.storage import is_saved_run

    outputs.check_results(results, [file], out)
    if is_saved_run(file):
        if data != options.Data():
            raise InputError(f"{file} is a saved run, which has its data. Leave out their options.")
        values = _load(file, results, progress)
    else:
        resolved = _read(file, data, rjmix.Prior(log=log, background=background), missing="keep")
        outputs.check_cutoffs(results, resolved)
        values = _labelled(resolved.sample, results)
    run: dict[str, Any] = {"seed": seed, "cores": cores, "out": out, "progress": progress}
    _sample(lambda: rjmix.cluster(values, log=log, background=background, **run), results, file)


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
    """Fit a mixture with an unknown number of components, and check the run."""
    prior = model.prior()
    outputs.check_results(results, [file], out)
    if run.prior_only and any([results.peaks, results.peak_memberships, results.cutoffs]):
        raise InputError(
            "--prior-only ignores the values, so it has no peaks or cut-offs to write."
        )
    resolved = _read(file, data, prior, run.sampler)
    outputs.check_cutoffs(results, resolved)
    values = _labelled(resolved.sample, results)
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
    values = _labelled(_read(file, data, chosen).sample, labels)
    result = rjmix.compare(values, chosen, seed, cores=cores, progress=progress)
    _show(result, text.comparison_summary, json, report, file)


@_command
def audit(
    files: options.AuditFiles,
    n: options.SampleSize,
    of_k: options.PriorOfK,
    form: options.FileFormat,
    background: options.Background = False,
    ess: options.Ess = None,
    covariance: options.Covariance = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Test another sampler's posterior of k. Exit 1 if it is inconsistent."""
    outputs.check_outputs([*files, *filter(None, [covariance])], report=report)
    stated = of_k.arguments() | asdict(form)
    result = rjmix.audit(
        files, n=n, background=background, ess=ess, covariance=covariance, **stated
    )
    _show(result, text.audit_summary, json, report, " ".join(Path(file).name for file in files))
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
    values = _read(file, data, chosen).sample
    result = rjmix.evidence(values, chosen, progress=progress, **asdict(run))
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
    saved = _load(file, results, progress)
    in_place = out is None or outputs.same_file(out, file)
    out = file if in_place else out
    outputs.check_results(results, [] if in_place else [file], out)
    settings = {"cores": cores, "out": out, "progress": progress, **asdict(precision)}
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
    table: options.BatchTable = None,
    progress: options.Progress = None,
) -> None:
    """Fit many files, or many groups of rows. Exit 1 if any fails."""
    from rjmix.api.batch.results import Plan, as_table
    from rjmix.api.batch.workers import Workers
    from rjmix.readers.options import Format
    from rjmix.runs.options import Options

    # A mistyped option is one error, not one for each file.
    Format(**{name: getattr(data, name) for name in vars(options.FileFormat())})
    if table is not None and out is not None and outputs.same_file(table, out):
        raise InputError(f"--table {table} is also the folder of --out. Choose another name.")
    if progress is None and sys.stdout is not None and sys.stdout.isatty():
        progress = False  # the rows themselves show it, and a bar would overwrite them
    prior, workers = model.prior(), Workers(run.cores, None, scheduler, progress)
    shared = Options(**{each.name: getattr(run, each.name) for each in fields(Options)})
    plan = Plan(files, prior, shared, by, data.arguments(), out, run.seed)
    outputs.check_outputs(files, table=table)  # after `out` is made, as the table may go in it
    try:
        with closing(plan.entries(workers)) as entries:
            rows = _list_entries(entries, plan.seed, json)
    except KeyboardInterrupt:
        kept = f"Finished fits are in {out}; the same command does the rest."
        terminal.end_interrupted(f"Interrupted. {kept if out else 'Only --out keeps fits.'}")
    if table is not None:
        from rjmix.report.csv_files import write_csv

        write_csv(as_table(rows), table, "batch")
    if any(row["error"] is not None for row in rows):
        raise typer.Exit(terminal.FAILED_CHECK)


def _list_entries(entries: Iterable[dict[str, Any]], seed: int, json: bool) -> list[dict[str, Any]]:
    """Print each entry as it comes, and keep only its row of the table."""
    from rjmix.api.batch.results import table_row

    rows: list[dict[str, Any]] = []
    try:
        for entry in entries:
            for sentence in entry.get("warnings", ()):
                terminal.tell(f"Warning: {entry['name']}: {sentence}")
            row = table_row(entry)
            if json:
                terminal.write((",\n" if rows else "[") + terminal.as_json(entry))
            else:
                terminal.write(text.batch_line(row, first=not rows))
            rows.append(row)
    finally:
        if rows:
            terminal.write("]\n" if json else text.batch_total(rows, seed))
    return rows
