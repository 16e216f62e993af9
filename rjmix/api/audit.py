"""`audit`: check any sampler's posterior of k, from a file or from memory."""

import numbers
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rjmix.api.fit import Fit, assessment_of, load
from rjmix.base import InputError
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.check import check
from rjmix.diagnostics.inputs import LogMarginals, Source, Table, Traces
from rjmix.diagnostics.result import Audit
from rjmix.marginal_likelihood.result import Evidence
from rjmix.readers import posteriors
from rjmix.readers.binary import mapping_table
from rjmix.readers.options import Format
from rjmix.readers.posteriors import as_chains
from rjmix.runs.run import assumptions_of

_IN_MEMORY = "the source"


def audit(
    source: Any,
    *,
    n: int,
    h: Any = None,
    k_prior: str | int | Sequence[float] = "uniform",
    kmax: int | None = None,
    concentration: float = 1.0,
    ess: float | None = None,
    covariance: Any = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    sheet: str | int | None = None,
) -> Audit:
    """Test a posterior of k against Nobile's constraints and, given h, the law of k given h.

    Parameters
    ----------
    source
        A file, or a list of files of traces; a `Fit`, the result of `evidence` or an ArviZ
        object; a trace of k, or a row for each chain; probabilities from k = 1 on, or keyed by k;
        or a mapping or data frame with `k` and either `h` and `chain` (both optional),
        `probability`, or `log_marginal_likelihood` and `se`.
    n, k_prior, kmax, concentration
        The sample size and the prior under which the posterior is said to have been drawn.
    h
        The traces of the number of nonempty components, shaped like those of k.
    ess, covariance
        For a table of probabilities: its effective sample size, or the covariance of its rows
        as an array or a file.
    separator, decimal, encoding, header, skip, sheet
        How `source` is written, as for `rjmix.read`.
    """
    form = Format(separator, decimal, encoding, header, skip, sheet)
    posterior, notes = _gather(source, form)
    if h is not None:
        if not isinstance(posterior, Traces) or posterior.h is not None:
            raise InputError("h goes with traces of k alone. Leave it out for this source.")
        posterior = Traces(posterior.k, as_chains("h", h))
    if ess is not None or covariance is not None:
        if not isinstance(posterior, Table):
            raise InputError(
                "ess and covariance are for a table of probabilities. Traces and log marginal "
                "likelihoods carry their own errors."
            )
        if _is_path(covariance):
            own_form = Format(decimal=decimal, encoding=encoding)
            covariance = posteriors.read_covariance(covariance, posterior.k, own_form)
        posterior = replace(posterior, ess=ess, covariance=covariance)
    result = check(posterior, stated := Assumptions.stated(n, k_prior, kmax, concentration))
    notes = [*notes, *_misstatements(source, stated)]
    return replace(result, warnings=(*dict.fromkeys(notes), *result.warnings))


def _misstatements(source: Any, stated: Assumptions) -> list[str]:
    """A run of rjmix knows its own n and prior, so a slip in stating them can be pointed out."""
    if isinstance(source, list | tuple) and source and _is_path(source[0]):
        source = source[0]
    if _is_path(source) and os.fspath(source).endswith(".nc"):
        with suppress(InputError):
            source = load(source)
    if not isinstance(source, Fit):
        return []
    own = assumptions_of(source.prior, source.observations.n)
    same_k = own.kmax == stated.kmax and np.allclose(
        np.exp(own.log_prior), np.exp(stated.log_prior)
    )
    if same_k and (own.n, own.concentration) == (stated.n, stated.concentration):
        return []
    names = ("n", "k_prior", "kmax", "concentration")
    listed = ", ".join(f"{name} = {getattr(own, name)}" for name in names)
    return [f"This run was made with {listed}. It was audited under other assumptions."]


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _gather(source: Any, form: Format) -> tuple[Source, list[str]]:
    if _is_path(source):
        return posteriors.read_posterior(source, form)
    if isinstance(source, list | tuple) and source and all(map(_is_path, source)):
        return _from_files(source, form)
    if isinstance(source, Fit):
        return assessment_of(source).run.traces, []
    if isinstance(source, Evidence):
        return _from_evidence(source), []
    if hasattr(source, "columns"):
        return _from_columns(_frame_columns(source), form)
    if isinstance(source, Mapping):
        return _from_mapping(source, form)
    if hasattr(source, "k") and hasattr(source, "h"):
        return posteriors.from_groups(_IN_MEMORY, {"k": source.k, "h": source.h}), []
    posterior = _from_array(source)
    return posterior, _pair_in_disguise(posterior)


def _pair_in_disguise(posterior: Source) -> list[str]:
    """Two chains of k cross each other all the time, and h never rises above k."""
    if not isinstance(posterior, Traces) or len(posterior.k) != 2:
        return []
    first, second = posterior.k
    if len(first) != len(second) or (first > second).any() == (first < second).any():
        return []
    return [
        "One of these two chains of k never exceeds the other. If they are k and h, give k as the "
        "source and h as h=."
    ]


def _from_evidence(found: Evidence) -> LogMarginals:
    known = np.flatnonzero(np.isfinite(found.log_marginal_likelihood))
    se = found.log_marginal_likelihood_se[known]
    return LogMarginals(known + 1, found.log_marginal_likelihood[known], se)


def _from_files(paths: Sequence[Any], form: Format) -> tuple[Source, list[str]]:
    """The chains of several files, side by side."""
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("A file is given twice. Its draws would count as independent.")
    parts = [posteriors.read_posterior(path, form) for path in paths]
    if len(parts) == 1:
        return parts[0]
    traces = [part for part, _ in parts if isinstance(part, Traces)]
    if len(traces) < len(parts) or len({part.h is None for part in traces}) > 1:
        raise InputError("Several files must all be traces, and all or none must have h.")
    k = [chain for part in traces for chain in part.k]
    h = [chain for part in traces for chain in part.h or ()]
    notes = [
        f"{path}: {note}" for path, (_, said) in zip(paths, parts, strict=True) for note in said
    ]
    return Traces(k, h or None), notes


def _frame_columns(frame: Any) -> dict[Any, Any]:
    if getattr(getattr(frame, "index", None), "names", None) and any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    posteriors.find_roles(_IN_MEMORY, frame.columns)  # a mapping would hide a repeated name
    return {name: frame[name] for name in frame.columns}


def _from_mapping(source: Mapping[Any, Any], form: Format) -> tuple[Source, list[str]]:
    if source and all(isinstance(key, numbers.Integral) for key in source):
        return _from_columns({"k": list(source), "probability": list(source.values())}, form)
    given = {key: value for key, value in source.items() if value is not None}
    keys, roles = list(given), posteriors.find_roles(_IN_MEMORY, given)
    columns = {role: given[keys[place]] for role, place in roles.items()}
    columns = {role: cells for role, cells in columns.items() if not isinstance(cells, Mapping)}
    if columns.keys() <= {"k", "h"}:
        return posteriors.from_groups(_IN_MEMORY, given), []
    if "k" not in columns and columns.keys() & {"probability", "log_marginal_likelihood"}:
        columns["k"] = np.arange(1, np.size(next(iter(columns.values()))) + 1)
    return _from_columns(columns, form)


def _from_columns(columns: Mapping[Any, Any], form: Format) -> tuple[Source, list[str]]:
    try:
        arrays = {name: np.atleast_1d(cells) for name, cells in columns.items()}
    except ValueError as error:
        raise InputError("Each column of the source must be a flat list.") from error
    table = mapping_table(_IN_MEMORY, arrays, form)
    return posteriors.from_table(table, printed=False), table.notes


def _from_array(source: Any) -> Source:
    """Traces; or probabilities, which alone can lie below 1."""
    chains = as_chains("The source", source)
    first = chains[0] if len(chains) == 1 else np.empty(0)
    if not (np.any((first > 0) & (first < 1)) and np.all(first <= 1)):
        return Traces(chains)
    index = getattr(source, "index", None)
    labels = np.asarray(index if hasattr(index, "to_numpy") else [0])
    keyed = labels.dtype.kind in "iu" and labels.min() >= 1
    return Table(labels if keyed else np.arange(1, first.size + 1), first)
