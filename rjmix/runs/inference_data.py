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


def _coordinates(**lengths: int) -> Group:
    return {name: Variable((name,), np.arange(length)) for name, length in lengths.items()}


def _axes(draws: Draws, name: str) -> tuple[str, ...]:
    by_component = name == "weight" or name in vars(draws.components)
    return (*_DRAW, *["component"] * by_component, *draws.components.further_axes.get(name, ()))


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
            varying[name] = Variable(axes, values)
        else:
            constant[name] = Variable(axes[2:], np.asarray(values[0, 0]))
    return varying, constant


def derived_groups(run: Run, *, with_pointwise: bool = True) -> dict[str, Group]:
    """ArviZ's standard groups, all computed from the draws and the observations."""
    observations, prior_only = run.observations, run.record.settings.prior_only
    positions, rows = pointwise.chosen_observations(observations)
    draws = _fit_for_arviz(run.record.draws, observations.x[rows].size)
    by_row = (*_OBSERVATION, "variable")[: observations.x.ndim]
    by_draw = _coordinates(chain=draws.k.shape[0], draw=draws.k.shape[1])
    by_observation = {"observation": Variable(_OBSERVATION, positions)}
    varying, constant = _split_constants(draws)
    constant["row"] = Variable(_OBSERVATION, rows)
    for name in ("errors", "lower", "upper"):
        if (column := getattr(observations, name)) is not None:
            constant[name] = Variable(by_row, column[rows])
    if observations.truncation is not None:
        constant["truncation"] = Variable(("end",), np.array(observations.truncation))

    def table(values: np.ndarray) -> Group:
        return by_draw | by_observation | {"x": Variable((_DRAW + by_row)[: values.ndim], values)}

    groups = {
        "posterior": by_draw | varying,
        "observed_data": by_observation | {"x": Variable(by_row, observations.x[rows])},
        "constant_data": by_observation | constant,
    }
    if with_pointwise:
        draws = run.as_seen(draws)
        predictive = "prior_predictive" if prior_only else "posterior_predictive"
        groups[predictive] = table(pointwise.replicates(run, draws, rows))
        if not prior_only:
            groups["log_likelihood"] = table(pointwise.log_likelihood(run, draws, rows))
    return groups


def to_arviz(run: Run) -> Any:
    """The groups as the object that the installed ArviZ takes. It shares no memory with `run`."""
    import arviz
    import xarray

    if (n := run.observations.n) > pointwise.MOST_OBSERVATIONS:
        warnings.warn(
            f"To bound memory, ArviZ gets a random {pointwise.MOST_OBSERVATIONS:,} of the {n:,} "
            f"observations. Multiply elpd_loo by {n / pointwise.MOST_OBSERVATIONS:g} to estimate "
            "that of all.",
            RjmixWarning,
            stacklevel=3,
        )
    library = {"inference_library": "rjmix", "inference_library_version": VERSION}
    sampled = sampled_groups(run)
    datasets: dict[str, Any] = {
        name: xarray.Dataset(
            {key: (dims, values) for key, (dims, values) in group.items()}, attrs=library
        ).copy(deep=name in sampled)
        for name, group in (derived_groups(run) | sampled).items()
    }
    labels = {axis: list(run.observations.variables) for axis in ("variable", "other_variable")}
    for name, dataset in datasets.items():
        datasets[name] = dataset.assign_coords({d: labels[d] for d in labels if d in dataset.dims})
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)
