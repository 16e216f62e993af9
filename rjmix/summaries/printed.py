"""A table of groups or peaks as a terminal shows it."""

import pandas as pd

from rjmix.model.observations import Observations


def printed(table: pd.DataFrame, observations: Observations) -> str:
    """Several variables make too many columns, so each figure then takes a line."""
    if not observations.variables:
        return table.to_string(float_format="{:.5g}".format)
    lines = {
        name: [
            f"{value:.4g} ({lower:.4g} to {upper:.4g})"
            for value, lower, upper in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        ]
        for name in table.columns
        if f"{name}_lower" in table and not name.startswith("correlation")
    }
    return pd.DataFrame(lines, index=table.index).T.to_string()
