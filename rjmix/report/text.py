"""Results laid out for a terminal of 80 columns, from the dicts that --json prints."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from operator import or_
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

WIDTH = 80
# Two of a screen's 24 lines are left for the command and the next prompt.
_HEIGHT = 22
_SMALLEST_LISTED = 0.0005
_NAME_WIDTH = 20
_MOST_VARIABLES = 4
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")

Summary = Mapping[str, Any]


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that none can steer the terminal."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def _paragraph(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def _labelled(label: str, text: str, style: str = "bold") -> Text:
    return Text.assemble((f"{label} ", style), printable(text))


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    table = Table(box=None, padding=(0, 0, 0, 2))
    for heading in headings:
        table.add_column(Text(heading), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    return table


def _at(values: Sequence[Any] | None, index: int) -> Any:
    return values[index] if values is not None and index < len(values) else None


def _number(value: float | None, form: str = ".4f") -> str:
    return "" if value is None else format(value, form)


def _with_error(value: float | None, error: float | None, form: str = ".4f") -> str:
    if value is None or error is None:
        return _number(value, form)
    return f"{value:{form}} +/- {error:{form}}"


def _name(text: str, width: int) -> str:
    shown = printable(text)
    return shown if cell_len(shown) <= width else set_cell_size(shown, width - 3) + "..."


def _likeliest(columns: Sequence[Sequence[float]], most: int) -> list[int]:
    """At most `most` indices, in order. The columns choose in turn, so each one's mode is there."""
    rankings = [
        sorted(range(len(column)), key=column.__getitem__, reverse=True) for column in columns
    ]
    chosen = dict.fromkeys(
        index
        for turn in zip_longest(*rankings)
        for index, column in zip(turn, columns, strict=True)
        if index is not None and column[index] >= _SMALLEST_LISTED
    )
    return sorted(list(chosen)[:most])


def from_zero(summary: Summary) -> list[list[float]]:
    """The posteriors of the peaks, h and k. Only beside a background can there be none."""
    by_peaks, by_h, by_k = (summary[f"posterior_{count}"] or [] for count in ("peaks", "h", "k"))
    no_peak = max(1 - sum(by_peaks or [1]), 0.0)
    return [[no_peak, *by_peaks], [summary["probability_of_none"] or 0.0, *by_h], [0.0, *by_k]]


def _posterior_table(summary: Summary, most: int) -> Table:
    by_peaks, by_h, by_k = from_zero(summary)
    by_peaks = [round(probability, 2) for probability in by_peaks]
    listed = _likeliest([by_peaks, by_h, by_k], most)
    errors_h = [summary["probability_of_none_mcse"], *summary["posterior_h_mcse"]]
    rows = [
        [
            str(index),
            _number(_at(by_peaks, index) or None, ".2f"),
            _with_error(_at(by_h, index), _at(errors_h, index)),
            _with_error(by_k[index], _at(summary["posterior_k_mcse"], index - 1)) if index else "",
        ]
        for index in listed
    ]
    rest = [sum(p for i, p in enumerate(column) if i not in listed) for column in (by_h, by_k)]
    if max(rest) >= _SMALLEST_LISTED:
        rows.append(["other", "", *(f"{mass:.4f}" for mass in rest)])
    headings = ["number", "Pr(peaks)", "Pr(h), nonempty components", "Pr(k), with empty ones"]
    table = _table(headings, rows)
    for column in table.columns[1:]:
        column.justify = "left"
    return table


def _verdict(summary: Summary, label: str = "Check") -> Text:
    check = summary["check"]
    style = {"consistent": "bold green", "inconsistent": "bold red"}.get(check["verdict"], "bold")
    return _labelled(f"{label}: {check['verdict']}.", check["reason"], style)


def _convergence(summary: Summary) -> Text:
    state = {True: "yes", False: "NO", None: "cannot tell"}[summary["converged"]]
    known = [key for key, ess in summary["ess"].items() if None not in (ess, summary["rhat"][key])]
    rhat = ", ".join(f"{key} {summary['rhat'][key]:.3f}" for key in known)
    ess = ", ".join(f"{key} {summary['ess'][key]:,.0f}" for key in known)
    figures = f"R-hat {rhat}; effective draws {ess}." if known else ""
    style = "bold red" if summary["converged"] is False else "bold"
    return _labelled(f"Converged: {state}.", figures, style)


def _bound(summary: Summary) -> Text:
    k = summary["most_probable"]["k"]
    return _labelled(
        "Bound:",
        f"Pr(k = {k}) is {summary['posterior_k'][k - 1]:.3f}; with this n and prior, no data "
        f"give it over {summary['bounds'][k - 1]:.3f}.",
    )


def _run(summary: Summary) -> Text:
    name = f" of {_name(summary['name'], _NAME_WIDTH)}" if summary["name"] else ""
    values = f"rows of {len(summary['variables'])} variables" if summary["variables"] else "values"
    chains, warnings = summary["chains"], len(summary["warnings"])
    pointer = f" Read the {'warning' if warnings == 1 else 'warnings'} above." if warnings else ""
    return _labelled(
        "Run:",
        f"seed {summary['seed']}, {summary['n']:,} {values}{name}, {chains} x "
        f"{summary['sweeps']:,} {summary['method']} sweeps in {summary['sampling_seconds']:.1f} s."
        f"{pointer}",
    )


def fit_summary(summary: Summary) -> Group:
    """One screen. The table takes the lines that the sentences leave."""
    answer = _paragraph(summary["answer"], "bold")
    below = [
        _bound(summary),
        _verdict(summary, "Sampler check"),
        _convergence(summary),
        _run(summary),
    ]
    used = sum(len(text.wrap(Console(width=WIDTH), WIDTH)) for text in (answer, *below))
    # Two blank lines, the headings and the row "other".
    return Group(answer, "", _posterior_table(summary, max(_HEIGHT - used - 4, 3)), "", *below)


def cluster_summary(summary: Summary) -> Group:
    """The answer, the groups, and one line for the checks."""
    converged, verdict = summary["converged"], summary["check"]["verdict"]
    state = f"{'converged' if converged else 'NOT converged'}, constraints {verdict}"
    checks = _labelled(
        "Checks:",
        f"{state}; n = {summary['n']:,}, seed {summary['seed']}.",
        "bold" if converged and verdict != "inconsistent" else "bold red",
    )
    groups: list[Table | str] = [_group_table(summary), ""] if summary["groups"] else []
    return Group(_paragraph(summary["answer"], "bold"), "", *groups, checks)


def _group_table(summary: Summary) -> Table:
    """For a table, the medians of as many variables as fit a line, those that differ most first."""
    groups, figures = summary["groups"], {"median": "median", "mean": "mean", "sd": "sd"}
    if names := summary["variables"]:

        def contrast(name: str) -> float:
            medians = [group[f"median[{name}]"] for group in groups]
            return float((max(medians) - min(medians)) / sum(g[f"sd[{name}]"] for g in groups))

        shown = sorted(names, key=contrast, reverse=True)[:_MOST_VARIABLES]
        width = (WIDTH - 16) // len(shown) - 2
        figures = {f"median[{name}]": _name(name, width) for name in names if name in shown}
    elif cutoffs := summary["cutoffs"]:
        groups = [*map(or_, groups, cutoffs), groups[-1]]
        figures["cutoff"] = "cut-off to the next"
    rows = [
        [str(group["group"]), f"{group['weight']:.3g}", *(_figure(group, name) for name in figures)]
        for group in groups
    ]
    table = _table(["group", "share", *figures.values()], rows)
    if names:
        some = "" if len(shown) == len(names) else f" of {len(shown)} of {len(names)} variables"
        table.caption, table.caption_justify = f"  Medians{some}.", "left"
    return table


def _figure(group: Summary, name: str) -> str:
    """To a tenth of the width of its interval."""
    if group.get(name) is None:
        return ""
    value, width = group[name], group[f"{name}_upper"] - group[f"{name}_lower"]
    if not (value and width):
        return f"{value:g}"
    digits = min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2, 1), 12)
    return f"{float(f'{value:.{digits}g}'):.12g}"


def audit_summary(summary: Summary) -> Group:
    check = summary["check"]
    estimates = {name: values for name, values in summary["estimates"].items() if values}
    by_h = {"Pr(h)": summary["posterior_h"]} if summary["posterior_h"] else {}
    columns = estimates | by_h
    rows = [
        [
            str(index + 1),
            *(_number(_at(values, index)) for values in columns.values()),
            _with_error(_at(check["f_dagger"], index), _at(check["f_dagger_se"], index)),
        ]
        for index in _likeliest([estimates["visits"], estimates["mode"]], 30)
    ]
    below = [_convergence(summary)] if summary["converged"] is not None else []
    if (none := summary["probability_of_none"]) is not None:
        below.append(_paragraph(f"The background alone, h = 0, has probability {none:.4f}."))
    if summary["advice"]:
        below.append(_paragraph(summary["advice"]))
    key = "visits is Pr(k) as given; the estimates after it obey the constraints."
    table = _table(["k or h", *columns, "f-dagger"], rows)
    return Group(_verdict(summary), "", table, "", _paragraph(key), *below)


def comparison_summary(summary: Summary) -> Group:
    rows = [
        [
            variant["name"] if variant["converged"] else f"{variant['name']} *",
            *(
                f"{variant['most_probable'][count]} ({max(variant[f'posterior_{count}']):.2f})"
                for count in ("peaks", "h")
            ),
            _with_error(variant["log_evidence"], variant["log_evidence_se"], ".2f") or "unresolved",
        ]
        for variant in summary["variants"]
    ]
    table = _table(["variant", "peaks", "h", "log evidence"], rows)
    table.columns[0].justify = "left"
    rough = not all(variant["converged"] for variant in summary["variants"])
    key = (
        "Each variant changes the first as it is named. In brackets, probabilities. "
        f"{'* Not converged. ' if rough else ''}{summary['n']:,} values, seed {summary['seed']}."
    )
    return Group(_paragraph(summary["answer"], "bold"), "", table, "", _paragraph(key))


def _stated(summary: Summary) -> str:
    limit = "with no limit" if summary["kmax"] is None else f"up to {summary['kmax']}"
    return (
        f"n = {summary['n']:,}, the prior {summary['k_prior']} on k {limit}, and concentration "
        f"{summary['concentration']:g}"
    )


def _listing(headings: Sequence[str], *columns: Sequence[float]) -> Table:
    rows = enumerate(zip_longest(*columns), start=1)
    return _table(headings, [[str(k), *map(_number, row)] for k, row in rows])


def bounds_summary(summary: Summary) -> Group:
    title = f"The most that any data can give Pr(k), for {_stated(summary)}."
    return Group(_paragraph(title), "", _listing(["k", "bound"], summary["bounds"]))


def prior_summary(summary: Summary) -> Group:
    title = f"The prior of k (components) and h (nonempty ones), for {_stated(summary)}."
    table = _listing(["number", "Pr(k)", "Pr(h)"], summary["prior_k"], summary["prior_h"])
    return Group(_paragraph(title), "", table)


def _from_log10(log10: float | None) -> str:
    """A probability that may be too small for a float."""
    if log10 is None or log10 > -3:
        return _number(None if log10 is None else 10**log10)
    mantissa, carry = f"{10 ** (log10 % 1):.1e}".split("e")
    return f"{mantissa}e{int(log10 // 1) + int(carry)}"


def evidence_summary(summary: Summary) -> Group:
    logs = summary["log_marginal_likelihood"]
    rows = [
        [
            str(index + 1),
            _with_error(log, summary["log_marginal_likelihood_se"][index], ".3f") or "unresolved",
            _with_error(
                summary["log_bayes_factor"][index], summary["log_bayes_factor_se"][index], ".3f"
            ),
            _from_log10(summary["log10_posterior_k"][index]),
        ]
        for index, log in enumerate(logs)
    ]
    table = _table(["k", "log marginal likelihood", "log Bayes factor", "Pr(k)"], rows)
    key = (
        "Logarithms are natural, and Bayes factors are against the best k that has one. "
        f"{summary['n']:,} values, seed {summary['seed']}."
    )
    return Group(_paragraph(_evidence_title(summary), "bold"), "", table, "", _paragraph(key))


def _evidence_title(summary: Summary) -> str:
    known = {k: log for k, log in enumerate(summary["log_bayes_factor"], 1) if log is not None}
    if not known:
        return "No k is resolved."
    best, *near = (str(k) for k in sorted(known, key=lambda k: -known[k]) if known[k] > -1)
    if all(value is None for value in summary["posterior_k"]):
        return f"The best k is not resolved. Of those that could be compared, k = {best} is best."
    rivals = f" That of k = {', '.join(sorted(near, key=int))} is within a factor of 3."
    return f"The evidence is greatest for k = {best}.{rivals if near else ''}"


def batch_line(row: Summary, *, first: bool) -> str:
    """A row of a batch, in columns of fixed width since it is printed before the next is known."""
    columns = "{} {:>7} {:>8} {:>9} {:>9} {:<12} {}\n"
    heading = ("name".ljust(_NAME_WIDTH), "n", "peaks", "h", "k", "sampler", "converged")
    name = printable(row["name"])
    name += " " * (_NAME_WIDTH - cell_len(name))
    if row["error"] is not None:
        line = f"{name} failed: {printable(row['error'])}\n"
    else:
        answers = [
            "-" if row[count] is None else f"{row[count]} ({row[count + '_probability']:.2f})"
            for count in ("peaks", "h", "k")
        ]
        converged = {True: "yes", False: "NO", None: "unknown"}[row["converged"]]
        line = columns.format(name, f"{row['n']:,}", *answers, row["verdict"], converged)
    return columns.format(*heading) + line if first else line


def batch_total(rows: Sequence[Summary], seed: int | None) -> str:
    failed = sum(row["error"] is not None for row in rows)
    key = (
        "In brackets, probabilities. Peaks are separate groups of any shape. h counts\n"
        "the components: more than peaks means skew, tails, outliers or overlap.\n"
    )
    total = f"{len(rows) - failed:,} fitted, {failed:,} failed, seed {seed}."
    return f"\n{key if failed < len(rows) else ''}{total}\n"
