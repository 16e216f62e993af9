"""A summary as a notebook shows it."""

import html
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from rjmix.report.text import from_zero

_LISTED = 0.005


def notebook_view(summary: Mapping[str, Any]) -> str:
    headings = ["Pr(peaks)", "Pr(h), nonempty components", "Pr(k), with empty ones"]
    return _view(summary, dict(zip(headings, from_zero(summary), strict=True)))


def groups_view(summary: Mapping[str, Any]) -> str:
    none = summary["probability_of_none"] or 0.0
    return _view(summary, {"Pr(groups)": [none, *summary["posterior_groups"]]})


def _view(summary: Mapping[str, Any], posteriors: Mapping[str, list[float]]) -> str:
    rows = "".join(
        f"<tr><th>{number}</th>{''.join(f'<td>{p:.3f}</td>' for p in row)}</tr>"
        for number, row in enumerate(zip_longest(*posteriors.values(), fillvalue=0.0))
        if max(row) >= _LISTED
    )
    title = f"{summary['name']}: " if summary["name"] else ""
    run = (
        f"{title}n = {summary['n']:,}, {summary['chains']} × {summary['sweeps']:,} sweeps, "
        f"seed {summary['seed']}. Check of the sampler: {summary['check']['verdict']}."
    )
    cautions = [each["text"] for each in summary["findings"] if each["level"] != "answer"]
    listed = "".join(f"<li>{html.escape(text)}</li>" for text in cautions)
    # The two classes keep a notebook from typesetting the dollar signs in a name.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{html.escape(summary['answer'])}</strong></p><p>{html.escape(run)}</p>"
        f"<table><thead><tr><th>number</th>{''.join(f'<th>{name}</th>' for name in posteriors)}"
        f"</tr></thead><tbody>{rows}</tbody></table><ul>{listed}</ul></div>"
    )
