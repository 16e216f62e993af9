"""`audit`: check any sampler's posterior of k, from a file or from memory."""

import numbers
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rjmix.api.fit import Fit, assessment_of, load
from rjmix.base import InputError
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.check import check
from rjmix.diagnostics.inputs import LogMarginals, ProbabilityTable, Source, Traces
from rjmix.diagnostics.result import Audit, with_findings
from rjmix.findings import on_audit
from rjmix.findings.finding import Finding
from rjmix.marginal_likelihood.result import Evidence
from rjmix.model.families.background import stated_background
from rjmix.readers import posteriors
from rjmix.readers.binary.arrays import mapping_table
from rjmix.readers.options import Format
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
    background: bool = False,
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
    background
        Whether the mixture has one more component, with a law of its own and the same
        concentration, that neither k nor h counts.
    h
        The traces of the number of nonempty components, shaped like those of k.
    ess, covariance
        For a table of probabilities: its effective sample size, or the covariance of its rows
        as an array or a file.
    separator, decimal, encoding, header, skip, sheet
        How `source` is written, as for `rjmix.read`.

    Returns
    -------
    Audit

    Raises
    ------
    InputError
        If the source cannot be read, or is impossible: h above k or n, a negative probability,
        probabilities that sum to more than 1, a k that the prior rules out, or traces that look
        transposed.

    Notes
    -----
    The rounding of a table of probabilities is inferred from its digits, and a violation that
    rounding could explain is ignored. If they sum to less than 1, the remainder may belong to any k
    that is not listed; estimates are normalised unless it is above 1%. With `ess`, the errors are
    those of a multinomial sample of that size.

    Log marginal likelihoods are tested on the log scale, with independent errors. Adding a constant
    to all changes nothing. If some k are not listed, probabilities are conditional on the rest.
    """
    form = Format(separator, decimal, encoding, header, skip, sheet)
    given = source if isinstance(source, list | tuple) else [source]
    paths = given if all(map(_is_path, given)) else []
    posterior, notes = _from_files(paths, form) if paths else _from_memory(source, form)
    if h is not None:
        if not isinstance(posterior, Traces) or posterior.h is not None:
            raise InputError("h goes with traces of k alone. Leave it out for this source.")
        posterior = Traces(posterior.k, posteriors.as_chains("h", h))
    if ess is not None or covariance is not None:
        if not isinstance(posterior, ProbabilityTable):
            raise InputError(
                "ess and covariance are for a table of probabilities. Traces and log marginal "
                "likelihoods carry their own errors."
            )
        if _is_path(covariance):
            own_form = Format(decimal=decimal, encoding=encoding)
            covariance = posteriors.read_covariance(covariance, posterior.k, own_form)
        posterior = ProbabilityTable(
            posterior.k, posterior.probability, posterior.rounding, ess, covariance
        )
    stated = Assumptions(n, k_prior, kmax, concentration, bool(stated_background(background)))
    notes += _notes_on_own_prior(paths[0] if paths else source, stated)
    return with_findings(check(posterior, stated), notes)


def _notes_on_own_prior(source: Any, stated: Assumptions) -> list[Finding]:
    """A run of rjmix knows its own n and prior, so a slip in stating them can be pointed out."""
    if _is_path(source) and os.fspath(source).endswith(".nc"):
        with suppress(InputError):
            source = load(source)
    if not isinstance(source, Fit):
        return []
    own = assumptions_of(source.prior, source.observations.n)
    same_k = own.kmax == stated.kmax and np.allclose(
        np.exp(own.log_prior), np.exp(stated.log_prior)
    )
    notes = [] if own.background == stated.background else [on_audit.other_form(own.background)]
    if same_k and (own.n, own.concentration) == (stated.n, stated.concentration):
        return notes
    return [on_audit.other_assumptions(own.n, own.k_prior, own.kmax, own.concentration), *notes]


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _from_files(paths: Sequence[Any], form: Format) -> tuple[Source, list[Finding]]:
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
    # Findings reach the page, and pages get shared, so no folder is named.
    names = [Path(path).name for path in paths]
    if len(set(names)) < len(names):
        names = [f"File {number}, {name}" for number, name in enumerate(names, start=1)]
    notes = [
        replace(note, text=f"{name}: {note.text}")
        for name, (_, said) in zip(names, parts, strict=True)
        for note in said
    ]
    return Traces(k, h or None), notes


def _from_memory(source: Any, form: Format) -> tuple[Source, list[Finding]]:
    if isinstance(source, Fit):
        return assessment_of(source).run.traces, []
    if isinstance(source, Evidence):
        log_f, se = source.log_marginal_likelihood, source.log_marginal_likelihood_se
        known = np.flatnonzero(np.isfinite(log_f))
        return LogMarginals(known + 1, log_f[known], se[known]), []
    if hasattr(source, "columns"):
        if any(getattr(getattr(source, "index", None), "names", None) or ()):
            source = source.reset_index(allow_duplicates=True)
        posteriors.find_roles(_IN_MEMORY, source.columns)  # a mapping would hide a repeated name
        return _from_columns({name: source[name] for name in source.columns}, form)
    if isinstance(source, Mapping):
        return _from_mapping(source, form)
    if hasattr(source, "k") and hasattr(source, "h"):
        return posteriors.from_groups(_IN_MEMORY, {"k": source.k, "h": source.h}), []
    return _from_array(source)


def _from_mapping(source: Mapping[Any, Any], form: Format) -> tuple[Source, list[Finding]]:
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


def _from_columns(columns: Mapping[Any, Any], form: Format) -> tuple[Source, list[Finding]]:
    try:
        arrays = {name: np.atleast_1d(cells) for name, cells in columns.items()}
    except ValueError as error:
        raise InputError("Each column of the source must be a flat list.") from error
    table = mapping_table(_IN_MEMORY, arrays, form)
    return posteriors.from_table(table, printed=False), list(table.notes)


def _from_array(source: Any) -> tuple[Source, list[Finding]]:
    """Traces; or probabilities, which alone can lie below 1."""
    chains = posteriors.as_chains("The source", source)
    if len(chains) == 1 and np.any((chains[0] > 0) & (chains[0] < 1)) and np.all(chains[0] <= 1):
        index = getattr(source, "index", None)
        labels = np.asarray(index if hasattr(index, "to_numpy") else [0])
        keyed = labels.dtype.kind in "iu" and labels.min() >= 1
        return ProbabilityTable(labels if keyed else np.arange(len(chains[0])) + 1, chains[0]), []
    return Traces(chains), [on_audit.chains_like_k_and_h()] if _like_k_and_h(chains) else []


def _like_k_and_h(chains: list[Any]) -> bool:
    """Two chains of k cross each other all the time, and h never rises above k."""
    if len(chains) != 2 or len(chains[0]) != len(chains[1]):
        return False
    return bool(np.any(chains[0] > chains[1]) != np.any(chains[0] < chains[1]))
