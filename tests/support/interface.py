"""Everything that a program can depend on, as sets of plain strings."""

import contextlib
import inspect
import io
import pkgutil
from importlib import import_module
from pathlib import Path
from unittest import mock

import arviz as az
import numpy as np
import typer

import rjmix
import rjmix.sklearn
from rjmix.cli import main
from rjmix.cli.commands import app
from tests.support.json_keys import nested_keys

VALUES = np.random.default_rng(2).normal([0] * 10 + [8] * 10)
SHORT = "--sweeps 200 --chains 2 --cores 1 --seed 1"
TABLES = ("components", "memberships", "density", "peaks", "peak-memberships", "cutoffs")


def _public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def _arguments(name, function):
    """Each argument with its default, and its place if it can be given by place."""
    yield name
    with contextlib.suppress(TypeError, ValueError):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            if not each.name.startswith("_"):
                by_place = f"{place}:" * (each.kind != each.KEYWORD_ONLY)
                default = "" if each.default is each.empty else f"={each.default!r}"
                yield f"{name}({by_place}{each.name}{default})"


def _members(name, thing):
    for member in _public(thing):
        value = getattr(thing, member)
        yield from _arguments(f"{name}.{member}", value if inspect.ismethod(value) else None)


def python_interface():
    for module in (rjmix, rjmix.plot, rjmix.theory, rjmix.families, rjmix.sklearn):
        for name in module.__all__:
            value = getattr(module, name)
            made_by_users = name != "Fit" and callable(value)
            yield from _arguments(f"{module.__name__}.{name}", value if made_by_users else None)
    fit = rjmix.fit(VALUES, sweeps=200, chains=2, seed=1)
    batch = rjmix.batch({"a": VALUES}, sweeps=20, seed=1, cores=1)
    with mock.patch("rjmix.api.compare._variants", lambda prior: []):
        comparison = rjmix.compare(VALUES[7:13], seed=1)
    results = {
        "Fit": fit,
        "Clustering": (clustering := rjmix.cluster(VALUES, seed=1)),
        "Clusters": clustering.groups(),
        "Prior": fit.prior,
        "Observations": fit.observations,
        "Groups": fit.groups(2),
        "Audit": fit.check(),
        "Evidence": rjmix.evidence(VALUES, rjmix.Prior(kmax=2), seed=1, sweeps=200),
        "Batch": batch,
        "Peaks": fit.peaks(),
        "Comparison": comparison,
        "Variant": comparison.variants[0],
    }
    for name, result in results.items():
        yield from _members(name, result)
    yield from _arguments("rjmix.datasets.galaxy", rjmix.datasets.galaxy)
    tables = {
        "components": fit.groups(2).components,
        "density": fit.density(),
        "peaks": fit.peaks().components,
        "cutoffs": fit.peaks().cutoffs,
        "variants": comparison.table(),
        "batch": batch.table(),
    }
    for name, table in tables.items():
        yield from (f"{name}[{place}:{column}]" for place, column in enumerate(table.columns))
    yield from _arviz("arviz", fit)
    yield from _of_tables_and_counts()
    cut = rjmix.Observations(VALUES, truncation=(-9, None))
    shaped = rjmix.fit(cut, rjmix.Prior(2, family="skewed"), sweeps=20, burn=50, seed=1)
    yield from _arviz("skewed, truncated: arviz", shaped)
    for at, column in enumerate(shaped.groups().components.columns):
        yield f"skewed, truncated: groups[{at}:{column}]"


def _arviz(name, fit):
    data = fit.to_arviz()
    for group in data.groups() if callable(data.groups) else data.children:
        # ArviZ 1.x can take a table's `x` only as a coordinate, which is read in the same way.
        names = data[group].data_vars if az.__version__.startswith("0.") else data[group].variables
        yield from (f"{name}.{group}.{variable}" for variable in names)


def _of_tables_and_counts():
    short = {"sweeps": 20, "burn": 50, "chains": 2}
    model = rjmix.sklearn.ReversibleJumpMixture(rjmix.Prior(2), **short, random_state=1)
    model.fit(np.column_stack([VALUES, np.roll(VALUES, 1)]))
    ours = [name for name in (*vars(type(model)), *vars(model)) if not name.startswith("_")]
    yield from (f"ReversibleJumpMixture.{name}" for name in ours)
    counts = rjmix.fit(np.abs(VALUES).round(), rjmix.Prior(2, family="poisson"), seed=1, **short)
    for name, fit in {"table": model.fit_, "counts": counts}.items():
        yield from _arviz(f"{name}: arviz", fit)
        yield from nested_keys(fit.summary()["prior"]["family"], f"{name}: prior.family")
        frames = {"groups": fit.groups().components, "peaks": fit.peaks().components}
        for kind, frame in (frames | {"density": fit.density()}).items():
            yield from (f"{name}: {kind}[{at}:{column}]" for at, column in enumerate(frame.columns))


def command_interface():
    """It writes in the working folder."""
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            for flag in option.opts + option.secondary_opts:
                yield f"rjmix {name} {flag}={option.default!r}"
    np.savetxt("data.csv", VALUES)
    files = " ".join(f"--{table} {table}.csv" for table in TABLES)
    for line in (f"fit data.csv {SHORT} {files}", f"batch data.csv {SHORT} --table batch.csv"):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
            main(line.split())
    for table in (*TABLES, "batch"):
        header = Path(f"{table}.csv").read_text(encoding="utf-8").splitlines()[0]
        yield from (f"{table}.csv[{place}:{name}]" for place, name in enumerate(header.split(",")))


def findings():
    """Each code, and each of its figures."""
    for each in pkgutil.iter_modules(import_module("rjmix.findings").__path__, "rjmix.findings."):
        for name, value in vars(import_module(each.name)).items():
            if hasattr(value, "__wrapped__") and value.__module__ == each.name:
                yield name
                yield from (f"{name}.{figure}" for figure in inspect.signature(value).parameters)
