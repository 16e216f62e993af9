"""`write_report`: the page of any result."""

from pathlib import Path
from typing import Any

from rjmix.api.cluster import Clustering, answer_of
from rjmix.api.fit import Fit, assessment_of
from rjmix.base import InputError, PathLike, check_writable
from rjmix.diagnostics.result import Audit
from rjmix.report.page.layout import audit_page, cluster_page, comparison_page, fit_page, write_page
from rjmix.summaries.variants import Comparison


def write_report(
    result: Fit | Clustering | Audit | Comparison,
    path: PathLike,
    *,
    source: PathLike | None = None,
    h: int | None = None,
    peaks: int | None = None,
    groups: int | None = None,
) -> None:
    """Write a result's web page, atomically.

    The page is one file, with no script and no use of the network. It gives the answer, the groups,
    the checks, and the settings that repeat the run.

    Parameters
    ----------
    result
        That of `cluster`, `fit`, `audit` or `compare`.
    path
        The HTML file.
    source
        The input file, which the page names without its folder.
    h, peaks
        The numbers of a fit's components and peaks to draw and list; by default the likeliest.
    groups
        The same for the groups of `cluster`.

    Raises
    ------
    InputError
        If the file cannot be written, or a number does not suit the result.
    """
    if isinstance(result, Clustering) and (h, peaks) != (None, None):
        raise InputError("h and peaks are for the page of a fit. Give groups.")
    if groups is not None and not isinstance(result, Clustering):
        raise InputError("groups is for the page of rjmix.cluster. For a fit, give h or peaks.")
    check_writable(path)
    name = None if source is None else Path(source).name
    if isinstance(result, Comparison):
        page = comparison_page(result, name)
    elif isinstance(result, Clustering):
        page = cluster_page(answer_of(result), result.groups(groups), name)
    elif isinstance(result, Fit):
        page = fit_page(assessment_of(result), name, h, peaks)
    else:
        page = audit_page(audit_of(result), name)
    write_page(page, path)


def audit_of(result: Any) -> Audit:
    """The audit that `result` is or has."""
    if not isinstance(result, Fit | Audit):
        raise InputError(f"A Fit or an Audit is needed, not {type(result).__name__}.")
    return result.check() if isinstance(result, Fit) else result
