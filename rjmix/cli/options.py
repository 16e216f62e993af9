"""Each option, declared once, in groups that the commands share."""

import csv
import dataclasses
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

import rjmix
from rjmix.base import InputError
from rjmix.cli import terminal


def _count(text: str) -> int:
    """A whole number, also as 1e6."""
    with suppress(ValueError):
        if (number := float(text)).is_integer():
            return int(number)
    raise typer.BadParameter(f"{text!r} is not a whole number, such as 20000 or 2e4.")


def _names(option: str, given: str) -> list[str]:
    (names,) = csv.reader([" ".join(given.splitlines())], skipinitialspace=True)
    if not names or not all(name.strip() for name in names):
        raise InputError(
            f"{option} takes names or positions, such as a,b,c, not {given!r}. Put a name that has "
            "a comma in double quotes."
        )
    return [name.strip() for name in names]


def _panel(title: str) -> Callable[..., Any]:
    def option(text: str, metavar: str = " ", *names: str, **more: Any) -> Any:
        return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=title, **more)

    return option


_data, _file, _prior, _run, _output = map(_panel, ["Data", "File", "Prior", "Run", "Output"])

DataFile = Annotated[
    str, typer.Argument(metavar="FILE", help="A table or list of values; - for standard input.")
]
DataOrRun = Annotated[
    str, typer.Argument(metavar="FILE", help="A table or list of values, or a run saved by --out.")
]
DataFiles = Annotated[list[str], typer.Argument(metavar="FILE...", help="Tables or lists.")]
AuditFiles = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="Traces (k, h, chain; .ent; netCDF), probabilities or log marginal likelihoods.",
    ),
]
RunFile = Annotated[str, typer.Argument(metavar="RUN.nc", help="A run saved with --out.")]

SampleSize = Annotated[int, _data("The number of observations.", "N", "--n", parser=_count)]
By = Annotated[str | None, _data("Fit each value of this column apart.", "COLUMN")]
Ess = Annotated[float | None, _data("The effective sample size behind a table.", "SIZE")]
Covariance = Annotated[str | None, _data("The covariance of a table's rows.", "FILE")]

Log = Annotated[bool, _prior("Look for groups in the logarithms.", " ", "--log")]
Background = Annotated[
    bool, _prior("With one more component, uniform over a table's box.", " ", "--background")
]

Sweeps = Annotated[
    int | None, _run("Sweeps a chain after burn-in, or to add to a run.", "N", parser=_count)
]
Cores = Annotated[int | None, _run("Cores to use. Results do not depend on it.", "N")]
Seed = Annotated[int | None, _run("Repeats a run. By default a new one is drawn.", "N")]
Scheduler = Annotated[str | None, _run("Run on this Dask scheduler.", "ADDRESS")]

Json = Annotated[bool, _output("Print the result as JSON.", " ", "--json")]
Report = Annotated[str | None, _output("Write a self-contained web page.", "PAGE.html")]
Out = Annotated[str | None, _output("Save the run, with checkpoints.", "RUN.nc")]
PageOut = Annotated[str | None, _output("The same as --report.", "PAGE.html")]
Folder = Annotated[str | None, _output("Keep finished fits here, and skip them next time.", "DIR")]
BatchTable = Annotated[str | None, _output("Write the table of answers as CSV.", "FILE")]
Progress = Annotated[
    bool | None, _output("Draw a bar; by default on a terminal.", " ", "--progress/--no-progress")
]


@dataclass(frozen=True)
class Labels:
    name: Annotated[str | None, _output("What was measured, for plots and pages.", "TEXT")] = None
    unit: Annotated[str | None, _output("Its unit, likewise. Nothing is converted.", "TEXT")] = None


@dataclass(frozen=True)
class FileFormat:
    separator: Annotated[str | None, _file("comma, semicolon, tab, space or none.", "MARK")] = None
    decimal: Annotated[str | None, _file("The decimal mark: point or comma.", "MARK")] = None
    encoding: Annotated[str | None, _file("Such as cp1251 or shift_jis.", "NAME")] = None
    header: Annotated[
        bool | None, _file("Whether the first row holds names.", " ", "--header/--no-header")
    ] = None
    skip: Annotated[int, _file("Lines to ignore at the top.", "N")] = 0
    sheet: Annotated[str | None, _file("Which sheet, or table of a file with several.", "NAME")] = (
        None
    )


@dataclass(frozen=True)
class Data(FileFormat):
    column: Annotated[str | None, _data("The values: a name, or a position from 1.", "COLUMN")] = (
        None
    )
    columns: Annotated[
        list[str] | None, _data("Several variables, fitted together, or all.", "A,B,C")
    ] = None
    errors: Annotated[
        str | None, _data("Each value's standard error; one for each of --columns.", "COLUMN")
    ] = None
    lower: Annotated[str | None, _data("Lower ends of intervals; empty is open.", "COLUMN")] = None
    upper: Annotated[str | None, _data("Upper ends of intervals; empty is open.", "COLUMN")] = None
    counts: Annotated[str | None, _data("How often each row was observed.", "COLUMN")] = None
    resolution: Annotated[str, _data("The step of rounding; 0 for exact values.", "STEP")] = "auto"
    truncation: Annotated[
        str | None, _data("Only values in this window could be seen; 10,inf is open.", "LOW,HIGH")
    ] = None
    missing: Annotated[
        str | None, _data("keep or drop the rows of a table that have empty cells.", "WHAT")
    ] = None

    def arguments(self, missing: str = "drop") -> dict[str, Any]:
        """Those of `rjmix.read`. `missing` is the command's default."""
        parsed: dict[str, Any] = {"columns": None, "missing": self.missing or missing}
        if self.columns:
            parsed["columns"] = _names("--columns", ",".join(self.columns))
            parsed["errors"] = self.errors and _names("--errors", self.errors)
        return asdict(self) | parsed | {"resolution": self._steps(), "truncation": self._window()}

    def _steps(self) -> str | float | list[float]:
        try:
            if self.columns and "," in self.resolution:
                return [float(step) for step in self.resolution.split(",")]
            return "auto" if self.resolution == "auto" else float(self.resolution)
        except ValueError:
            raise InputError(
                f"--resolution takes a step such as 0.1, or auto, not {self.resolution!r}."
            ) from None

    def _window(self) -> tuple[float, float] | None:
        from rjmix.model.inputs.truncation import as_window

        if self.truncation is None:
            return None
        try:
            low, high = (float(end) if end.strip() else None for end in self.truncation.split(","))
        except ValueError:
            raise InputError(
                "--truncation takes two numbers with decimal points, such as 0,2.5 or 10,inf or "
                f"-inf,5, not {self.truncation!r}."
            ) from None
        return as_window((low, high))


@dataclass(frozen=True)
class PriorOfK:
    k_prior: Annotated[
        str,
        _prior(
            "uniform, poisson:RATE, geometric:P, negative-binomial:R,P, "
            "beta-negative-binomial:R,A,B, 1/k, weights:W1,W2,... or a fixed k.",
            "LAW",
        ),
    ] = "uniform"
    kmax: Annotated[
        str | None, _prior("The largest k, by default 30. bounds and prior also take none.", "K")
    ] = None
    concentration: Annotated[float, _prior("Of the Dirichlet prior on the weights.", "X")] = 1.0

    def arguments(self, *, endless: bool = False) -> dict[str, Any]:
        """With kmax as a number, or as None for no limit where that is allowed."""
        from rjmix.theory.priors import natural_kmax

        if endless and self.kmax == "none":
            return asdict(self) | {"kmax": None}
        given = self.kmax or natural_kmax(self.k_prior)
        try:
            return asdict(self) | {"kmax": int(given)}
        except ValueError:
            raise InputError(f"--kmax takes a whole number here, not {self.kmax!r}.") from None


@dataclass(frozen=True)
class WholePrior(PriorOfK):
    mean_center: Annotated[
        float | None, _prior("Center of the means; by default the mid-range.", "X")
    ] = None
    mean_sd: Annotated[float | None, _prior("Sd of the means; by default the range R.", "X")] = None
    precision_shape: Annotated[
        float | None, _prior("Precisions are Gamma(this, rate beta); by default 2.", "X")
    ] = None
    beta_shape: Annotated[float | None, _prior("Of beta's prior; by default 0.2.", "X")] = None
    beta_rate: Annotated[float | None, _prior("Of beta's prior; by default 10/R^2.", "X")] = None
    beta: Annotated[float | None, _prior("Fix beta instead.", "X")] = None
    mean_precision_shape: Annotated[
        float | None, _prior("Give the means' precision a Gamma prior.", "X")
    ] = None
    mean_precision_rate: Annotated[float | None, _prior("The rate of that prior.", "X")] = None
    log: Annotated[
        bool, _prior("Fit the logarithms; the prior is then in ln units.", " ", "--log")
    ] = False
    family: Annotated[
        str | None,
        _prior("Of the components: normal, by default; skewed; or poisson, for counts.", "NAME"),
    ] = None
    background: Background = False

    def prior(self) -> "rjmix.Prior":
        given = {name: value for name, value in self.arguments().items() if value is not None}
        return rjmix.Prior(given.pop("k_prior"), **given)


@dataclass(frozen=True)
class Chains:
    sweeps: Sweeps = None
    chains: Annotated[int, _run("Independent chains.", "N")] = 4
    cores: Cores = None
    seed: Seed = None


@dataclass(frozen=True)
class Precision:
    mcse: Annotated[float | None, _run("Go on until each probability is this precise.", "X")] = None
    max_sweeps: Annotated[int | None, _run("The cap for --mcse.", "N", parser=_count)] = None


@dataclass(frozen=True)
class Sampling(Precision, Chains):
    burn: Annotated[int | None, _run("Sweeps to discard first.", "N", parser=_count)] = None
    sampler: Annotated[str, _run("fast, or Richardson and Green's classic.", "NAME")] = "fast"
    prior_only: Annotated[bool, _run("Ignore the likelihood.", " ", "--prior-only")] = False
    binning: Annotated[bool, _run("Gather a large sample into fine cells.")] = True


@dataclass(frozen=True)
class Results(Labels):
    """What to make of a fit."""

    json: Json = False
    report: Report = None
    peaks: Annotated[str | None, _output("Write the peaks as CSV.", "FILE")] = None
    peak_memberships: Annotated[str | None, _output("Write each row's peak as CSV.", "FILE")] = None
    components: Annotated[str | None, _output("Write the h groups as CSV.", "FILE")] = None
    memberships: Annotated[str | None, _output("Write each row's group as CSV.", "FILE")] = None
    cutoffs: Annotated[
        str | None, _output("Write the cut-offs between peaks, and between groups, as CSV.", "FILE")
    ] = None
    density: Annotated[str | None, _output("Write the density as CSV.", "FILE")] = None
    groups: Annotated[
        int | None,
        _output("The number of groups in the page and tables; by default the likeliest.", "H"),
    ] = None
    peak_count: Annotated[int | None, _output("The number of peaks, likewise.", "N")] = None


@dataclass(frozen=True)
class GroupResults(Labels):
    """What to make of the groups that `cluster` finds."""

    json: Json = False
    report: Report = None
    components: Annotated[str | None, _output("Write the groups' figures as CSV.", "FILE")] = None
    memberships: Annotated[
        str | None, _output("Write each row's group and probabilities as CSV.", "FILE")
    ] = None
    cutoffs: Annotated[str | None, _output("Write the cut-offs as CSV.", "FILE")] = None
    groups: Annotated[
        int | None,
        _output("The number of groups in the page and files; by default the likeliest.", "N"),
    ] = None


def _without_type_names(parameters: list[Any]) -> list[Any]:
    """Typer's help shows <bool> beside its own flags, and <str> beside arguments."""
    for parameter in parameters:
        if isinstance(parameter, TyperArgument) or parameter.metavar is None:
            vars(parameter)["display_type_rich"] = lambda ctx: None
    return parameters


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_type_names(super().get_params(ctx))


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_type_names(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Say when an option is overridden, which a script may do on purpose."""
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for option in dict.fromkeys(given):
            if given.count(option) > 1 and not (option.multiple or option.is_flag):
                hint = " For several variables, give --columns." if option.name == "column" else ""
                terminal.warn(f"{option.opts[0]} is repeated, and only the last counts.{hint}")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Typer would end on Ctrl-C without a word of what was kept."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as stop:
            terminal.end_interrupted(str(stop))


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer must see it: each dataclass parameter replaced by its fields."""
    groups: dict[str, Any] = {}
    spread: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        members = [parameter]
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            members = list(inspect.signature(groups[name]).parameters.values())
        spread += [member.replace(kind=member.KEYWORD_ONLY) for member in members]

    def flat(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{f.name: given.pop(f.name) for f in dataclasses.fields(group)})
        command(**given)

    flat.__name__, flat.__doc__ = command.__name__, command.__doc__
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    flat.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    return flat
