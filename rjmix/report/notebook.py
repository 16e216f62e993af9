"""A fit's summary as a notebook shows it."""

import html
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from rjmix.report.text import from_zero

_LISTED = 0.005


def notebook_view(summary: Mapping[str, Any]) -> str:
    rows = "".join(
        f"<tr><th>{number}</th>{''.join(f'<td>{p:.3f}</td>' for p in row)}</tr>"
        for number, row in enumerate(zip_longest(*from_zero(summary), fillvalue=0.0))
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
        "<table><thead><tr><th>number</th><th>Pr(peaks)</th>"
        "<th>Pr(h), nonempty components</th><th>Pr(k), with empty ones</th>"
        f"</tr></thead><tbody>{rows}</tbody></table><ul>{listed}</ul></div>"
    )
