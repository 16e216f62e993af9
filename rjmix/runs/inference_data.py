"""A fit as ArviZ's groups. Only `to_arviz` imports ArviZ; the saved run shares the rest."""

import warnings
from typing import Any

import numpy as np

from rjmix.base import VERSION, RjmixWarning
from rjmix.runs import pointwise
from rjmix.runs.netcdf import Group, Variable
from rjmix.runs.run import Run
from rjmix.sampler.record import Draws

_DRAW = ("chain", "draw")
_OBSERVATION = ("observation",)
# R-hat halves each chain, and ArviZ wants two draws in a half.
_LEAST_DRAWS = 4
# ArviZ 1.x gives the name `variable` to an axis of its own when it summarises the posterior.
_IN_POSTERIOR = {"variable": "feature"}
_AXES_OF_VARIABLES = ("variable", "other_variable", "feature")


def _coordinates(**lengths: int) -> Group:
    return {name: Variable((name,), np.arange(length)) for name, length in lengths.items()}


def _axes(draws: Draws, name: str) -> tuple[str, ...]:
    by_component = name == "weight" or name in vars(draws.components)
    leading = (*_DRAW, "component") if by_component else _DRAW
    return (*leading, *draws.components.further_axes.get(name, ()))


def sampled_groups(run: Run) -> dict[str, Group]:
    """`traces` and `components`: all that the sampler recorded, as it recorded it."""
    draws = run.record.draws
    traces = {
        "k": Variable(("chain", "sweep"), run.record.k),
        "h": Variable(("chain", "sweep"), run.record.h),
    }
    components = {
        name: Variable(_axes(draws, name), values) for name, values in draws.arrays().items()
    }
    components["sweep"] = Variable(("draw",), draws.sweep)
    chains, length = draws.k.shape
    return {
        "traces": _coordinates(chain=chains) | traces,
        "components": _coordinates(chain=chains, draw=length) | components,
    }


def _fit_for_arviz(draws: Draws, observations: int) -> Draws:
    """Draws few enough for the pointwise arrays, in at least two chains of even length.

    ArviZ gives one chain an R-hat of NaN, so its halves go as two. It also skips the middle draw
    of an odd chain, which may be the only one at which h moved.
    """
    chains, length = draws.k.shape
    pieces = 2 if chains == 1 and length >= 2 * _LEAST_DRAWS else 1
    room = max(pointwise.MOST_VALUES // (observations * chains), _LEAST_DRAWS * pieces)
    kept = min(length, room)
    if kept > _LEAST_DRAWS:
        kept -= kept % (2 * pieces)
    chosen = np.linspace(0, length - 1, kept).round().astype(int)
    arrays = {
        name: values[:, chosen].reshape(chains * pieces, kept // pieces, *values.shape[2:])
        for name, values in draws.arrays().items()
    }
    return Draws.from_arrays(type(draws.components), draws.sweep[chosen], arrays)


def _split_constants(draws: Draws) -> tuple[Group, Group]:
    """The label-free quantities that vary, and those that do not, whose R-hat would be NaN."""
    varying: Group = {}
    constant: Group = {}
    for name, values in draws.arrays().items():
        values = values.astype(np.int64 if values.dtype.kind in "iu" else np.float64)
        if "component" in (axes := _axes(draws, name)) or not np.isfinite(values).all():
            continue
        if np.any(values != values[0, 0]):
            varying[name] = Variable(tuple(_IN_POSTERIOR.get(a, a) for a in axes), values)
        else:
            constant[name] = Variable(axes[2:], np.asarray(values[0, 0]))
    return varying, constant


def _column_names(variables: tuple[str, ...]) -> list[str]:
    """x[length] and so on. netCDF keeps slashes for paths, and spaces for lists of names."""
    names = [
        "".join(letter if letter.isprintable() and letter not in " /" else "_" for letter in name)
        for name in variables
    ]
    distinct = names if len(set(names)) == len(names) else range(len(names))
    return [f"x[{name}]" for name in distinct]


def _by_column(x: Variable, columns: list[str]) -> Group:
    """ArviZ checks each data variable as numbers of one kind, so a table goes column by column."""
    if not columns:
        return {"x": x}
    apart = {name: Variable(x.dims[:-1], x.values[..., at]) for at, name in enumerate(columns)}
    return apart | {"x": x._replace(auxiliary=True)}


def _labelled(group: Group, variables: tuple[str, ...]) -> Group:
    axes = {dim for variable in group.values() for dim in variable.dims}
    labels = {a: Variable((a,), np.array(variables)) for a in _AXES_OF_VARIABLES if a in axes}
    if "feature" in axes:  # so that programs can still select by `variable`
        labels["variable"] = Variable(("feature",), np.array(variables), auxiliary=True)
    return group | labels


def derived_groups(run: Run, *, with_pointwise: bool = True) -> dict[str, Group]:
    """ArviZ's standard groups, all computed from the draws and the observations."""
    data, prior_only = run.model.sample.data, run.record.settings.prior_only
    positions, rows = pointwise.chosen_observations(data)
    draws = _fit_for_arviz(run.record.draws, data.x[rows].size)
    by_row = (*_OBSERVATION, "variable")[: data.x.ndim]
    by_draw = _coordinates(chain=draws.k.shape[0], draw=draws.k.shape[1])
    by_observation = {"observation": Variable(_OBSERVATION, positions)}
    varying, constant = _split_constants(draws)
    constant["row"] = Variable(_OBSERVATION, rows)
    for name in ("errors", "lower", "upper"):
        if (column := getattr(data, name)) is not None:
            constant[name] = Variable((*by_row, "other_variable")[: column.ndim], column[rows])
    if data.window is not None:
        constant["truncation"] = Variable(("end",), np.array(data.window))
    if run.prior.background:
        constant["background"] = Variable(("variable", "end"), np.array(run.prior.background))
    columns = _column_names(data.variables)
    number = run.model.space.number

    def values(dims: tuple[str, ...], x: np.ndarray) -> Group:
        return by_observation | _by_column(Variable(dims, x.astype(number, copy=False)), columns)

    groups = {
        "posterior": by_draw | varying,
        "observed_data": values(by_row, data.x[rows]),
        "constant_data": by_observation | constant,
    }
    if with_pointwise:
        draws = run.as_seen(draws)
        predictive = "prior_predictive" if prior_only else "posterior_predictive"
        replicates = values(_DRAW + by_row, pointwise.replicates(run, draws, rows))
        groups[predictive] = by_draw | replicates
        if not prior_only:
            x = Variable(_DRAW + _OBSERVATION, pointwise.log_likelihood(run, draws, rows))
            # `loo` wants one data variable, and `loo_pit` the row's likelihood under each name.
            aliases = dict.fromkeys(columns, x._replace(auxiliary=True))
            groups["log_likelihood"] = by_draw | by_observation | {"x": x} | aliases
    return {name: _labelled(group, data.variables) for name, group in groups.items()}


def _for_arviz_0(groups: dict[str, Any], columns: list[str]) -> None:
    """Programs written for ArviZ 0.x may ask its plots for `x`, and select by `variable`."""
    for name, group in groups.items():
        if "feature" in group.dims:
            groups[name] = group.drop_vars("variable").rename(feature="variable")
        elif "x" in group.coords:
            groups[name] = group.reset_coords("x").set_coords(columns)
        elif name == "log_likelihood":
            groups[name] = group.drop_vars(columns)


def to_arviz(run: Run) -> Any:
    """The groups as the object that the installed ArviZ takes. It shares no memory with `run`."""
    import arviz
    import xarray

    if (n := run.data.n) > pointwise.MOST_OBSERVATIONS:
        warnings.warn(
            f"To bound memory, ArviZ gets a random {pointwise.MOST_OBSERVATIONS:,} of the {n:,} "
            f"observations. Multiply elpd_loo by {n / pointwise.MOST_OBSERVATIONS:g} to estimate "
            "that of all.",
            RjmixWarning,
            stacklevel=3,
        )
    library = {"inference_library": "rjmix", "inference_library_version": VERSION}
    variables, sampled = run.data.variables, sampled_groups(run)
    datasets: dict[str, Any] = {}
    for name, group in (derived_groups(run) | sampled).items():
        arrays = {key: (one.dims, one.values) for key, one in _labelled(group, variables).items()}
        dataset = xarray.Dataset(arrays, attrs=library).copy(deep=name in sampled)
        datasets[name] = dataset.set_coords([key for key in group if group[key].auxiliary])
    if arviz.__version__.startswith("0."):
        _for_arviz_0(datasets, _column_names(variables))
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)
