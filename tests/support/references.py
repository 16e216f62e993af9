"""The reference answers that lie beside the checkout, where they do."""

import json
from dataclasses import replace

import numpy as np

import rjmix
from rjmix.model.model import resolve

FILES = {"enzyme": "enzyme.csv", "acidity": "acidity.csv"}


def exact_cases(folder):
    """Name to (observations, prior, expected)."""
    cases = {}
    for case in json.loads((folder / "reference" / "exact_cases.json").read_text()):
        if "lower" in case:
            observations = rjmix.Observations.between(case["lower"], case["upper"])
        else:
            observations = rjmix.Observations(
                case["x"], case.get("errors"), case.get("resolution", 0)
            )
        cases[case["name"]] = observations, rjmix.Prior(**case["prior"]), case["expected"]
    return cases


def truncated_cases(folder):
    """Likewise."""
    return {
        case["name"]: (
            rjmix.Observations(case["x"], truncation=case["truncation"]),
            rjmix.Prior(**case["prior"]),
            case["expected"],
        )
        for case in json.loads((folder / "reference" / "family_cases.json").read_text())
        if "truncation" in case
    }


def exponentiated(observations, prior):
    """Data whose logarithms these are, the same prior on that scale, and the log Jacobian."""
    x, lower, upper = observations.x, observations.lower, observations.upper
    if lower is None:
        errors = None if observations.errors is None else observations.errors * np.exp(x)
        data, points = rjmix.Observations(np.exp(x), errors, resolution=0), x
    else:
        data, points = rjmix.Observations.between(np.exp(lower), np.exp(upper)), x[lower == upper]
    return data, replace(resolve(observations, prior).prior, log=True), -points.sum()


def real_cases(folder):
    """Name to (values, expected)."""
    cases = {}
    for case in json.loads((folder / "reference" / "posteriors.json").read_text()):
        name = case["name"]
        values = (
            rjmix.read(folder / "data" / FILES[name]).x
            if name in FILES
            else rjmix.datasets.galaxy()
        )
        cases[name] = values, case
    return cases
